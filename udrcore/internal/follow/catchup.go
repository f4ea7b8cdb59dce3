package follow

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// maxRemembered bounds the entries that one catch-up knows it has sent. Past that it
// starts afresh, and may send an entry again.
const maxRemembered = 8192

// catchUp sends what has changed between the position and a checkpoint.
//
// The consumer may have some of that already, from a search that was cut off. So nothing
// is replayed as it happened. First every entry that has left the content or its name is
// deleted, and then each that has come or changed is sent as it is now. No entry then goes
// back in time, or to a name that another still has in the consumer's copy.
func (s *synchronisation) catchUp(ctx context.Context, to store.Checkpoint) error {
	if err := s.replay(ctx, to, s.departures); err != nil {
		return err
	}
	sent := map[string]bool{}
	return s.replay(ctx, to, func(r store.Reader, page []*history.Record) ([]ldapwire.Message, int, error) {
		if len(sent) > maxRemembered {
			clear(sent)
		}
		return s.arrivals(r, page, sent)
	})
}

// A move is what a transition does to the content.
type move struct {
	transition
	// leaves means that the consumer must drop what it has of the entry, and arrives that
	// it needs the entry. A rename does both.
	leaves, arrives bool
	// stays means that the entry was in the content under the same name already.
	stays bool
}

// moves returns those of a record, parents first.
func (s *synchronisation) moves(r store.Reader, record *history.Record) ([]move, error) {
	if record.Erased != "" {
		return s.movesAfterErasure(r, record)
	}
	transitions, err := s.transitions(r, record)
	var moves []move
	for _, t := range transitions {
		before := s.content.Find(t.states[history.Before], t.roots[history.Before])
		after := s.content.Find(t.states[history.After], t.roots[history.After])
		m := move{transition: t, stays: before != nil && after != nil && before.DN == after.DN}
		m.leaves = before != nil && !m.stays || slices.ContainsFunc(t.states[:], history.IsErased)
		m.arrives = after != nil && (!m.stays || !reflect.DeepEqual(s.content.Select(before), s.content.Select(after)))
		if m.leaves || m.arrives {
			moves = append(moves, m)
		}
	}
	return moves, err
}

// movesAfterErasure sends a subscriber that still exists afresh. The erased records
// before the note could only make the consumer drop its entries.
func (s *synchronisation) movesAfterErasure(r store.Reader, note *history.Record) (moves []move, err error) {
	if len(note.Roots) == 0 {
		return nil, nil
	}
	members, err := membersAfter(r, note.ID, note.Erased)
	for _, e := range members {
		found := s.content.Find(e, note.Roots[0]) != nil
		// An erased change of the root may have taken the entry out of the view.
		if leaves := !found && s.content.Covers(e.Key) && s.content.View().NeedsSubscriber(); leaves || found {
			moves = append(moves, move{transition: transition{uuid: history.UUID(e), states: [...]*store.Entry{nil, e}}, leaves: leaves, arrives: found})
		}
	}
	return moves, err
}

// departures names an entry by its DN only while the consumer is in step, and the entry has
// given up that name. Its children have then gone before it. slapd fails on such a message
// for an entry that has children, and takes a set of UUIDs in any case.
func (s *synchronisation) departures(r store.Reader, page []*history.Record) (messages []ldapwire.Message, covered int, err error) {
	var unnamed []string
	flush := func() {
		slices.Reverse(unnamed) // slapd deletes a set from its end
		messages, unnamed = append(messages, s.idSet(true, unnamed)...), nil
	}
	for _, record := range page {
		moves, err := s.moves(r, record)
		if err != nil {
			return nil, 0, err
		}
		moves = slices.DeleteFunc(moves, func(m move) bool { return !m.leaves })
		slices.SortStableFunc(moves, func(a, b move) int {
			return strings.Compare(keyOf(b.states[history.Before]), keyOf(a.states[history.Before]))
		})
		for _, m := range moves {
			before := m.states[history.Before]
			if !s.persisting || keyOf(before) == "" || keyOf(before) == keyOf(m.states[history.After]) || history.IsErased(m.states[history.After]) {
				unnamed = append(unnamed, m.uuid)
				continue
			}
			flush()
			messages = append(messages, s.withState(&ldapwire.SearchResultEntry{DN: before.DN}, ldapext.SyncDelete, m.uuid))
		}
	}
	flush()
	return messages, len(page), nil
}

func keyOf(e *store.Entry) string {
	if e == nil {
		return ""
	}
	return e.Key
}

// arrivals stops early if the entries have grown since their records.
func (s *synchronisation) arrivals(r store.Reader, page []*history.Record, sent map[string]bool) (messages []ldapwire.Message, covered int, err error) {
	arriving := make([][]move, len(page))
	var keys []string
	for i, record := range page {
		if arriving[i], err = s.moves(r, record); err != nil {
			return nil, 0, err
		}
		arriving[i] = slices.DeleteFunc(arriving[i], func(m move) bool { return !m.arrives || sent[m.uuid] })
		for _, m := range arriving[i] {
			keys = append(keys, m.states[history.After].Key)
		}
	}
	store.Expect(r, keys)
	for size := (pageSize{}); covered < len(page) && size.bytes < pageBytes; covered++ {
		for _, m := range arriving[covered] {
			if sent[m.uuid] {
				continue
			}
			e, shown, err := s.current(r, m)
			if err != nil {
				return nil, 0, err
			}
			state := ldapext.SyncAdd
			if m.stays && s.persisting {
				state = ldapext.SyncModify
			}
			if size.add(e); shown != nil {
				messages, sent[m.uuid] = append(messages, s.withState(s.content.Select(shown), state, m.uuid)), true
			}
		}
	}
	return messages, covered, nil
}

// current shows nothing of an entry that has since gone or moved on, which a later record tells of.
func (s *synchronisation) current(r store.Reader, m move) (e *store.Entry, shown *filter.Subject, err error) {
	if e, err = r.Get(m.states[history.After].Key); err != nil || history.UUID(e) != m.uuid {
		return nil, nil, err
	}
	shown, err = s.content.FindIn(r, e)
	return e, shown, err
}
