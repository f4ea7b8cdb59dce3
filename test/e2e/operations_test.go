package e2e

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/ldapwire"
)

func TestCreateQueryUpdateDelete(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		name, keepsOld := "б", !runsOn(t, samba) // in Active Directory, cn has one value
		if runsOn(t, apacheDS) {                 // once it has synchronized a client, it fails on such a DN
			name = "b"
		}
		c.Do(person("a", "carLicense=a")).Want(t, 200, "success")
		c.Do(
			dt.Modify(dnOf("a"), "add", "carLicense", "b"),
			dt.Modify(dnOf("a"), "delete", "carLicense", "A"),
			dt.Modify(dnOf("a"), "replace", "description", " <Ж> & 中\n"),
			dt.Compare(dnOf("a"), "carLicense", "b"),
			dt.Compare(dnOf("a"), "carLicense", "a"),
			fmt.Sprintf(`<modDNRequest dn="%s" newrdn="cn=%s" deleteoldrdn="%t"/>`, dnOf("a"), name, !keepsOld),
		).Want(t, 200, "success", "success", "success", "compareTrue", "compareFalse", "success")

		got := c.Do(dt.Read("cn="+name+", ou=people, dc=udr", "*", "+")).Want(t, 200, "success")
		same(t, [][]string{{"b"}, {" <Ж> & 中\n"}}, [][]string{got.Values("carLicense"), got.Values("description")})
		if keepsOld {
			same(t, []string{"a", name}, sorted(got.Values("cn")))
		} else {
			same(t, []string{name}, got.Values("cn"))
		}
		if runsOn(t, core, slapd, ds389) { // the others show the writer no such attribute
			same(t, []string{writerDN}, got.Values("creatorsName"))
		}

		got = c.Do(dt.Delete(dnOf(name)), dt.Read(dnOf(name))).Want(t, 404, "success", "noSuchObject")
		if !runsOn(t, samba, apacheDS) { // which name no entry
			same(t, people, got.Responses[1].MatchedDN)
		}
	})
}

// filtersLacking has, for each server, a part of each filter below that it does not evaluate
// as the RFCs say.
var filtersLacking = map[string][]string{
	ds389.name:    {"<or/>"},
	samba.name:    {"<or/>", "approxMatch", "createTimestamp", "extensibleMatch"},
	apacheDS.name: {"<or/>", "extensibleMatch"},
}

func TestEveryFilterAndScope(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		c.Do(person("alpha", "mail=a@example.org", "description=(*)"), person("beta", "description=中文"), person("gamma")).Want(t, 200, "success", "success", "success")
		equal := func(uid string) string { return dt.Match("equalityMatch", "uid", uid) }
		for filter, want := range map[string][]string{
			equal("ALPHA"): {"alpha"},
			dt.Match("equalityMatch", "description", "(*)"):                             {"alpha"},
			dt.Match("equalityMatch", "description", "中文"):                              {"beta"},
			dt.Match("equalityMatch", "description", "*"):                               nil,
			dt.Match("approxMatch", "sn", "gamma"):                                      {"gamma"},
			dt.Match("greaterOrEqual", "createTimestamp", "20000101000000Z"):            {"alpha", "beta", "gamma"},
			dt.Match("lessOrEqual", "createTimestamp", "20000101000000Z"):               nil,
			`<present name="mail"/>`:                                                    {"alpha"},
			`<substrings name="uid"><any>mm</any></substrings>`:                         {"gamma"},
			`<substrings name="uid"><initial>b</initial><final>a</final></substrings>`:  {"beta"},
			"<or>" + equal("alpha") + equal("beta") + "</or>":                           {"alpha", "beta"},
			`<and><present name="description"/><not>` + equal("alpha") + "</not></and>": {"beta"},
			"<or/>": nil,
			`<extensibleMatch name="sn" matchingRule="caseExactMatch"><value>Beta</value></extensibleMatch>`: nil,
			`<extensibleMatch name="ou" dnAttributes="true"><value>people</value></extensibleMatch>`:         {"alpha", "beta", "gamma"},
		} {
			if slices.ContainsFunc(filtersLacking[path.Base(t.Name())], func(part string) bool { return strings.Contains(filter, part) }) {
				continue
			}
			got := c.Do(dt.Search(people, "singleLevel", filter, "uid")).Want(t, 200, "success").Values("uid")
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Errorf("%s finds %v, want %v", filter, got, want)
			}
		}
		for scope, want := range map[string]int{"baseObject": 1, "singleLevel": 3, "wholeSubtree": 4} {
			same(t, want, len(c.Do(dt.Search(people, scope, dt.Any)).Want(t, 200, "success").Responses[0].Entries))
		}
		if !runsOn(t, samba) { // which ignores the limit
			same(t, 2, len(c.Do(dt.With(`sizeLimit="2"`, dt.Subtree(people))).Want(t, 500, "sizeLimitExceeded").Responses[0].Entries))
		}
		typesOnly := c.Do(dt.With(`typesOnly="true"`, dt.Read(dnOf("beta"), "sn"))).Want(t, 200, "success")
		if !runsOn(t, samba, apacheDS) { // of which one sends the value, and the other no attribute
			same(t, []ldapwire.Attribute{{Type: "sn"}}, typesOnly.Responses[0].Entries[0].Attributes)
		}
		same(t, 1, len(c.Do(dt.Read("", "1.1")).Want(t, 200, "success").Responses[0].Entries))
	})
}

