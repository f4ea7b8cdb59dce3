package cluster

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func TestCancelledWaitForTheStandbyIsNoSuccessThoughWarningsAreOff(t *testing.T) {
	t.Parallel()
	primary := testenv.StartPostgres(t)
	primary.Exec(t, "ALTER ROLE udgate SET client_min_messages = error")
	standby := primary.StartStandby(t)
	c := newClient(0, startCores(t, 1, "--store", primary.URL())...)
	defer c.close()
	standby.Stop(t)

	answer := make(chan reply, 1)
	go func() { answer <- c.session().do(addProfile(newProfile(0, 0))) }()
	testenv.Eventually(t, "the add is answered", func() bool {
		primary.Exec(t, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
		return len(answer) > 0
	})
	if r := <-answer; !r.unknown() {
		t.Errorf("an add that the standby lacks gave %+v", r.Result)
	}
}

// addBallast makes a backup of the store larger than the buffers of a pipe and a compressor.
func addBallast(t *testing.T, to *core) {
	t.Helper()
	c := newClient(0, to)
	defer c.close()
	for i := range 300 {
		var text strings.Builder
		for text.Len() < 32<<10 {
			text.WriteString(rand.Text())
		}
		r := c.session().do(&ldapwire.AddRequest{DN: fmt.Sprintf("ou=ballast%d,dc=udr", i), Attributes: []ldapwire.Attribute{
			{Type: "objectClass", Values: []string{"organizationalUnit"}}, {Type: "description", Values: []string{text.String()}},
		}})
		if !r.ok() {
			t.Fatalf("add %d gave %+v", i, r.Result)
		}
	}
}

func TestPausedBackupOutlastsTheServersTimeouts(t *testing.T) {
	t.Parallel()
	database := testenv.StartPostgres(t)
	addBallast(t, startCores(t, 1, "--store", database.URL())[0])
	for _, timeout := range []string{"idle_in_transaction_session_timeout", "idle_session_timeout", "statement_timeout"} {
		database.Exec(t, "ALTER ROLE udgate SET "+timeout+" = '500ms'")
	}

	var printed bytes.Buffer
	backup := testenv.Udgate(t, "backup", "-", "--store", database.URL()+"&application_name=backup")
	backup.Stderr = &printed
	out, err := backup.StdoutPipe()
	testenv.Must(t, err)
	testenv.Must(t, backup.Start())
	defer out.Close()
	_, err = out.Read(make([]byte, 1))
	testenv.Must(t, err)
	const snapshot = "SELECT FROM pg_stat_activity WHERE application_name = 'backup' AND backend_xmin IS NOT NULL"
	paused := false
	testenv.Eventually(t, "the snapshot has been idle for three timeouts, or is gone", func() bool {
		paused = database.Exec(t, snapshot+" AND state = 'idle in transaction' AND state_change < now() - interval '1.5s'") > 0
		return paused || database.Exec(t, snapshot) == 0
	})
	_, err = io.Copy(io.Discard, out)
	testenv.Must(t, err)
	if err := backup.Wait(); err != nil || !paused {
		t.Errorf("the backup ended with %v; its snapshot lasted: %v\n%s", err, paused, &printed)
	}
}

// requireCrowdIsServed has more clients than a core has connections add and
// search at once, and requires that all succeed and every add is notified.
func requireCrowdIsServed(t *testing.T, hss *receiver, cores ...*core) {
	t.Helper()
	const clients, each = 30, 10
	earlier := len(hss.told())
	var running sync.WaitGroup
	for number := range clients {
		running.Go(func() {
			c := newClient(number, cores...)
			defer c.close()
			for n := range each {
				dn := newProfile(number%demoSubscribers, earlier+number*each+n)
				for _, op := range []ldapwire.Op{addProfile(dn), search(dn, ldapwire.ScopeBaseObject)} {
					if r := c.session().do(op); !r.ok() {
						t.Errorf("%T of %s gave %+v", op, dn, r.Result)
						return
					}
				}
			}
		})
	}
	running.Wait()
	if !t.Failed() {
		testenv.Eventually(t, "every write is notified", func() bool { return len(hss.told()) == earlier+clients*each })
	}
}

// requireCoresShare has a crowd make one core take every connection that url
// allows. A second must still start, and both must serve.
func requireCoresShare(t *testing.T, url string) {
	t.Helper()
	hss := startReceiver(t)
	first := startCores(t, 1, "--store", url, "--config", hss.config)[0]
	subscribe(t, first)
	requireCrowdIsServed(t, hss, first)
	if !t.Failed() {
		requireCrowdIsServed(t, hss, first, startCores(t, 1, "--store", url, "--config", hss.config)[0])
	}
}

func TestRequestsWaitTheirTurnUnderAConnectionLimit(t *testing.T) {
	t.Parallel()
	database := testenv.StartPostgres(t)
	database.StartStandby(t) // with which a delivery needs two connections at once
	database.Exec(t, "ALTER ROLE udgate CONNECTION LIMIT 8")
	requireCoresShare(t, database.URL())
}
