package cluster

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// newProfile names entries so that those of a subscriber sort in order of n.
func newProfile(owner, n int) string { return fmt.Sprintf("profile=n%06d,%s", n, subscriber(owner)) }

func requireOrder(t *testing.T, told []string) {
	t.Helper()
	last := map[string]string{}
	for _, dn := range told {
		rdn, owner, _ := strings.Cut(dn, ",")
		if rdn < last[owner] {
			t.Errorf("the notification of %s came after that of %s", dn, last[owner])
		}
		last[owner] = rdn
	}
}

func TestPromotionInMidLoadLosesNoWriteOrNotification(t *testing.T) {
	t.Parallel()
	primary := testenv.StartPostgres(t)
	standby := primary.StartStandby(t)
	hss := startReceiver(t)
	cores := startCores(t, 2, "--store", primary.URL(standby), "--config", hss.config)
	subscribe(t, cores[0])

	writes, stop := keepAdding(t, cores)
	writes.awaitWrites(t, cores, "at the start")
	primary.Kill(t)
	standby.Promote(t)
	writes.awaitWrites(t, cores, "after the promotion")
	stop()
	writes.audit(t, cores[0], hss)
}

// storedProfiles returns the names that newProfile has made, sorted.
func storedProfiles(t *testing.T, from *core) (dns []string) {
	from.awaitReady(t)
	c := newClient(0, from)
	defer c.close()
	r := c.session().do(search(subscribers, ldapwire.ScopeWholeSubtree))
	if !r.ok() {
		t.Fatalf("the search gave %+v", r.Result)
	}
	for _, e := range r.entries {
		if strings.HasPrefix(e.DN, "profile=n") {
			dns = append(dns, e.DN)
		}
	}
	slices.Sort(dns)
	return dns
}

func TestDeadCoresDeliveriesAreTakenOver(t *testing.T) {
	t.Parallel()
	const writes, promised = 20, 15 * time.Second
	hss := startReceiver(t)
	hss.stalling.Store(true)
	arguments := []string{"--store", testenv.PostgresURL(t), "--config", hss.config}
	doomed := startCores(t, 1, arguments...)[0]
	subscribe(t, doomed)
	add := func(c *client, n int) {
		if r := c.session().do(addProfile(newProfile(n%demoSubscribers, n))); !r.ok() {
			t.Fatalf("add %d gave %+v", n, r.Result)
		}
	}
	c := newClient(0, doomed)
	defer c.close()
	add(c, 0)
	testenv.Eventually(t, "the first core is delivering", func() bool { return hss.stalled.Load() > 0 })

	c.cores = append(c.cores, startCores(t, 1, arguments...)...)
	for n := 1; n < writes; n++ {
		add(c, n)
	}
	doomed.Kill()
	killed := time.Now()
	hss.stalling.Store(false)
	testenv.Eventually(t, "the other core delivers", func() bool { return len(hss.told()) > 0 })
	if took := time.Since(killed); took > promised {
		t.Errorf("the take-over took %v", took)
	}
	testenv.Eventually(t, "every write is notified", func() bool { return len(hss.told()) == writes })
	requireOrder(t, hss.told())
}

func TestCoreIsUnavailableWhileTheDatabaseIsAway(t *testing.T) {
	database := testenv.StartPostgres(t)
	config := testenv.File(t, "udgate.yaml", "store_file: "+testenv.File(t, "url", database.URL()+"\n"))
	udr := startCores(t, 1, "--config", config)[0]
	c := newClient(0, udr)
	defer c.close()
	expect := func(code ldapwire.ResultCode, ready int) {
		t.Helper()
		for _, op := range []ldapwire.Op{search("", ldapwire.ScopeBaseObject), search(subscriber(0), ldapwire.ScopeBaseObject), addProfile(newProfile(0, 0))} {
			if r := c.session().do(op); r.Code != code {
				t.Errorf("%+v gave %+v, want %v", op, r.Result, code)
			}
		}
		if got, alive := udr.status(t, "/readyz"), udr.status(t, "/healthz"); got != ready || alive != http.StatusOK {
			t.Errorf("/readyz gave %d and /healthz %d, want %d and 200", got, alive, ready)
		}
	}
	database.Kill(t)
	testenv.Eventually(t, "the loss is logged", func() bool { return strings.Contains(udr.Output(), "lost PostgreSQL") })
	expect(ldapwire.Unavailable, http.StatusServiceUnavailable)
	database.Start(t)
	udr.awaitReady(t)
	expect(ldapwire.Success, http.StatusOK)
}
