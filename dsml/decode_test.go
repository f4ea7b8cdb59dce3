package dsml_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/testkit/ldapgen"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const namespaces = ` xmlns="urn:oasis:names:tc:DSML:2:0:core" xmlns:x="http://www.w3.org/2001/XMLSchema" xmlns:i="http://www.w3.org/2001/XMLSchema-instance"`

func batchOf(requests string) []byte {
	return []byte("<batchRequest" + namespaces + ">\n" + requests + "</batchRequest>")
}

func searchWith(filter string) string {
	return `<searchRequest dn="" scope="baseObject" derefAliases="derefAlways"><filter>` + filter + `</filter></searchRequest>`
}

func compareWith(value string) string {
	return `<compareRequest dn=""><assertion name="cn">` + value + `</assertion></compareRequest>`
}

func comparing(value string) dsml.Request {
	return dsml.Request{Op: &ldapwire.CompareRequest{Assertion: ldapwire.Assertion{Type: "cn", Value: value}}}
}

func randomBatch(t *rapid.T) dsml.Batch {
	g := ldapgen.Gen{T: t, Text: ldapgen.XMLText}
	flag := func() bool { return rapid.Bool().Draw(t, "flag") }
	b := dsml.Batch{RequestID: g.OptionalText(), Parallel: flag(), Resume: flag()}
	b.Unordered = !b.Parallel && flag()
	if flag() {
		b.Auth = &dsml.AuthRequest{RequestID: g.OptionalText(), Principal: ldapgen.XMLText.Draw(t, "principal"), Controls: g.Controls()}
	}
	b.Requests = ldapgen.List(g, func() dsml.Request {
		r := dsml.Request{RequestID: g.OptionalText(), Op: g.Request(), Controls: g.Controls()}
		if rapid.IntRange(0, 7).Draw(t, "kind") == 7 {
			r.Op, r.AbandonID = &ldapwire.AbandonRequest{}, ldapgen.XMLText.Draw(t, "target")
		}
		return r
	})
	if len(b.Requests) == 1 && flag() {
		return dsml.Batch{Bare: true, Requests: b.Requests}
	}
	return b
}

func TestEveryBatchSurvivesXML(t *testing.T) {
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		want := randomBatch(t)
		got, err := dsml.Decode(want.Append(nil), dsml.Options{})
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatalf("error %v, difference %s", err, diff)
		}
	})
}

func TestRequestsKeepEveryByte(t *testing.T) {
	for request, want := range map[string]dsml.Request{
		compareWith("<value> a\n b </value>"):                                              comparing(" a\n b "),
		compareWith(`<value>a<!-- c -->b<![CDATA[<(*)\>]]></value>`):                       comparing(`ab<(*)\>`),
		compareWith("<value i:type='x:base64Binary'>\n /w\tA=\r\n</value>"):                comparing("\xff\x00"),
		compareWith(`<value i:type="DsmlValue">/wA=</value>`):                              comparing("/wA="),
		compareWith(`<value i:type="x:string"/>`):                                          comparing(""),
		`<delRequest i:type="DelRequest" requestID="" dn="cn=a\2C , dc=Ж "/>`:              {RequestID: new(""), Op: &ldapwire.DeleteRequest{DN: `cn=a\2C , dc=Ж `}},
		`<modDNRequest dn="a" newrdn="b"/>`:                                                {Op: &ldapwire.ModifyDNRequest{DN: "a", NewRDN: "b", DeleteOldRDN: true}},
		`<modDNRequest dn="a" newrdn="b" deleteoldrdn=" 0 " newSuperior=""/>`:              {Op: &ldapwire.ModifyDNRequest{DN: "a", NewRDN: "b", NewSuperior: new("")}},
		`<extendedRequest><requestName>1.2</requestName></extendedRequest>`:                {Op: &ldapwire.ExtendedRequest{Name: "1.2"}},
		`<extendedRequest><requestName>1.2</requestName><requestValue/></extendedRequest>`: {Op: &ldapwire.ExtendedRequest{Name: "1.2", Value: []byte{}}},
		`<abandonRequest abandonID="a b"><control type="1.2" criticality="1"><controlValue>text</controlValue></control></abandonRequest>`: {
			Op: &ldapwire.AbandonRequest{}, AbandonID: "a b", Controls: []ldapwire.Control{{Type: "1.2", Critical: true, Value: []byte("text")}},
		},
		`<modifyRequest dn=""><modification name="sqn" operation="increment"><value>32</value></modification></modifyRequest>`: {
			Op: &ldapwire.ModifyRequest{Changes: []ldapwire.Change{{Operation: ldapwire.ChangeIncrement, Attribute: ldapwire.Attribute{Type: "sqn", Values: []string{"32"}}}}},
		},
		`<searchRequest dn="" scope="singleLevel" derefAliases="derefFindingBaseObj" sizeLimit="2147483647" timeLimit="007" typesOnly="true">
			<filter><substrings name="cn"><any>*</any></substrings></filter>
			<attributes><attribute name="*"/><attribute name="+"/><attribute name="1.1"/></attributes></searchRequest>`: {
			Op: &ldapwire.SearchRequest{Scope: ldapwire.ScopeSingleLevel, DerefAliases: ldapwire.DerefFindingBaseObject, SizeLimit: 1<<31 - 1, TimeLimit: 7,
				TypesOnly: true, Filter: ldapwire.Substrings{Type: "cn", Any: []string{"*"}}, Attributes: []string{"*", "+", "1.1"}},
		},
	} {
		got, err := dsml.Decode(batchOf(request), dsml.Options{})
		if diff := cmp.Diff(dsml.Batch{Requests: []dsml.Request{want}}, got); err != nil || diff != "" {
			t.Errorf("%s: error %v, difference %s", request, err, diff)
		}
	}
}

