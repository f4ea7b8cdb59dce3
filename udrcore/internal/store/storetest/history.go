package storetest

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func change(record string, topics ...store.Topic) *store.Change {
	return &store.Change{Topics: topics, Record: []byte(record)}
}

func addChanges(t *testing.T, s store.Store, changes ...*store.Change) {
	t.Helper()
	must(t, s.Update(t.Context(), func(w store.Writer) error {
		for _, c := range changes {
			must(t, w.AddChange(c))
		}
		return nil
	}))
}

func records(t *testing.T, changes iter.Seq2[*store.Change, error]) (all []string) {
	t.Helper()
	for _, c := range collect(t, changes) {
		all = append(all, string(c.Record))
	}
	return all
}

func changesCommit(t *testing.T, s store.Store) {
	large, began := bytes.Repeat([]byte("\x00large"), 10_000), time.Now()
	addChanges(t, s, change("a", -1, 2), change(string(large)), change(""))
	refusal := errors.New("refused")
	err := s.Update(t.Context(), func(w store.Writer) error { return errors.Join(w.AddChange(change("lost", 2)), refusal) })
	equal(t, "the refusal", errors.Is(err, refusal), true)
	view(t, s, func(r store.Reader) {
		equal(t, "the changes", records(t, r.ChangesAfter(0)), []string{"a", string(large), ""})
		all := collect(t, r.ChangesAfter(0))
		equal(t, "the topics", all[0].Topics, []store.Topic{-1, 2})
		equal(t, "after the second", records(t, r.ChangesAfter(all[1].ID)), []string{""})
		equal(t, "before the third", records(t, r.ChangesBefore(store.AnyTopic, all[2].ID)), []string{string(large), "a"})
		equal(t, "the time is the commit's", !all[0].Time.Before(began.Truncate(time.Microsecond)) && !all[0].Time.After(time.Now()), true)
		second, err := r.ChangeAt(all[1].ID)
		must(t, err)
		equal(t, "the second", second, all[1])
		last, err := r.LastChangeID()
		must(t, err)
		equal(t, "the last ID covers all", last >= all[2].ID, true)
	})
}

func changesByTopic(t *testing.T, s store.Store) {
	var changes []*store.Change
	var odd []string
	for i := range 700 {
		changes = append(changes, change(fmt.Sprint(i), math.MinInt64, store.Topic(1+i%2)))
		if i%2 == 1 {
			odd = slices.Insert(odd, 0, fmt.Sprint(i))
		}
	}
	addChanges(t, s, changes...)
	view(t, s, func(r store.Reader) {
		equal(t, "one topic", records(t, r.ChangesBefore(2, math.MaxInt64)), odd)
		equal(t, "resumed", records(t, r.ChangesBefore(2, collect(t, r.ChangesBefore(2, math.MaxInt64))[9].ID)), odd[10:])
		equal(t, "the lowest topic", len(collect(t, r.ChangesBefore(math.MinInt64, math.MaxInt64))), len(changes))
		equal(t, "another topic", records(t, r.ChangesBefore(3, math.MaxInt64)), nil)
	})
}

func rewritesSerialize(t *testing.T, s store.Store) {
	addChanges(t, s, change("", 1, 2, 3, 4, 5))
	var racers sync.WaitGroup
	for topic := range store.Topic(4) {
		racers.Go(func() {
			must(t, s.Update(t.Context(), func(w store.Writer) error {
				old := collect(t, w.ChangesAfter(0))[0]
				kept := slices.DeleteFunc(slices.Clone(old.Topics), func(other store.Topic) bool { return other == topic+1 })
				return w.RewriteChange(old, kept, append(slices.Clip(old.Record), 'x'))
			}))
		})
	}
	racers.Wait()
	view(t, s, func(r store.Reader) {
		equal(t, "the topic that was kept", records(t, r.ChangesBefore(5, math.MaxInt64)), []string{"xxxx"})
		equal(t, "a topic that was taken away", records(t, r.ChangesBefore(2, math.MaxInt64)), nil)
		equal(t, "the topics", collect(t, r.ChangesAfter(0))[0].Topics, []store.Topic{5})
	})
}

func historyIsTrimmed(t *testing.T, s store.Store) {
	const old = 1200
	yesterday := time.Now().Add(-24 * time.Hour).Truncate(time.Microsecond)
	var changes []*store.Change
	for id := range int64(old) {
		changes = append(changes, &store.Change{ID: id + 1, Time: yesterday.Add(-time.Duration(id%2) * time.Second), Topics: []store.Topic{7}})
	}
	addChanges(t, s, changes...)
	addChanges(t, s, change("new", 7))
	checkpoint, err := s.MakeCheckpoint(t.Context())
	must(t, err)
	trim := func(keep time.Duration, want int, left []string) {
		trimmed, err := s.TrimHistory(t.Context(), keep)
		must(t, err)
		equal(t, "trimmed", trimmed, want)
		view(t, s, func(r store.Reader) {
			equal(t, "what is left", records(t, r.ChangesAfter(0)), left)
			equal(t, "what is left of the topic", records(t, r.ChangesBefore(7, math.MaxInt64)), left)
			found, err := r.CheckpointAt(checkpoint.Time)
			must(t, err)
			equal(t, "the checkpoint is left", found != nil, left != nil)
		})
	}
	trim(time.Hour, old, []string{"new"})
	view(t, s, func(r store.Reader) {
		horizon, err := r.Horizon()
		must(t, err)
		equal(t, "the horizon", horizon, store.Horizon{ID: old, Time: yesterday})
	})
	trim(0, 1, nil)
}

func checkpointsHold(t *testing.T, s store.Store) {
	const writers, each = 4, 40
	var writing sync.WaitGroup
	for range writers {
		writing.Go(func() {
			for range each {
				addChanges(t, s, change("c"))
			}
		})
	}
	var last store.Checkpoint
	followed := 0
	follow := func() {
		next, err := s.MakeCheckpoint(t.Context())
		must(t, err)
		view(t, s, func(r store.Reader) {
			found, err := r.CheckpointAt(next.Time)
			must(t, err)
			equal(t, "the stored checkpoint", found, &next)
			for _, c := range collect(t, r.ChangesAfter(last.Through)) {
				if c.ID <= next.Through {
					followed++
				}
			}
		})
		last = next
	}
	for range each {
		follow()
	}
	writing.Wait()
	follow()
	equal(t, "the changes that were followed", followed, writers*each)
}

func changesRestore(t *testing.T, s store.Store) {
	then := time.Date(2020, 1, 2, 3, 4, 5, 6000, time.UTC)
	must(t, s.Update(t.Context(), func(w store.Writer) error { return w.RestoreHorizon(store.Horizon{ID: 50, Time: then}) }))
	addChanges(t, s, change("past the horizon"))
	restored := &store.Change{ID: 70, Time: then, Topics: []store.Topic{1}, Record: []byte("restored")}
	addChanges(t, s, restored)
	addChanges(t, s, change("new"))
	view(t, s, func(r store.Reader) {
		equal(t, "the changes", records(t, r.ChangesAfter(50)), []string{"past the horizon", "restored", "new"})
		equal(t, "the restored change", collect(t, r.ChangesBefore(1, math.MaxInt64)), []*store.Change{restored})
		horizon, err := r.Horizon()
		must(t, err)
		equal(t, "the horizon", horizon, store.Horizon{ID: 50, Time: then})
	})
}
