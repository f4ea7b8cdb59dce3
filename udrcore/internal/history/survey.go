package history

import (
	"maps"
	"math"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A survey is what there is to erase of a subscriber.
type survey struct {
	// records are IDs, in the order in which to erase them. Of these, notes are of earlier erasures.
	records []int64
	notes   int
	// entries has the UUIDs of those that have been the subscriber's. Their states with no
	// subscriber are erased too.
	entries map[string]bool
	// strays are left out of entries: they still exist with no subscriber, so they are no history yet.
	strays []string
}

// surveyOf covers the records before the newest note of an erasure, or with afterNote false all.
func surveyOf(from store.Reader, subscriber string, afterNote bool) (s survey, err error) {
	s.entries = map[string]bool{subscriber: true}
	end := int64(math.MaxInt64)
	for r, err := range Of(from, SubscriberTopic(subscriber)) {
		switch {
		case err != nil:
			return s, err
		case !afterNote:
			s.add(r, subscriber)
		case r.Erased == subscriber:
			end, afterNote = r.ID, false
		}
	}
	slices.Reverse(s.records)
	members, err := presentMembers(from, subscriber)
	if err != nil {
		return s, err
	}
	for _, e := range members {
		s.entries[UUID(e)] = true
	}
	unowned, err := s.unowned(from, end)
	s.records = append(unowned, s.records...) // these first, since only the subscriber's own records lead to them
	return s, err
}

func (s *survey) add(r *Record, subscriber string) {
	if s.records = append(s.records, r.ID); r.Erased != "" {
		s.notes++
	}
	for _, stray := range r.Strays {
		s.entries[stray] = true
	}
	for _, c := range r.Changes {
		if r.Subscriber(Before, c) == subscriber || r.Subscriber(After, c) == subscriber {
			s.entries[c.UUID()] = true
		}
	}
}

// unowned returns the further records before end in which one of the entries has no subscriber.
func (s *survey) unowned(from store.Reader, end int64) (ids []int64, err error) {
	for _, uuid := range slices.Sorted(maps.Keys(s.entries)) {
		e, err := present(from, unownedTopic(uuid), uuid)
		if err != nil {
			return nil, err
		}
		if isUnowned(e) {
			delete(s.entries, uuid)
			s.strays = append(s.strays, uuid)
			continue
		}
		for c, err := range from.ChangesBefore(unownedTopic(uuid), end) {
			if err != nil {
				return nil, err
			}
			if _, listed := slices.BinarySearch(s.records, c.ID); !listed {
				ids = append(ids, c.ID)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}