func TestEachSpellingOfTheNamespaceIsTaken(t *testing.T) {
	for _, document := range []string{
		`<batchRequest><delRequest dn="a"/></batchRequest>`,
		`<batchRequest xmlns="urn:oasis:names:tc:DSML:2.0:core"><delRequest dn="a"/></batchRequest>`,
		`<d:batchRequest xmlns:d="urn:oasis:names:tc:DSML:2:0:core"><d:delRequest dn="a"/></d:batchRequest>`,
	} {
		if b, err := dsml.Decode([]byte(document), dsml.Options{}); err != nil || len(b.Requests) != 1 {
			t.Errorf("%s: %+v, %v", document, b, err)
		}
	}
}

func TestTrimmingIsAnOptionAndSparesBase64(t *testing.T) {
	document := batchOf(compareWith("<value>\n  a b\u00a0\n</value>") + compareWith(`<value i:type="x:base64Binary">IGEg</value>`))
	got, err := dsml.Decode(document, dsml.Options{TrimValues: true})
	if diff := cmp.Diff([]dsml.Request{comparing("a b\u00a0"), comparing(" a ")}, got.Requests); err != nil || diff != "" {
		t.Errorf("error %v, difference %s", err, diff)
	}
}

func TestAnErrorGivesLineElementAndCause(t *testing.T) {
	for request, want := range map[string]string{
		`<modDNRequest dn="a" newrdn="b" deleteOldRDN="false"/>`:                                         "line 3, <modDNRequest>: the attribute deleteOldRDN is not known; this element has requestID, dn, newrdn, deleteoldrdn, newSuperior",
		`<deleteRequest dn="a"/>`:                                                                        "line 3, <deleteRequest>: expected a request",
		`<delRequest/>`:                                                                                  "line 3, <delRequest>: the attribute dn is missing",
		`<delRequest xmlns="" dn="a"/>`:                                                                  `line 3, <delRequest>: its namespace is ""`,
		"<addRequest dn='a'>\n\n text</addRequest>":                                                      "line 5, <addRequest>: text is not allowed here",
		`<authRequest principal="a"/>`:                                                                   "comes first",
		`<searchRequest dn="" scope="sub" derefAliases="derefAlways"/>`:                                  `scope is "sub", and must be one of baseObject, singleLevel, wholeSubtree`,
		searchWith(`<substrings name="cn"/>`):                                                            "<substrings>: it needs at least one of",
		searchWith(`<substrings name="cn"><initial/></substrings>`):                                      "<initial> is empty",
		searchWith(`<extensibleMatch><value/></extensibleMatch>`):                                        "it needs a name, a matchingRule or both",
		searchWith(`<present name="cn)(uid=*"/>`):                                                        "is not an LDAP attribute description",
		searchWith(`(cn=*)`):                                                                             "<filter>: text is not allowed here",
		compareWith(`<value i:type="x:base64Binary">a*b=</value>`):                                       "<value>: the text is not valid base64",
		compareWith(`<value i:type="xsd:base64Binary">YQ==</value>`):                                     "is not declared",
		compareWith(`<value i:type="x:hexBinary">61</value>`):                                            "a value is a string or a base64Binary",
		`<delRequest dn=""><control type="1.2"><controlValue><a/></controlValue></control></delRequest>`: "<a>: this element does not belong here",
		`<delRequest dn=""><control type="1.2"><controlValue x:type="x:base64Binary">YQ==</controlValue></control></delRequest>`: "must be in the namespace",
	} {
		b, err := dsml.Decode(batchOf(`<delRequest requestID="good" dn="a"/>`+"\n"+request), dsml.Options{})
		refusal, ok := errors.AsType[*dsml.Error](err)
		if !ok || refusal.Type != dsml.MalformedRequest || refusal.RequestID != nil || !strings.Contains(err.Error(), want) || b.Requests != nil {
			t.Errorf("%s:\n got %v with %d requests\nwant %s", request, err, len(b.Requests), want)
		}
	}
}

