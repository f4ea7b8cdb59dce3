package cluster

import (
	"encoding/binary"
	"io"
	"net"
	"net/url"
	"slices"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// The tests of this file count the database's work and its waits. None looks at a clock.

// keepModifying has a client for each of the demo's subscribers. await returns once
// they have made so many more changes.
func keepModifying(t *testing.T, cores ...*core) (await func(more int32), stop func()) {
	var done atomic.Int32
	stop = inBackground(t, demoSubscribers, cores, func(i int) func(*client) {
		return func(c *client) { mustDo(t, c, replace(auth(i), "sqn", strconv.Itoa(int(done.Add(1))))) }
	})
	return func(more int32) {
		goal := done.Load() + more
		testenv.Eventually(t, "changes are made", func() bool { return done.Load() >= goal })
	}, stop
}

func TestUpdatesOfDifferentSubscribersAndSubscribesWaitForNoLock(t *testing.T) {
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	cores := startCores(t, 2, db.flag(), configWith(t, "", hss))
	await, stop := keepModifying(t, cores...)
	defer stop()
	var subscribed atomic.Int32
	defer inBackground(t, 1, cores, func(int) func(*client) {
		return func(*client) {
			if err := hss.ask(cores[0], subscriber(int(100+subscribed.Add(1))), false); err != nil {
				t.Error(err)
			}
		}
	})()
	await(50)
	for subscribed.Load() < 200 {
		// Each session that adds a page to a table takes the lock "extend" for that moment.
		if waiting := db.number(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND wait_event <> 'extend'`); waiting > 0 {
			t.Fatalf("%d sessions wait for a lock", waiting)
		}
	}
}

func TestFrozenCoreHoldsNoLockThatASubscribeOrAnUpdateNeeds(t *testing.T) {
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	cores := startCores(t, 2, db.flag(), configWith(t, "", hss))
	await, stop := keepModifying(t, cores[0])
	defer stop()
	defer cores[0].Signal(t, syscall.SIGCONT)
	for round := range 20 {
		await(20)
		cores[0].Signal(t, syscall.SIGSTOP)
		testenv.Eventually(t, "what it had sent is done", func() bool {
			return db.number(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'active' AND query LIKE '%udgate\_commit(%'`) == 0
		})
		held := db.number(`SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
			WHERE datname = current_database() AND state = 'idle in transaction' AND mode <> 'AccessShareLock' AND locktype <> 'virtualxid'`)
		if held > 0 {
			t.Fatalf("the frozen core holds %d locks", held)
		}
		testenv.Must(t, hss.ask(cores[1], subscriber(100+round), false))
		mustDo(t, adminOf(t, cores[1]), replace(subscriber(0), "subscriberStatus", "barred"))
		cores[0].Signal(t, syscall.SIGCONT)
	}
}

func TestDeliveryBesideAnOldSnapshotDoesNotWalkTheDeliveredRows(t *testing.T) {
	// Each is listed again for as long as one before it could yet commit, which is
	// about 0.2 s. To walk the dead rows takes changes/2 reads for each, or more.
	const changes, mostReadsEach = 1500, 250
	db, hss := newDatabase(t), startReplica(t, "hss-1")
	udr := startCores(t, 1, db.flag(), configWith(t, "", hss))[0]
	c := adminOf(t, udr)
	hss.follow(t, c, subscribers)
	lookInto(t, db.url).exec(`BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM udgate_meta`) // as a backup does
	for i := range changes {
		mustDo(t, c, replace(auth(i%demoSubscribers), "sqn", strconv.Itoa(100+i)))
	}
	testenv.Eventually(t, "all are delivered", func() bool { return hss.accepted.Load() == changes })
	udr.stop(t)
	db.awaitNoCore()
	read := db.number(`SELECT (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE relname = 'udgate_outbox') +
		(SELECT seq_scan * n_tup_ins / 2 FROM pg_stat_user_tables WHERE relname = 'udgate_outbox')`)
	if t.Logf("each was read %d times", read/changes); read < changes || read > mostReadsEach*changes {
		t.Errorf("%d notifications took %d reads", changes, read)
	}
}

// countRoundTrips returns the URL of a proxy that counts the messages with which
// PostgreSQL ends an answer: ReadyForQuery.
func countRoundTrips(t *testing.T, database string) (string, *atomic.Int32) {
	u, err := url.Parse(database)
	testenv.Must(t, err)
	target, listener, count := u.Host, testenv.Listen(t), new(atomic.Int32)
	relay := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		go func() {
			_, _ = io.Copy(server, client)
			_ = server.Close()
		}()
		for head := make([]byte, 5); err == nil; {
			if _, err = io.ReadFull(server, head); err != nil {
				return
			}
			if head[0] == 'Z' {
				count.Add(1)
			}
			_, _ = client.Write(head) // the next write fails too
			_, err = io.CopyN(client, server, int64(binary.BigEndian.Uint32(head[1:]))-4)
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client)
		}
	}()
	u.Host = listener.Addr().String()
	return u.String(), count
}

// The count includes the end of a read's transaction, for which no client waits.
func TestRoundTripsToTheDatabase(t *testing.T) {
	store, trips := countRoundTrips(t, testenv.PostgresURL(t))
	c := adminOf(t, startCores(t, 1, "--store", store)...)
	byAlias := search("msisdn=15550100001,ou=identities,dc=udr", ldapwire.ScopeWholeSubtree)
	byAlias.DerefAliases = ldapwire.DerefAlways
	profileByAlias := search("profile=eps,"+byAlias.BaseDN, ldapwire.ScopeBaseObject)
	profileByAlias.DerefAliases = ldapwire.DerefAlways
	byFilter := search(subscribers, ldapwire.ScopeWholeSubtree)
	byFilter.Filter = ldapwire.EqualityMatch{Type: "msisdn", Value: "15550100001"}
	for _, row := range []struct {
		name string
		most int32
		op   func(i int) ldapwire.Op
	}{
		{"read by DN", 1, func(int) ldapwire.Op { return search(auth(0), ldapwire.ScopeBaseObject) }},
		{"read by alias", 2, func(int) ldapwire.Op { return byAlias }},
		{"read a profile by alias", 1, func(int) ldapwire.Op { return profileByAlias }},
		{"read by filter", 2, func(int) ldapwire.Op { return byFilter }},
		{"modify", 2, func(i int) ldapwire.Op { return replace(auth(0), "sqn", strconv.Itoa(i)) }},
		{"modify a unique value", 3, func(i int) ldapwire.Op { return replace(subscriber(1), "msisdn", msisdn(i)) }},
	} {
		// The core's own polls fall among a few of them, so the median is taken.
		const runs = 101
		var counts []int32
		before := trips.Load()
		for i := range runs {
			mustDo(t, c, row.op(i))
			now := trips.Load()
			counts, before = append(counts, now-before), now
		}
		slices.Sort(counts)
		if t.Logf("%s: %d", row.name, counts[runs/2]); counts[runs/2] > row.most {
			t.Errorf("%s takes %d round trips, and should take %d", row.name, counts[runs/2], row.most)
		}
	}
}
