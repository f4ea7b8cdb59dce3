package cluster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const statusAsContext = "  notifications: {context_attributes: [subscriberStatus]}\n"

func auth(i int) string { return "profile=auth," + subscriber(i) }

func mustDo(t testing.TB, c *client, op ldapwire.Op) reply {
	t.Helper()
	r := c.session().do(op)
	if !r.ok() {
		t.Errorf("%+v gave %+v", op, r.Result)
	}
	return r
}

// adminOf returns a client that is closed when the test ends.
func adminOf(t testing.TB, cores ...*core) *client {
	c := newClient(0, cores...)
	t.Cleanup(c.close)
	return c
}

// provision adds subscribers after the demo's, until there are so many in all.
func provision(t testing.TB, c *client, total int) {
	for i := demoSubscribers; i < total; i++ {
		for _, add := range likeTheDemo(t, i)[:2] {
			mustDo(t, c, add)
		}
	}
}

func TestLastNotifyHasTheLastStateOfItsSubscriber(t *testing.T) {
	const total = 200
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	cores := startCores(t, 2, db.flag(), configWith(t, statusAsContext, hss))
	barring, modifying := adminOf(t, cores[0]), adminOf(t, cores[1])
	provision(t, barring, total)
	hss.follow(t, barring, subscribers)
	for i := range total {
		var both sync.WaitGroup
		both.Go(func() { mustDo(t, barring, replace(subscriber(i), "subscriberStatus", "barred")) })
		both.Go(func() { mustDo(t, modifying, replace(auth(i), "sqn", "64")) })
		both.Wait()
	}
	db.awaitDelivery()
	known, wrong := hss.copy(), 0
	for i := range total {
		if known[subscriber(i)]["subscriberStatus"][0] != "barred" {
			wrong++
		}
	}
	if wrong > 0 {
		t.Errorf("the front end takes %d of %d barred subscribers for active", wrong, total)
	}
}

func TestRefusedSubscriberWithALongQueueHoldsUpNoOther(t *testing.T) {
	const queued = 9000
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	hss.refuses.Store(new(func(n annexa.Notification) bool { return n[0].DN == auth(0) }))
	c := adminOf(t, startCores(t, 1, db.flag(), configWith(t, "  notifications: {max_refusals: 1000000}\n", hss))...)
	hss.follow(t, c, subscribers)
	mustDo(t, c, replace(auth(0), "sqn", "1"))
	db.exec(fmt.Sprintf(`INSERT INTO udgate_outbox (id, queued, parked, destination, reason, subscriber, record)
		SELECT nextval('udgate_notification_ids'), queued, parked, destination, reason, subscriber, record FROM udgate_outbox, generate_series(2, %d)`, queued))
	for i := 1; i < demoSubscribers; i++ {
		mustDo(t, c, replace(auth(i), "sqn", "1"))
	}
	testenv.Eventually(t, "the others are delivered", func() bool { return hss.accepted.Load() == demoSubscribers-1 })
	testenv.Eventually(t, "the refused ones are kept in line", func() bool { return db.number(`SELECT count(*) FROM udgate_outbox WHERE NOT parked`) == queued })
}

func TestEveryCoreDelivers(t *testing.T) {
	const total = 40
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	cores := startCores(t, 2, db.flag(), configWith(t, "", hss))
	c := adminOf(t, cores[0])
	provision(t, c, total)
	hss.follow(t, c, subscribers)
	round := 0
	testenv.Eventually(t, "both cores hold lanes", func() bool {
		for i := range total {
			mustDo(t, c, replace(auth(i), "sqn", strconv.Itoa(100+round)))
		}
		round++
		return db.number(`SELECT count(*) FROM udgate_lanes WHERE lanes <> 0`) == len(cores)
	})
	db.awaitDelivery()
	if got := hss.accepted.Load(); got != int64(round*total) {
		t.Errorf("%d changes were notified %d times", round*total, got)
	}
}

const tierSchema = `attributetype ( 1.1.1 NAME 'tier' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
objectclass ( 1.1.2 NAME 'tiered' AUXILIARY MAY tier )
`

func schemaFlag(t testing.TB, definitions string) string {
	return "--schema=" + testenv.File(t, "own.schema", definitions)
}

func setTier(i int, tier string) *ldapwire.ModifyRequest {
	request := replace(subscriber(i), "tier", tier)
	request.Changes = append(request.Changes, ldapwire.Change{
		Operation: ldapwire.ChangeReplace, Attribute: ldapwire.Attribute{Type: "objectClass", Values: []string{"udrSubscriber", "tiered"}},
	})
	return request
}