func TestAURIIsNeverFetched(t *testing.T) {
	_, err := dsml.Decode(batchOf(`<addRequest requestID="7" dn=""><attr name="a"><value i:type="x:anyURI">file:///nonexistent</value></attr></addRequest>`), dsml.Options{})
	if refusal, ok := errors.AsType[*dsml.Error](err); !ok || refusal.Type != dsml.UnresolvableURI || *refusal.RequestID != "7" {
		t.Errorf("got %#v", err)
	}
}

func TestAParallelUnorderedBatchNeedsEveryRequestID(t *testing.T) {
	for attributes, refused := range map[string]bool{
		`processing="parallel" responseOrder="unordered"`: true,
		`processing="parallel"`:                           false,
		`responseOrder="unordered"`:                       false,
	} {
		_, err := dsml.Decode([]byte(`<batchRequest `+attributes+`><delRequest requestID="1" dn=""/><delRequest dn=""/></batchRequest>`), dsml.Options{})
		if (err != nil) != refused {
			t.Errorf("%s: %v", attributes, err)
		}
	}
}

func TestAPrincipalBecomesAnAuthorizationIdentity(t *testing.T) {
	for principal, want := range map[string]string{"": "", "dn:cn=a": "dn:cn=a", "U:a": "U:a", "cn=a:b": "dn:cn=a:b", "hss-1": "u:hss-1"} {
		if got := (&dsml.AuthRequest{Principal: principal}).AuthzID(); got != want {
			t.Errorf("%q gives %q, want %q", principal, got, want)
		}
	}
}

// FuzzDecode checks that whatever decodes can be sent as LDAP, and means the
// same after it is written as DSML again.
func FuzzDecode(f *testing.F) {
	for seed := range 60 {
		b := rapid.Custom(randomBatch).Example(seed)
		if document := b.Append(nil); len(document) < 3000 {
			f.Add(document)
		}
	}
	f.Add([]byte(everyElement))
	f.Fuzz(func(t *testing.T, document []byte) {
		first, err := dsml.Decode(document, dsml.Options{})
		if err != nil {
			return
		}
		second, err := dsml.Decode(first.Append(nil), dsml.Options{})
		if diff := cmp.Diff(first, second); err != nil || diff != "" {
			t.Fatalf("error %v, difference %s", err, diff)
		}
		for _, r := range first.Requests {
			want := ldapwire.Message{Op: r.Op, Controls: r.Controls}
			got, err := ldapwire.Decode(want.Append(nil))
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Fatalf("as LDAP: error %v, difference %s", err, diff)
			}
		}
	})
}

func TestAMisspeltBase64IsNeverSentAsText(t *testing.T) {
	for xsdType, taken := range map[string]bool{"base64Binary": true, "int": true, "base64binary": false, "base64": false} {
		_, err := dsml.Decode([]byte(`<extendedRequest xmlns:x="http://www.w3.org/2001/XMLSchema" xmlns:i="http://www.w3.org/2001/XMLSchema-instance">
			<requestName>1.2</requestName><requestValue i:type="x:`+xsdType+`">1234</requestValue></extendedRequest>`), dsml.Options{})
		if taken != (err == nil) {
			t.Errorf("%s: the error is %v", xsdType, err)
		}
	}
}
