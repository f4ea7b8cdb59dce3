package gateway_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// withRootDSE is a server whose root DSE has these attributes, each as "name=one|two".
func withRootDSE(otherwise fakeldap.Handler, attributes ...string) fakeldap.Handler {
	entry := &ldapwire.SearchResultEntry{}
	for _, attribute := range attributes {
		name, values, _ := strings.Cut(attribute, "=")
		entry.Attributes = append(entry.Attributes, ldapwire.Attribute{Type: name, Values: strings.Split(values, "|")})
	}
	return func(r *fakeldap.Request) {
		if !r.AsksForMake() {
			otherwise(r)
			return
		}
		r.Send(entry)
		r.Answer(ldapwire.Success)
	}
}

func (r rig) deletes() int {
	return len(fakeldap.Only[*ldapwire.DeleteRequest](r.ldap.Operations()))
}

func TestAnUnknownServerMustShowThatItActsForThePrincipal(t *testing.T) {
	honours := func(r *fakeldap.Request) {
		if ldapext.Find(r.Controls, ldapext.OIDProxiedAuthz) != nil {
			r.BoundAs = "cn=other"
		}
		fakeldap.Succeed(r)
	}
	lacksWhoAmI := onExtended(ldapext.OIDWhoAmI, func(r *fakeldap.Request) { r.Answer(ldapwire.ProtocolError) })
	byControl := dt.Controlled(ldapext.OIDProxiedAuthz, []byte("u:other"), dt.Delete("a"))
	for _, doubtful := range []fakeldap.Handler{fakeldap.Succeed, lacksWhoAmI} {
		r := newRig(t, gateway.Config{}, withRootDSE(doubtful, "vendorName=Acme"))
		r.Batch(resume, `<authRequest principal="u:other"/>`, dt.Delete("a")).Want(t, 500, "!other").Says(t, "Acme", "proxied_authorization")
		r.Do(byControl).Want(t, 500, "!other")
		same(t, 0, r.deletes())
		testenv.Must(t, r.gateway.Reload(gateway.Config{VouchFor: []string{"proxied_authorization"}}))
		r.Do(byControl).Want(t, 200, "success")
	}
	r := newRig(t, gateway.Config{}, withRootDSE(honours, "vendorName=Acme"))
	r.Do(`<authRequest principal="CN=other"/>`, dt.Delete("a")).Want(t, 200, "success", "success")
	r.Do(byControl).Want(t, 200, "success")
}

func TestAnUnknownServerRunsNoTransactionUntilItIsVouchedFor(t *testing.T) {
	r := newRig(t, gateway.Config{}, withRootDSE(stateful, "vendorName=Acme"))
	r.WithBlocks(dt.Atomic).Do(dt.Delete("a")).Want(t, 500, "!other").Says(t, "Acme", "vouch_for")
	same(t, ldapext.TxnEnd{ID: "same"}.Request(), r.last().Op)
	r.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Want(t, 500, "!other")
	same(t, 0, r.deletes())
	testenv.Must(t, r.gateway.Reload(gateway.Config{VouchFor: []string{"transactions"}}))
	r.WithBlocks(dt.Atomic).Do(dt.Delete("a")).Want(t, 200, "success")
}

func TestTheCoreOfTheFirstReleaseIsKnown(t *testing.T) {
	r := newRig(t, gateway.Config{}, withRootDSE(stateful, "objectClass=top", "supportedControl="+ldapext.OIDTxnSpec,
		"supportedFeatures=1.3.6.1.1.14|1.3.6.1.4.1.4203.1.5.1|1.3.6.1.4.1.4203.1.5.3|1.3.6.1.4.1.4203.1.5.4|1.3.6.1.4.1.4203.1.5.5"))
	r.WithBlocks(dt.Atomic).Do(`<authRequest principal="u:other"/>`, dt.Delete("a")).Want(t, 200, "success", "success")
}