func TestBinaryValuesKeepTheirBytes(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		var every []byte
		for b := range 256 {
			every = append(every, byte(b))
		}
		certificate := testCertificate(t)
		replace := func(name string, value []byte) string {
			return `<modification name="` + name + `" operation="replace">` + dt.Binary("value", value) + `</modification>`
		}
		binary, certificates := "userPassword", "userCertificate;binary"
		if !runsOn(t, core, slapd) { // the others change a password as they store it
			binary = "audio"
		}
		if runsOn(t, samba, apacheDS) { // which have no such option
			certificates = "userCertificate"
		}
		compared := "compareTrue"
		if runsOn(t, samba) { // which finds this value with a filter, and not with a compare
			compared = "compareFalse"
		}
		got := c.Do(
			person("a"),
			`<modifyRequest dn="`+dnOf("a")+`">`+replace(binary, every)+replace(certificates, certificate)+`</modifyRequest>`,
			`<compareRequest dn="`+dnOf("a")+`"><assertion name="`+binary+`">`+dt.Binary("value", every)+`</assertion></compareRequest>`,
			dt.Search(people, "singleLevel", `<equalityMatch name="`+binary+`">`+dt.Binary("value", every)+`</equalityMatch>`),
		).Want(t, 200, "success", "success", compared, "success")
		same(t, []string{string(every), string(certificate)}, append(got.Values(binary), got.Values(certificates)...))
	})
}

func asserting(name, value, request string) string {
	return dt.Controlled(ldapext.OIDAssertion, ldapwire.AppendFilter(nil, ldapwire.EqualityMatch{Type: name, Value: value}), request)
}

func TestTheStatusTellsTheOutcome(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		c.Do(person("a")).Want(t, 200, "success")
		rename := dt.Modify(dnOf("a"), "replace", "sn", "changed")
		// These are the cases to which a server gives another code.
		others := map[string][]string{
			ds389.name:    {"undefinedAttributeType", "assertionFailed"},
			samba.name:    {"objectClassViolation", "undefinedAttributeType", "assertionFailed"},
			apacheDS.name: {"undefinedAttributeType", "assertionFailed"},
		}[path.Base(t.Name())]
		for _, test := range []struct {
			client  dt.Client
			request string
			status  int
			outcome string
		}{
			{c, dt.Add(dnOf("b"), "objectClass=inetOrgPerson", "cn=b"), 400, "objectClassViolation"},
			{c, dt.Modify(dnOf("a"), "add", "unheardOf", "x"), 400, "undefinedAttributeType"},
			{c, dt.Delete("not a DN"), 400, "invalidDNSyntax"},
			{c.As(readerDN, password), rename, 403, "insufficientAccessRights"},
			{c, dt.Delete(dnOf("b")), 404, "noSuchObject"},
			{c, person("a"), 409, "entryAlreadyExists"},
			{c, dt.Delete(people), 409, "notAllowedOnNonLeaf"},
			{c, asserting("sn", "other", rename), 412, "assertionFailed"},
			{c, dt.Controlled("1.2.3.4", nil, rename), 500, "unavailableCriticalExtension"},
		} {
			if slices.Contains(others, test.outcome) {
				continue
			}
			test.client.Do(test.request).Want(t, test.status, test.outcome)
			test.client.At("/dsml").Do(test.request).Want(t, 200, test.outcome)
			test.client.At("/DSMLServlet").Do(test.request).Want(t, 200, test.outcome)
		}
		same(t, []string{"a"}, c.Do(dt.Read(dnOf("a"))).Values("sn"))
		if runsOn(t, having(t, assertions)...) {
			c.Do(asserting("sn", "a", rename)).Want(t, 200, "success")
		}
	})
}

