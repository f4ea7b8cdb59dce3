package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func TestAddsOfNeighboursFromTwoProcessesAllGetThrough(t *testing.T) {
	const writers, each = 32, 10
	url := testenv.PostgresURL(t)
	stores := []*Store{open(t, url), open(t, url)}
	var next atomic.Int32
	var adding errgroup.Group
	for i := range writers {
		adding.Go(func() (err error) {
			for range each {
				key := fmt.Sprintf("%04d,", next.Add(1))
				err = errors.Join(err, stores[i%2].Update(t.Context(), func(w store.Writer) error {
					_, _ = w.Get(key)
					return w.Put(storetest.Entry(key, ""))
				}))
			}
			return err
		})
	}
	testenv.Must(t, adding.Wait())
	if got := len(storetest.Keys(t, stores[0])); got != writers*each {
		t.Errorf("%d entries, want %d", got, writers*each)
	}
}

func TestPanicInAnUpdateGivesItsConnectionBack(t *testing.T) {
	s := open(t, testenv.PostgresURL(t)+"&pool_max_conns=3")
	func() {
		defer func() { _ = recover() }()
		_ = s.Update(t.Context(), func(w store.Writer) error {
			_, err := w.Get("a,")
			panic(err)
		})
	}()
	testenv.Must(t, put(s, "a,"))
}

func TestUpdateThatMissedAConfirmedSubscriptionRunsAgain(t *testing.T) {
	s := open(t, testenv.PostgresURL(t))
	var found []int
	testenv.Must(t, s.Update(t.Context(), func(w store.Writer) error {
		all, err := w.SubscriptionsTo([]string{"a,"})
		if found = append(found, len(all)); len(found) == 1 {
			testenv.Must(t, subscribeTo(s, "a,"))
		}
		return errors.Join(err, w.Put(storetest.Entry("a,", "")))
	}))
	if !slices.Equal(found, []int{0, 1}) {
		t.Errorf("its runs found %v subscriptions, want none and then one", found)
	}
}

func subscribeTo(s *Store, topic string) error {
	return s.Update(context.Background(), func(w store.Writer) error {
		return w.PutSubscription(&store.Subscription{ID: "1", Topics: []string{topic}})
	})
}

func TestSubscriptionWaitsForACommitThatIsPastItsChecksAndNobodyWaitsForIt(t *testing.T) {
	url := testenv.PostgresURL(t)
	s, committing := open(t, url), connect(t, url)
	execute(t, committing, `BEGIN; LOCK udgate_directory IN ROW EXCLUSIVE MODE`) // as udgate_commit begins
	confirmed := make(chan error, 1)
	go func() { confirmed <- subscribeTo(s, "a,") }()
	testenv.Eventually(t, "the subscription is stored", func() bool {
		var stored *store.Subscription
		testenv.Must(t, s.View(t.Context(), func(r store.Reader) (err error) {
			stored, err = r.Subscription("1")
			return err
		}))
		return stored != nil
	})
	for i := range 20 {
		testenv.Must(t, put(s, fmt.Sprint(i, ",")))
	}
	if len(confirmed) > 0 {
		t.Fatal("the subscription is confirmed")
	}
	execute(t, committing, `COMMIT`)
	testenv.Must(t, <-confirmed)
}

// The other process is no core, or has started after the load has looked for cores.
func TestNoCommitGetsBetweenTheReadsAndTheWritesOfALoad(t *testing.T) {
	url := testenv.PostgresURL(t)
	other, conn := open(t, url), connect(t, url)
	loading, err := Open(t.Context(), url, Options{Access: Loading})
	testenv.Must(t, err)
	defer loading.Close()
	subscribed := make(chan error, 1)
	testenv.Must(t, loading.Update(t.Context(), func(w store.Writer) error {
		if _, err := w.SubscriptionsTo([]string{"a,"}); err != nil {
			return err
		}
		go func() {
			subscribed <- other.Update(t.Context(), func(w store.Writer) error {
				return w.PutSubscription(&store.Subscription{ID: "s", Topics: []string{"a,"}})
			})
		}()
		testenv.Eventually(t, "the other commit waits, or is made", func() (waits bool) {
			testenv.Must(t, conn.QueryRow(t.Context(), `SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND relation = 'udgate_directory'::regclass)`).Scan(&waits))
			return waits || len(subscribed) > 0
		})
		if len(subscribed) > 0 {
			t.Error("a subscription is confirmed that the load has missed")
		}
		return w.Put(storetest.Entry("a,", ""))
	}))
	testenv.Must(t, <-subscribed)
}

func TestALoadThatFreezesLosesItsLockBeforeAnUpdateGivesUpAndThenGoesOn(t *testing.T) {
	t.Parallel()
	url := testenv.PostgresURL(t)
	other := open(t, url)
	loading, err := Open(t.Context(), url, Options{Access: Loading})
	testenv.Must(t, err)
	defer loading.Close()
	freeze := sync.OnceFunc(func() { testenv.Must(t, put(other, "b,")) })
	testenv.Must(t, loading.Update(t.Context(), func(w store.Writer) error {
		_, err := w.Get("a,")
		freeze()
		return errors.Join(err, w.Put(storetest.Entry("a,", "")))
	}))
	if keys := storetest.Keys(t, other); !slices.Equal(keys, []string{"a,", "b,"}) {
		t.Errorf("the store has %q", keys)
	}
}
