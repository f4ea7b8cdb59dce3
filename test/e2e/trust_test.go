package e2e

import (
	"slices"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func actAs(dn string) string {
	return `<authRequest requestID="auth" principal="` + dn + `"/>`
}

// nobody has no rights. The reader will not do, since ApacheDS cannot parse its name.
const nobody = "cn=nobody,dc=udr"

func TestNothingRunsForAPrincipalThatApacheDSWouldIgnore(t *testing.T) {
	c := front(t, apacheDS.start(t))
	c.Batch(`onError="resume"`, actAs(nobody), person("a")).Want(t, 500, "!other").Says(t, "ApacheDS", "vouch_for")
	c.Do(dt.Controlled(ldapext.OIDProxiedAuthz, []byte("dn:"+nobody), person("a"))).Want(t, 500, "!other")
	c.Do(dt.Read(dnOf("a"))).Want(t, 404, "noSuchObject")
}

func TestNoTransactionRunsOnApacheDS(t *testing.T) {
	c := front(t, apacheDS.start(t))
	c.Do(person("a")).Want(t, 200, "success")
	deletes := []string{dt.Delete(dnOf("a")), dt.Delete(dnOf("none"))}
	c.WithBlocks(dt.Atomic).Do(deletes...).Want(t, 500, "!other", "!notAttempted").Says(t, "ApacheDS", "vouch_for")
	inSession := c.WithBlocks(dt.Session("BeginSession", "")+dt.Atomic).Do(deletes...).Want(t, 500, "!other", "!notAttempted")
	c.WithBlocks(dt.Session("Session", inSession.SessionID())).Do(dt.Extended(ldapext.OIDTxnStart, nil)).Want(t, 500, "!other")
	c.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Want(t, 500, "!other")
	c.Do(dt.Controlled(ldapext.OIDTxnSpec, []byte("12345678"), deletes[0])).Want(t, 500, "!other")
	c.Do(dt.Read(dnOf("a"))).Want(t, 200, "success")
}

// This is what the gateway's refusals spare an operator, who can overrule them.
func TestApacheDSDoesNotDoWhatAnOperatorVouchesFor(t *testing.T) {
	c := front(t, apacheDS.start(t), configFile(t, "gateway: {vouch_for: [proxied_authorization, transactions]}"))
	c.Do(actAs(nobody), person("a")).Want(t, 200, "success", "success")
	c.WithBlocks(dt.Atomic).Do(dt.Delete(dnOf("a")), dt.Delete(dnOf("none"))).Want(t, 404, "!notAttempted", "noSuchObject")
	c.Do(dt.Read(dnOf("a"))).Want(t, 404, "noSuchObject")
}

func TestOn389TheRightToActForAnotherMayHoldInOneSubtree(t *testing.T) {
	d := ds389.start(t)
	c := front(t, d)
	c.Do(person("agent", "userPassword=secret")).Want(t, 200, "success")
	agent := c.As(dnOf("agent"), "secret")
	agent.Do(actAs(writerDN), dt.Subtree(people)).Want(t, 403, "authorizationDenied")
	byControl := func(request string) string {
		return dt.Controlled(ldapext.OIDProxiedAuthz, []byte("dn:"+writerDN), request)
	}
	paged := dt.Controlled(ldapext.OIDPagedResults, ldapext.Paging{Size: 1}.Encode(), dt.Subtree(people))
	agent.Batch(`processing="parallel" onError="resume"`, byControl(dt.Subtree(people)), byControl(dt.Read(testenv.Suffix)), byControl(paged), byControl(person("a"))).
		Want(t, 403, "authorizationDenied", "authorizationDenied", "authorizationDenied", "insufficientAccessRights")

	testenv.Replace(t, d.Connect(t), people, "aci", `(targetattr="*")(version 3.0; acl "agent"; allow (proxy) userdn="ldap:///`+dnOf("agent")+`";)`)
	testenv.Eventually(t, "389 applies the rule, which it does after it has answered", func() bool {
		return agent.Do(actAs(writerDN), dt.Read(people)).Status == 200
	})
	agent.Do(actAs(writerDN), person("a")).Want(t, 200, "success", "success")
	same(t, []string{"agent", "a"}, agent.Do(actAs(writerDN), dt.Subtree(people)).Want(t, 200, "success", "success").Values("uid"))
	same(t, []string{"agent", "a"}, agent.Do(byControl(dt.Subtree(people))).Want(t, 200, "success").Values("uid"))
	agent.Do(byControl(dt.Search(people, "singleLevel", `<present name="seeAlso"/>`))).Want(t, 200, "success")
	agent.Do(actAs("u:writer"), person("b")).Want(t, 500, "unavailableCriticalExtension")
	agent.Do(actAs(writerDN), dt.Read(people), setPassword(dnOf("a"), "new")).Want(t, 500, "success", "success", "!other").Says(t, "extended operation")
}

func TestASlapdThatHidesItsRootDSEIsTrustedAllTheSame(t *testing.T) {
	options := slapdOptions()
	options.Global += "\naccess to dn.base=\"\" by * none"
	c := front(t, &testenv.Directory{URL: testenv.StartSlapd(t, options).URL})
	same(t, 0, len(c.Do(dt.Read("")).Responses[0].Entries))
	c.WithBlocks(dt.Atomic).Do(person("a"), person("b")).Want(t, 200, "success", "success")
	c.Do(actAs(readerDN), dt.Delete(dnOf("a"))).Want(t, 403, "success", "insufficientAccessRights")
	c.As(readerDN, password).Do(actAs(writerDN), dt.Delete(dnOf("a"))).Want(t, 403, "authorizationDenied")
}

func TestAMoveInATransactionIsKeptFromSlapd(t *testing.T) {
	c := front(t, slapd.start(t))
	c.Do(person("a")).Want(t, 200, "success")
	move := `<modDNRequest dn="` + dnOf("a") + `" newrdn="cn=a" newSuperior="dc=udr"></modDNRequest>`
	c.WithBlocks(dt.Atomic).Do(person("b"), move).Want(t, 500, "!notAttempted", "!other").Says(t, "crash")
	txnID := c.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Want(t, 200, "success").Responses[0].Value
	c.Do(dt.Controlled(ldapext.OIDTxnSpec, txnID, move)).Want(t, 500, "!other").Says(t, "crash")
	c.Batch(`onError="resume"`, move, dt.Read(dnOf("b"))).Want(t, 404, "success", "noSuchObject")
}

func TestACriticalControlThatAServerLacksFailsItsRequestAlone(t *testing.T) {
	on(t, []backend{ds389, samba, apacheDS}, func(t *testing.T, c dt.Client) {
		c.Do(person("a")).Want(t, 200, "success")
		write := dt.Modify(dnOf("a"), "replace", "sn", "a")
		requests := slices.Repeat([]string{asserting("sn", "a", write), write, asserting("ou", "people", dt.Read(people))}, 5)
		outcomes := slices.Repeat([]string{"unavailableCriticalExtension", "success", "unavailableCriticalExtension"}, 5)
		c.Batch(`processing="parallel" onError="resume"`, requests...).Want(t, 500, outcomes...)
	})
}
