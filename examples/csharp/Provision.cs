// Creates, queries, updates and deletes a subscriber with the client that Mono's wsdl generates.
//
// Usage: [ATOMIC=1] mono Provision.exe WSDL_URL NAME PASSWORD [Soap11|Soap12]

using System;
using System.Linq;
using System.Net;
using System.Text;
using System.Web.Services.Protocols;
using System.Xml;
using System.Xml.Serialization;

/// <summary>An operation that the gateway or the directory refused.</summary>
public sealed class Failure : Exception
{
    public Failure(string message) : base(message) { }
}

[XmlRoot("Atomic", Namespace = "urn:udgate:1")]
public sealed class AtomicHeader : SoapHeader { }

public partial class UdService
{
    /// <summary>While this is set, each batch is one transaction.</summary>
    public AtomicHeader Atomic;
    public string NameAndPassword;

    // With Credentials, a request is sent twice, and a password that is not Latin-1 is garbled.
    protected override WebRequest GetWebRequest(Uri uri)
    {
        WebRequest request = base.GetWebRequest(uri);
        request.Headers["Authorization"] = "Basic " + Convert.ToBase64String(Encoding.UTF8.GetBytes(NameAndPassword));
        return request;
    }

    /// <summary>Sends one batch and returns its responses, or throws at the first failure.</summary>
    public object[] Run(params DsmlMessage[] operations)
    {
        object[] responses = batchRequest(new BatchRequest { Items = operations }).Items;
        foreach (object response in responses)
        {
            if (response is ErrorResponse error)
            {
                if (error.type == ErrorType.notAttempted) continue; // another response has the cause
                throw new Failure($"{error.type}: {error.message}");
            }
            ResultCode result = ((response as SearchResponse)?.searchResultDone ?? (LDAPResult)response).resultCode;
            if (result.code != 0)
            {
                throw new Failure($"{(result.descrSpecified ? result.descr.ToString() : "code")} ({result.code})");
            }
        }
        return responses;
    }
}

public static class Provision
{
    const string Subscriber = "imsi=001019999999999,ou=subscribers,dc=udr";
    const string Auth = "profile=auth," + Subscriber;
    static readonly byte[] Key = Enumerable.Range(0, 16).Select(i => (byte)(0x11 * i)).ToArray();

    public static void Main(string[] args)
    {
        var ud = new UdService
        {
            Url = new Uri(args[0]).GetLeftPart(UriPartial.Path),
            NameAndPassword = args[1] + ":" + args[2],
            SoapVersion = args.ElementAtOrDefault(3) == "Soap11" ? SoapProtocolVersion.Soap11 : SoapProtocolVersion.Soap12,
            Atomic = Environment.GetEnvironmentVariable("ATOMIC") == null ? null : new AtomicHeader { MustUnderstand = true },
        };
        ud.Run(
            Add(Subscriber, Attr("objectClass", "udrSubscriber"), Attr("imsi", "001019999999999"), Attr("description", "Zürich  & 東京")),
            Add(Auth, Attr("objectClass", "udrAuthData"), Attr("profile", "auth"), Attr("sqn", "32"), Attr("authKey", Key)));
        ud.Atomic = null;
        Console.WriteLine("created");
        Query(ud);

        ud.Run(Replace(Subscriber, "description", "Київ"), Replace(Auth, "sqn", "33"));
        Console.WriteLine("updated");
        Query(ud);

        ud.Run(new DelRequest { dn = Auth }, new DelRequest { dn = Subscriber });
        Console.WriteLine("deleted");
        try
        {
            Query(ud);
        }
        catch (Failure failure)
        {
            Console.WriteLine("  " + failure.Message);
        }
    }

    static void Query(UdService ud)
    {
        AttributeDescription[] wanted = { Named("description"), Named("sqn"), Named("authKey") };
        var any = new FilterSet { Items = wanted.ToArray<object>(), ItemsElementName = wanted.Select(_ => ItemsChoiceType1.present).ToArray() };
        var search = new SearchRequest
        {
            dn = Subscriber,
            scope = Scope.wholeSubtree,
            derefAliases = DerefAliases.neverDerefAliases,
            filter = new Filter { Item = any, ItemElementName = ItemChoiceType.or },
            attributes = wanted,
        };
        foreach (SearchResultEntry entry in ((SearchResponse)ud.Run(search)[0]).searchResultEntry ?? new SearchResultEntry[0])
        {
            foreach (DsmlAttr attr in entry.attr)
            {
                Array.ForEach(attr.value, value => Console.WriteLine($"  {attr.name}: {Text(value)}"));
            }
        }
    }

    /// <summary>A value arrives as bytes if it was typed base64Binary, and otherwise as its nodes.</summary>
    static string Text(object value) => value is byte[] bytes
        ? string.Concat(bytes.Select(b => b.ToString("x2")))
        : string.Concat((value as XmlNode[] ?? new XmlNode[0]).Select(node => node.InnerText));

    static AttributeDescription Named(string name) => new AttributeDescription { name = name };

    /// <summary>A value is a string or a byte[].</summary>
    static DsmlAttr Attr(string name, object value) => new DsmlAttr { name = name, value = new[] { value } };

    static AddRequest Add(string dn, params DsmlAttr[] attributes) => new AddRequest { dn = dn, attr = attributes };

    static ModifyRequest Replace(string dn, string name, object value) => new ModifyRequest
    {
        dn = dn,
        modification = new[] { new DsmlModification { name = name, operation = Operation.replace, value = new[] { value } } },
    };
}
