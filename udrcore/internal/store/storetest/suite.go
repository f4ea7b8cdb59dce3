package storetest

import (
	"iter"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Run runs the suite. open returns an empty store, which the suite closes.
func Run(t *testing.T, open func(*testing.T) store.Store) {
	for name, test := range map[string]func(*testing.T, store.Store){
		"an entry comes back as it was put":        entriesRoundTrip,
		"scans follow the tree and resume":         scansFollowTheTree,
		"lookups select, sort and resume":          lookupsSelect,
		"postings and indexes can be removed":      postingsAreRemoved,
		"meta records are set and removed":         metaRecords,
		"an update reads its own writes":           updateReadsItsWrites,
		"a failed update leaves nothing":           failedUpdatesLeaveNothing,
		"an open view is stable and blocks nobody": viewsAreStable,
		"racing increments are all kept":           incrementsSerialize,
		"a check by lookup has one winner":         lookupsSerialize,
		"no child outlives its parent":             parentAndChildSerialize,
		"an absent entry stays absent":             absenceSerializes,
		"random updates agree with a map":          agreesWithAMap,
		"a closed store is unavailable":            closedIsUnavailable,

		"subscriptions are found by topic":        subscriptionsByTopic,
		"subscriptions expire in order":           subscriptionsExpire,
		"notifications commit with their update":  notificationsCommit,
		"notifications are parked":                notificationsPark,
		"restored notifications keep their IDs":   notificationsRestore,
		"racing notifications arrive in order":    notificationsRace,
		"a watcher hears of old and new work":     watchersWake,
		"a lane has one holder until it runs out": leasesExclude,
		"arrivals follow the queue":               arrivalsFollowTheQueue,

		"changes commit with their update":          changesCommit,
		"changes are found by topic":                changesByTopic,
		"racing rewrites of a change are all kept":  rewritesSerialize,
		"trimming moves the horizon":                historyIsTrimmed,
		"no change appears behind a checkpoint":     checkpointsHold,
		"restored changes keep their IDs and times": changesRestore,
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			defer func() { must(t, s.Close()) }()
			test(t, s)
		})
	}
}

// Entry returns an entry for a key such as "a,b,", with one attribute.
func Entry(key, value string) *store.Entry {
	return &store.Entry{
		Key:        key,
		Parent:     key[:strings.LastIndex(key[:len(key)-1], ",")+1],
		DN:         "cn=entry",
		Attributes: []ldapwire.Attribute{{Type: "description", Values: []string{value}}},
	}
}

// Put commits entries.
func Put(t *testing.T, s store.Store, entries ...*store.Entry) {
	t.Helper()
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		for _, e := range entries {
			if err := w.Put(e); err != nil {
				return err
			}
		}
		return nil
	}))
}

// Keys returns the key of every entry in s.
func Keys(t *testing.T, s store.Store) (all []string) {
	t.Helper()
	view(t, s, func(r store.Reader) { all = keys(t, r.Subtree("", "")) })
	return all
}

func view(t *testing.T, s store.Store, fn func(store.Reader)) {
	t.Helper()
	must(t, s.View(t.Context(), func(r store.Reader) error {
		fn(r)
		return nil
	}))
}

func collect[T any](t *testing.T, seq iter.Seq2[T, error]) (all []T) {
	t.Helper()
	for item, err := range seq {
		must(t, err)
		all = append(all, item)
	}
	return all
}

func keys(t *testing.T, entries iter.Seq2[*store.Entry, error]) (all []string) {
	t.Helper()
	for _, e := range collect(t, entries) {
		all = append(all, e.Key)
	}
	return all
}

// must does not stop the test, since it may run on the store's goroutine.
func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
