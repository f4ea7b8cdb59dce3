package e2e

import (
	"html"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func ifHolds(text, request string) string {
	start, rest, _ := strings.Cut(request, ">")
	return start + `><control type="1.3.6.1.1.12" criticality="true"><controlValue>` + html.EscapeString(text) + "</controlValue></control>" + rest
}

func TestAnAssertionMayBeText(t *testing.T) {
	on(t, having(t, assertions), func(t *testing.T, c dt.Client) {
		c.Do(person("a", "description=(Київ) *")).Want(t, 200, "success")
		update := dt.Modify(dnOf("a"), "replace", "sn", "changed")
		holds := "\n  (&(sn=a)(description=\\28Київ\\29 \\2a)(!(cn=b*)))\n"
		c.Do(ifHolds(holds, update)).Want(t, 200, "success")
		c.Do(ifHolds(holds, update)).Want(t, 412, "assertionFailed")
		for _, text := range []string{"", "sn=a", "(sn=a", "(sn=a))", "(sn=(a)", "( sn=a)", "(=a)", "(sn=**)", "(sn=\\z)", "(:=a)", strings.Repeat("(!", 64) + "(sn=a)" + strings.Repeat(")", 64)} {
			c.Do(dt.Delete(dnOf("a")), ifHolds(text, update)).Want(t, 400, "!malformedRequest").Says(t, "line 3", "control")
		}
	})
}

func TestAnAssertionMayBeTextInLDIF(t *testing.T) {
	record := func(filter string) string {
		return "dn: ou=a,dc=udr\ncontrol: 1.3.6.1.1.12 true: " + filter + "\nchangetype: modify\nreplace: description\ndescription: set\n\n"
	}
	file := unit("a") + record("(ou=") + record("(!(description=set))") + record("(!(description=set))")
	s := startServer(t, "serve")
	run(t, file, s.send("--continue", "-"), 2, "line 5", "not a filter", "line 17", "assertionFailed", "2 succeeded")
	run(t, file, []string{"import", "--continue", "--data", t.TempDir(), "-"}, 2, "line 5", "not a filter", "line 17", "assertionFailed")
}

func TestSpacesMayFollowAParenthesisOfAnAssertion(t *testing.T) {
	s := startServer(t, "serve")
	file := unit("a")
	run(t, file, s.send("-"), 0)
	for _, filter := range []string{"(ou=a)  ", "(ou=a) \t", "(&(ou=a) (!(ou=b) ) ) ", "(| (ou=b)  (ou=a))"} {
		s.Do(ifHolds(filter, dt.Modify("ou=a,dc=udr", "replace", "description", "set"))).Want(t, 200, "success")
		record := "dn: ou=a,dc=udr\ncontrol: 1.3.6.1.1.12 true: " + filter + "\nchangetype: modify\nreplace: description\ndescription: set\n\n"
		run(t, record, s.send("-"), 0, "1 succeeded")
		file += record
	}
	run(t, file, []string{"import", "--data", t.TempDir(), "-"}, 0, "5 succeeded")
}

// slapd ends a session over a filter that it cannot parse, and with it the
// operations of others. So whatever the gateway lets through, slapd must answer.
func TestNoDamagedControlCostsTheSession(t *testing.T) {
	testenv.Slow(t)
	const items = "(cn=a)(sn=a*b*c)(ou=*)(cn:caseExactMatch:=a)(cn>=a)"
	compile := func(text string) []byte {
		packet, err := ldap.CompileFilter(text)
		testenv.Must(t, err)
		return packet.Bytes()
	}
	valid := map[string][]byte{
		ldapext.OIDAssertion:      compile("(&(!(cn:dn:=b))" + items + ")"),
		"1.2.826.0.1.3344810.2.3": append([]byte{0x30}, compile("(&" + items + ")")[1:]...),
		ldapext.OIDPagedResults:   ldapext.Paging{Size: 5}.Encode(),
	}
	s := startServer(t, "gateway", "--upstream", startSlapd(t))
	for oid, value := range valid {
		damaged := [][]byte{nil}
		for i, b := range value {
			damaged = append(damaged, value[:i])
			for _, other := range []byte{0, 1, 4, 0x30, 0x80, 0x84, 0xa0, 0xa9, 0xff, b + 1, b - 1, b ^ 0x20} {
				damaged = append(damaged, slices.Replace(slices.Clone(value), i, i+1, other))
			}
		}
		for _, value := range damaged {
			got := s.Do(dt.Controlled(oid, value, dt.Read(testenv.Suffix))).Responses[0]
			if got.ErrorType != "" && got.ErrorType != "malformedRequest" {
				t.Errorf("%s with %x: %s", oid, value, got.Diagnostic)
			}
		}
	}
}