// changeAtRandom makes one of the changes that a subscriber sees in a day.
func changeAtRandom(c *client, i int) reply {
	value, extra := strconv.Itoa(c.IntN(1e6)), newProfile(i, c.IntN(2))
	switch s := c.session(); c.IntN(7) {
	case 0:
		return s.do(replace(subscriber(i), "subscriberStatus", []string{"active", "barred"}[c.IntN(2)]))
	case 1:
		return s.do(setTier(i, value))
	case 2:
		return s.do(addProfile(extra))
	case 3:
		return s.do(&ldapwire.DeleteRequest{DN: extra})
	case 4:
		return s.do(replace(extra, "sqn", value))
	case 5:
		return s.transact(func(txn ldapwire.Control) {
			s.do(replace(auth(i), "amf", value), txn)
			s.do(replace(auth(i), "sqn", value), txn)
		})
	default:
		return s.do(replace(auth(i), "sqn", value))
	}
}

func TestReplicaEndsWithTheStoresDataThroughRacesKillsAndARollingUpgrade(t *testing.T) {
	const total, writers, betweenEvents = 12, 6, 120
	db := newDatabase(t)
	whole, late, fickle := startReplica(t, "hss-1"), startReplica(t, "hss-2"), startReplica(t, "hss-3")
	cores := startCores(t, 3, db.flag(), configWith(t, statusAsContext, whole, late, fickle))
	upgrade := []string{schemaFlag(t, tierSchema), configWith(t, statusAsContext+"  indexes: {tier: [equality]}\n", whole, late, fickle)}
	c := adminOf(t, cores...)
	provision(t, c, total)
	whole.follow(t, c, subscribers)

	// The writers race on the subscriber that is about to be followed, and on its neighbours.
	var focus, done atomic.Int32
	stop := inBackground(t, writers+1, cores, func(number int) func(*client) {
		return func(c *client) {
			i := (int(focus.Load()) + c.IntN(3)) % total
			if number == writers {
				_ = fickle.ask(cores[c.IntN(len(cores))], subscriber(i), c.IntN(2) == 0) // its core may be down
				time.Sleep(10 * time.Millisecond)
			} else if changeAtRandom(c, i).ok() {
				done.Add(1)
			}
		}
	})
	awaitWrites := func() {
		goal := done.Load() + betweenEvents/2
		testenv.Eventually(t, "writes are acknowledged", func() bool { return done.Load() >= goal })
	}
	random := rand.New(rand.NewPCG(*seed, total))
	for i := range total {
		focus.Store(int32(i))
		awaitWrites()
		late.follow(t, c, subscriber(i))
		awaitWrites()
		victim := cores[random.IntN(len(cores))]
		switch i % 4 {
		case 0:
			victim.Kill()
		case 1:
			victim = cores[i/4]
			victim.Signal(t, syscall.SIGTERM)
			victim.Wait(t)
			victim.arguments = append(victim.arguments, upgrade...)
		default:
			continue
		}
		victim.start(t)
		victim.awaitReady(t)
	}
	stop()

	db.awaitDelivery()
	stored := directory{}.load(mustDo(t, adminOf(t, cores...), search(subscribers, ldapwire.ScopeWholeSubtree)).entries)
	tiered := search(subscribers, ldapwire.ScopeWholeSubtree)
	tiered.Filter = ldapwire.EqualityMatch{Type: "tier", Value: strings.Join(stored[subscriber(total-1)]["tier"], "")}
	if found := mustDo(t, adminOf(t, cores...), tiered).entries; !slices.ContainsFunc(found, func(e *ldapwire.SearchResultEntry) bool { return e.DN == subscriber(total-1) }) {
		t.Errorf("the new index does not find %s", subscriber(total-1))
	}
	if diff := cmp.Diff(stored, whole.copy()); diff != "" {
		t.Errorf("the front end that follows all (-seed=%d; -store +replica):\n%s", *seed, diff)
	}
	delete(stored, subscribers)
	if diff := cmp.Diff(stored, late.copy()); diff != "" {
		t.Errorf("the front end that subscribed in mid-load (-seed=%d; -store +replica):\n%s", *seed, diff)
	}
	t.Logf("%d writes, %d notifications", done.Load(), whole.accepted.Load()+late.accepted.Load()+fickle.accepted.Load())
}
