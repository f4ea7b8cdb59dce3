package notify

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/annexa"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const (
	writers        = 25
	changesEach    = 400
	changes        = writers * changesEach
	kills          = 10
	rollbackEvery  = 10
	neverCommitted = "never-committed"
)

// writer changes one subscriber, and knows exactly which of its changes were committed.
type writer struct {
	addr, root string
	conn       *ldap.Conn
	committed  []string
}

// retry calls do on a bound connection until it succeeds.
func (w *writer) retry(ctx context.Context, do func() error) {
	for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if w.conn == nil {
			conn, err := ldap.DialURL("ldap://" + w.addr)
			if err != nil {
				continue
			}
			w.conn = conn
		}
		if w.conn.Bind("admin", testenv.AdminPassword) == nil && do() == nil {
			return
		}
		_, w.conn = w.conn.Close(), nil
	}
}

// change makes one try, to the root entry or its profile. If no answer comes, the
// entry itself tells the outcome.
func (w *writer) change(ctx context.Context, try int) {
	dn, value := w.root, fmt.Sprint("value-", try)
	if try%2 == 0 {
		dn = "ou=profile," + w.root
	}
	request := ldap.NewModifyRequest(dn, nil)
	if try%rollbackEvery == 0 {
		request.Replace("description", []string{neverCommitted})
		request.Delete("description", []string{"absent"})
	} else {
		request.Replace("description", []string{value})
	}
	err := w.conn.Modify(request)
	made := err == nil
	if !made && !ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchAttribute) {
		w.retry(ctx, func() error {
			found, err := w.conn.Search(ldap.NewSearchRequest(dn, ldap.ScopeBaseObject, 0, 0, 0, false, "(description="+value+")", nil, nil))
			made = err == nil && len(found.Entries) == 1
			return err
		})
	}
	if made {
		w.committed = append(w.committed, value)
	}
}

func (w *writer) run(ctx context.Context, total *atomic.Int64) {
	w.retry(ctx, func() error { return nil })
	for try := 1; len(w.committed) < changesEach && ctx.Err() == nil; try++ {
		before := len(w.committed)
		w.change(ctx, try)
		total.Add(int64(len(w.committed) - before))
	}
	if w.conn != nil {
		_ = w.conn.Close()
	}
}

// arrivals has the values that each subscriber was notified of, without repeats.
type arrivals struct {
	values  map[string][]string
	byMsgID map[int64]string
	repeats int
}

func (a *arrivals) add(t *testing.T, all []fakefe.Notify) {
	for _, n := range all {
		if first, seen := a.byMsgID[n.MsgID]; seen {
			if a.repeats++; first != string(n.Raw) {
				t.Fatalf("one msgId on two messages:\n%s\n%s", first, n.Raw)
			}
			continue
		}
		a.byMsgID[n.MsgID] = string(n.Raw)
		root := n.Objects[len(n.Objects)-1].DN // the changed entry, or else its context
		for _, attribute := range n.Objects[0].Attributes {
			a.values[root] = append(a.values[root], attribute.After...)
		}
	}
}

func TestEveryCommittedChangeArrivesInOrderThroughCrashesAndOutages(t *testing.T) {
	fe, listen, ldapListen := fakefe.Start(t), testenv.FreeAddr(t), testenv.FreeAddr(t)
	arguments := []string{"serve", "--listen", listen, "--ldap-listen", ldapListen, "--data", t.TempDir(), config(t, `
udr:
  admin_notify_url: %s
  subscriber_classes: [device]
  notifications: {context_attributes: [cn]}
`, fe.URL)}
	server := start(t, testenv.Udgate(t, arguments...), "serving")
	admin := dt.New(t, "http://"+listen+"/ud", "admin", testenv.AdminPassword)
	var all []*writer
	for i := range writers {
		w := &writer{addr: ldapListen, root: fmt.Sprintf("cn=%d,dc=udr", i)}
		all = append(all, w)
		admin.Do(dt.Add(w.root, "objectClass=device"), dt.Add("ou=profile,"+w.root, "objectClass=organizationalUnit")).Want(t, 200, "success", "success")
		subscribe := annexa.Subscribe{FrontEndID: "admin", Requested: []annexa.RequestedData{{DN: w.root, Conditions: []annexa.Operation{annexa.Modify}}}}
		admin.Post(dt.Envelope("", string(subscribe.Append(nil)))).Want(t, http.StatusOK)
	}

	var total atomic.Int64
	var writing sync.WaitGroup
	t.Cleanup(writing.Wait)
	for _, w := range all {
		writing.Go(func() { w.run(t.Context(), &total) })
	}
	random := rand.New(rand.NewPCG(29335, 1))
	for round := range kills {
		reach := func(point int) {
			testenv.Eventually(t, "the writers get on", func() bool { return total.Load() >= int64(point) })
		}
		const stretch = changes / kills
		reach(round*stretch + random.IntN(stretch/2))
		switch round % 4 {
		case 0:
			fe.Down()
		case 1:
			fe.Up()
		}
		reach(round*stretch + stretch/2 + random.IntN(stretch/2))
		server.Kill()
		server = start(t, testenv.Udgate(t, arguments...), "serving")
	}
	writing.Wait()

	// A last change to each goes behind anything that should not have been there.
	for _, w := range all {
		admin.Do(dt.Modify(w.root, "replace", "description", "last")).Want(t, 200, "success")
		w.committed = append(w.committed, "last")
	}
	got := &arrivals{values: map[string][]string{}, byMsgID: map[int64]string{}}
	for _, w := range all {
		testenv.Eventually(t, "the last change arrives", func() bool {
			got.add(t, fe.Take())
			return slices.Contains(got.values[w.root], "last")
		})
		if !slices.Equal(got.values[w.root], w.committed) {
			t.Errorf("%s committed\n%v\nand was notified\n%v", w.root, w.committed, got.values[w.root])
		}
	}
	t.Logf("%d changes, %d kills, %d notifications, %d repeats", total.Load(), kills, len(got.byMsgID), got.repeats)
}