func TestBadRequestsChangeNothing(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		good := dt.Envelope("", dt.Batch("", person("a"), person("b")))
		c.Post(strings.TrimSuffix(good, "</e:Envelope>")).Want(t, 400, "Fault:Client").Says(t, "cut off")
		c.Post(strings.Replace(good, "cn=b", "cn=R&D", 1)).Want(t, 400, "Fault:Client").Says(t, "line 3", "&amp;amp;")
		c.Do(person("a"), `<delRequest DN="x"/>`).Want(t, 400, "!malformedRequest").Says(t, "line 3", "delRequest", "DN is not known")
		for _, wrong := range []dt.Client{c.As(writerDN, "wrong"), c.As(writerDN, ""), c.As("", ""), c.As("cn=nobody,dc=udr", password), c.As("", password)} {
			for _, route := range []string{"/ud", "/dsml"} {
				got := wrong.At(route).Post(good).Want(t, 401, "!authenticationFailed")
				same(t, `Basic realm="udgate", charset="UTF-8"`, got.HTTPHeader.Get("WWW-Authenticate"))
			}
		}
		same(t, []string(nil), c.Do(dt.Subtree(people)).Want(t, 200, "success").Values("uid"))
	})
}

func TestOnError(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		c.Do(person("a"), dt.Read(dnOf("missing")), person("b")).Want(t, 404, "success", "noSuchObject")
		c.Batch(`onError="resume"`, person("a"), dt.Delete(dnOf("b")), person("c")).Want(t, 409, "entryAlreadyExists", "noSuchObject", "success")
		same(t, []string{"a", "c"}, sorted(c.Do(dt.Subtree(people)).Values("uid")))
	})
}

func TestAParallelBatchKeepsItsPositions(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		var adds, searches []string
		for i := range 100 {
			adds = append(adds, person(fmt.Sprint(i)))
			searches = append(searches, dt.Search(people, "singleLevel", dt.Match("equalityMatch", "uid", fmt.Sprint(i)), "uid"))
		}
		successes := slices.Repeat([]string{"success"}, 100)
		c.Batch(`processing="parallel"`, adds...).Want(t, 200, successes...)
		for i, response := range c.Batch(`processing="parallel"`, searches...).Want(t, 200, successes...).Responses {
			sameDN(t, dnOf(fmt.Sprint(i)), response.Entries[0].DN)
		}
	})
}

func TestAnAuthRequestHoldsForItsBatchOnly(t *testing.T) {
	on(t, having(t, proxied), func(t *testing.T, c dt.Client) {
		own := c.Do(dt.WhoAmI).Want(t, 200, "success").Responses[0].Value
		reader := c.As(readerDN, password).Do(dt.WhoAmI).Want(t, 200, "success").Responses[0].Value

		if runsOn(t, ds389) { // whose Who Am I names the caller
			reader = own
		}

		got := c.Do(actAs(readerDN), dt.WhoAmI, person("a")).Want(t, 403, "success", "success", "insufficientAccessRights")
		same(t, []string{"authResponse", "auth", string(reader)}, []string{got.Responses[0].Name, *got.Responses[0].RequestID, string(got.Responses[1].Value)})
		same(t, "dn:"+writerDN, strings.Replace(string(own), ": ", ":", 1))
		same(t, own, c.Do(dt.WhoAmI).Responses[0].Value)

		c.As(readerDN, password).Batch(`onError="resume"`, `<authRequest principal="`+writerDN+`"/>`, person("a")).Want(t, 403, "authorizationDenied")
		c.Do(dt.Read(dnOf("a"))).Want(t, 404, "noSuchObject")
	})
}

func TestEachReplyBelongsToItsRequest(t *testing.T) {
	on(t, backends, func(t *testing.T, c dt.Client) {
		var users sync.WaitGroup
		for user := range 50 {
			users.Go(func() {
				uid, id := fmt.Sprint("u", user), fmt.Sprint("request ", user)
				got := c.Do(dt.Abandon("nothing"), person(uid), dt.ID(id, dt.Read(dnOf(uid))))
				if len(got.Responses) != 2 || got.Responses[0].RequestID != nil || *got.Responses[1].RequestID != id || !slices.Equal(got.Values("uid"), []string{uid}) {
					t.Errorf("user %d got %s", user, got.Body)
				}
			})
		}
		users.Wait()
	})
}