func TestTrustInOneUpstreamDoesNotPassToTheNext(t *testing.T) {
	second := fakeldap.Start(t, withRootDSE(stateful, "vendorName=Apache Software Foundation"))
	var config gateway.Config
	config.Pool.Upstreams = []string{second.URL}
	r := newRig(t, config, byDN)
	done := r.Go(resume, `<authRequest principal="u:other"/>`, dt.Read("stall"), dt.Delete("a"))
	r.arrived(2)
	r.ldap.Stop()
	(<-done).Want(t, 500, "success", "!other", "!other").Says(t, "ApacheDS")
	same(t, 0, len(second.Operations()))
}

func TestASessionThatMayHoldStateServesNobodyElse(t *testing.T) {
	const listed, unlisted = "1.2.3.1", "1.2.3.2"
	optional := func(request string) string { return strings.Replace(request, `criticality="true"`, "", 1) }
	for request, reused := range map[string]bool{
		dt.Controlled(unlisted, nil, dt.Delete("a")):               false,
		dt.Controlled(unlisted, nil, dt.Read("code=32")):           false,
		optional(dt.Controlled(listed, nil, dt.Subtree("a"))):      false,
		dt.Controlled(listed, nil, page("last", "")):               false,
		dt.Extended(unlisted, nil):                                 false,
		dt.Controlled(unlisted, nil, dt.Delete("code=12")):         true,
		optional(dt.Controlled(unlisted, nil, dt.Delete("a"))):     true,
		dt.Controlled(ldapext.OIDManageDsaIT, nil, dt.Delete("a")): true,
	} {
		r := newRig(t, gateway.Config{}, withRootDSE(stateful, "supportedControl="+listed))
		r.Batch(resume, request, dt.Delete("next"))
		if sent := r.ldap.Operations(); (sent[0].Conn == sent[1].Conn) != reused {
			t.Errorf("after %s, want the session reused: %t", request, reused)
		}
	}
}

// Each refused Bind counts towards a lockout.
func TestAPasswordThatHasChangedElsewhereIsTriedOnce(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	r.WithBlocks(dt.Session("BeginSession", "")).Do().Want(t, 200) // which takes the only session
	binds := make(chan *fakeldap.Request, 12)
	r.ldap.Handle(fakeldap.On[*ldapwire.BindRequest](func(r *fakeldap.Request) { binds <- r }))
	var clients sync.WaitGroup
	for range 12 {
		clients.Go(func() { r.Do(dt.Subtree("a")) })
	}
	r.awaitMetric(`udgate_gateway_share_used{caller="cn=fe",resource="sessions"} 13`)
	(<-binds).Answer(ldapwire.InvalidCredentials)
	clients.Wait()
	same(t, 0, len(binds))
}

func TestAPersistentSearchOutlastsSilenceAndIsNeverSentAgain(t *testing.T) {
	config := limited(gateway.Limits{StreamedSearches: 1})
	config.Pool.ResponseTimeout = 300 * time.Millisecond
	r := newRig(t, config, byDN)
	watch := dt.Controlled(ldapext.OIDPersistentSearch, nil, dt.Subtree("stall"))
	done := r.Go("", watch)
	search := r.arrived(1)[0]
	r.Do(watch).Want(t, 503, "!notAttempted").Says(t, "streamed_searches")
	r.Do(dt.Read("stall")).Want(t, 504, "!other") // so the time-out has passed
	search.Conn.Close()
	(<-done).Want(t, 502, "!connectionClosed")
	same(t, 2, len(fakeldap.Only[*ldapwire.SearchRequest](r.ldap.Operations())))
}

func TestAPersistentSearchEndsWhenItsServerFallsSilent(t *testing.T) {
	var config gateway.Config
	config.Pool.ResponseTimeout, config.Pool.Heartbeat = 300*time.Millisecond, 50*time.Millisecond
	r := newRig(t, config, byDN)
	done := r.Go("", dt.Controlled(ldapext.OIDPersistentSearch, nil, dt.Subtree("stall")))
	r.arrived(1)
	r.ldap.Handle(fakeldap.Stall)
	(<-done).Want(t, 502, "!connectionClosed").Says(t, "heartbeat")
}
