package udrcore_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// tool runs one of OpenLDAP's programs, whose exit status is the result code.
func (s *server) tool(want ldapwire.ResultCode, input, name string, args ...string) string {
	s.t.Helper()
	cmd := exec.Command(testenv.Program(s.t, name), append([]string{"-x", "-H", "ldap://" + s.addr, "-D", testenv.AdminDN, "-w", testenv.AdminPassword}, args...)...)
	cmd.Env, cmd.Stdin = []string{"LDAPNOINIT=1"}, strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() != int(want) {
		s.t.Fatalf("%s %q: %v, want status %d\n%s", name, args, err, want, output)
	}
	return string(output)
}

func setting(dn, name, value string) string {
	return "dn: " + dn + "\nchangetype: modify\nreplace: " + name + "\n" + name + ": " + value + "\n\n"
}

func TestOpenLDAPToolsChangeAndRead(t *testing.T) {
	s := demo(t)
	s.tool(0, "dn: ou=a,dc=udr\nobjectClass: organizationalUnit\n\ndn: ou=b,ou=a,dc=udr\nobjectClass: organizationalUnit\n", "ldapadd")
	contains(t, s.tool(0, setting("ou=b,ou=a,dc=udr", "l", "here"), "ldapmodify", "-e", "postread=l"), "l: here")
	s.tool(0, "", "ldapmodrdn", "-r", "ou=a,dc=udr", "ou=c")
	equal(t, "ldapsearch", s.tool(0, "", "ldapsearch", "-LLL", "-b", "dc=udr", "(l=HERE)", "l"), "dn: ou=b,ou=c,dc=udr\nl: here\n\n")
	s.tool(ldapwire.CompareTrue, "", "ldapcompare", "ou=b,ou=c,dc=udr", "l:here")
	s.tool(0, "", "ldapdelete", "-r", "ou=c,dc=udr")
	s.tool(ldapwire.NoSuchObject, "", "ldapsearch", "-b", "ou=c,dc=udr")
	contains(t, s.tool(0, "", "ldapwhoami"), "dn:"+testenv.AdminDN)
}

func TestOpenLDAPToolsUseTransactionsAndAssertions(t *testing.T) {
	s := demo(t)
	state := func(want ...string) {
		t.Helper()
		equal(t, "sqn and qci", append(s.admin().values(auth1, "sqn"), s.admin().values(eps1, "qci")...), want)
	}
	both := setting(auth1, "sqn", "1") + setting(eps1, "qci", "2")
	s.tool(0, both, "ldapmodify", "-E", "txn=abort")
	state("32", "9")
	s.tool(ldapwire.UnwillingToPerform, both+setting(auth2, "sqn", "1"), "ldapmodify", "-E", "txn=commit")
	state("32", "9")
	s.tool(0, both, "ldapmodify", "-E", "txn=commit")
	state("1", "2")
	s.tool(ldapwire.AssertionFailed, setting(auth1, "sqn", "3"), "ldapmodify", "-e", "assert=(sqn=32)")
	s.tool(0, setting(auth1, "sqn", "4"), "ldapmodify", "-e", "assert=(sqn=1)")
	state("4", "2")
}

func TestOpenLDAPToolsPageAndSort(t *testing.T) {
	output := demo(t).tool(0, "", "ldapsearch", "-b", "dc=udr", "-E", "pr=2/noprompt", "-E", "sss=-sqn:integerOrderingMatch", "(sqn=*)", "sqn")
	var values []string
	for line := range strings.Lines(output) {
		if value, ok := strings.CutPrefix(line, "sqn: "); ok {
			values = append(values, strings.TrimSpace(value))
		}
	}
	equal(t, "values", values, []string{"160", "128", "96", "64", "32"})
	equal(t, "sorted pages", strings.Count(output, "sortResult: (0)"), 3)
}

func TestGoLDAPAsClient(t *testing.T) {
	c, err := ldap.DialURL("ldap://" + demo(t).addr)
	testenv.Must(t, err)
	defer c.Close()
	testenv.Must(t, c.Bind("admin", testenv.AdminPassword))

	entry := ldap.NewAddRequest("cn=Жук,dc=udr", nil)
	entry.Attribute("objectClass", []string{"inetOrgPerson"})
	entry.Attribute("sn", []string{"0"})
	testenv.Must(t, c.Add(entry))
	change := ldap.NewModifyRequest(entry.DN, nil)
	change.Add("jpegPhoto", []string{"\x00\xff"})
	testenv.Must(t, c.Modify(change))
	testenv.Must(t, c.ModifyDN(ldap.NewModifyDNRequest(entry.DN, "cn=x", false, subscriber1)))
	holds, err := c.Compare("cn=x,"+subscriber1, "cn", "жук")
	testenv.Must(t, err)
	equal(t, "compare", holds, true)

	found, err := c.SearchWithPaging(&ldap.SearchRequest{BaseDN: subscriber1, Scope: ldap.ScopeSingleLevel, Filter: "(objectClass=*)"}, 2)
	testenv.Must(t, err)
	equal(t, "entries", len(found.Entries), 5)
	equal(t, "jpegPhoto", found.Entries[0].GetAttributeValue("jpegPhoto"), "\x00\xff")
	testenv.Must(t, c.Del(ldap.NewDelRequest(subscriber1, []ldap.Control{ldap.NewControlSubtreeDelete()})))
	if err := c.Del(ldap.NewDelRequest(subscriber1, nil)); !ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
		t.Errorf("the second delete: %v", err)
	}
}
