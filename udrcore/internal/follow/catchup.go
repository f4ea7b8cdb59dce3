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
	if err := replay(ctx, s.consumer, to, s.departures, s.sendDepartures); err != nil {
		return err
	}
	sent := map[string]bool{}
	translate := func(r store.Reader, page []*history.Record) (arrivals, int, error) {
		if len(sent) > maxRemembered {
			clear(sent)
		}
		return s.arrivals(r, page, sent)
	}
	return replay(ctx, s.consumer, to, translate, func(a arrivals) error {
		if len(a.entries) == 0 {
			return nil
		}
		if a.unwitnessed {
			if err := s.renewWitness(ctx); err != nil {
				return err
			}
		}
		return s.send(append(s.witnessed(), s.additions(a.entries)...)...)
	})
}

// witnessed returns the message that must come before any that changes the copy, unless it
// has been sent: the cookie of the same position, with the issuer's witness.
func (s *synchronisation) witnessed() []ldapwire.Message {
	if s.cookie.witness().Equal(s.issuer.witness.Time) {
		return nil
	}
	return []ldapwire.Message{s.newCookie(s.issuer.at(beforeEntries, s.position.Through))}
}

// A move is what a transition does to the content.
type move struct {
	transition
	// leaves means that the consumer must drop what it has of the entry, and arrives that
	// it needs the entry. A rename does both.
	leaves, arrives bool
	// stays means that the entry was in the content under the same name already.
	stays bool
	// formerDN is the name under which it was in the content, if that is known.
	formerDN string
	// shown is what the commit left of it in the content.
	shown *filter.Subject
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
		m := move{transition: t, shown: after, stays: before != nil && after != nil && before.DN == after.DN}
		m.leaves = before != nil && !m.stays || slices.ContainsFunc(t.states[:], history.IsErased)
		// An entry that changes hands is sent even if it looks the same. An erasure may have
		// made the consumer drop it, and its note brings back only that subscriber's entries.
		changesHands := history.UUID(t.roots[history.Before]) != history.UUID(t.roots[history.After])
		m.arrives = after != nil && (!m.stays || changesHands || !reflect.DeepEqual(s.content.Select(before), s.content.Select(after)))
		if before != nil {
			m.formerDN = before.DN
		}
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
	members, err := history.MembersAfter(r, note.ID, note.Erased)
	for _, e := range members {
		shown := s.content.Find(e, note.Roots[0])
		found := shown != nil
		// An erased change of the root may have taken the entry out of the view.
		if leaves := !found && s.content.Covers(e.Key) && s.content.View().NeedsSubscriber(); leaves || found {
			moves = append(moves, move{transition: transition{uuid: history.UUID(e), states: [...]*store.Entry{nil, e}}, leaves: leaves, arrives: found, shown: shown})
		}
	}
	return moves, err
}

// departures returns the entries that the consumer must drop, children before their parents.
func (s *synchronisation) departures(r store.Reader, page []*history.Record) (leaving []move, covered int, err error) {
	for _, record := range page {
		moves, err := s.moves(r, record)
		if err != nil {
			return nil, 0, err
		}
		moves = slices.DeleteFunc(moves, func(m move) bool { return !m.leaves })
		slices.SortStableFunc(moves, func(a, b move) int {
			return strings.Compare(keyOf(b.states[history.Before]), keyOf(a.states[history.Before]))
		})
		leaving = append(leaving, moves...)
	}
	return leaving, len(page), nil
}

// sendDepartures gives an entry's last DN too, if the consumer may know it. slapd gets only a
// set of UUIDs, since it fails on any other deletion of an entry that still has children.
func (s *synchronisation) sendDepartures(leaving []move) error {
	if len(leaving) == 0 {
		return nil
	}
	messages := s.witnessed()
	var unnamed []string
	for _, m := range leaving {
		if m.formerDN == "" || s.isSlapd() {
			unnamed = append(unnamed, m.uuid)
		} else {
			messages = append(messages, s.withState(&ldapwire.SearchResultEntry{DN: m.formerDN}, ldapext.SyncDelete, m.uuid))
		}
	}
	slices.Reverse(unnamed) // slapd deletes a set from its end
	return s.send(append(messages, s.idSet(true, unnamed)...)...)
}

func keyOf(e *store.Entry) string {
	if e == nil {
		return ""
	}
	return e.Key
}

// arrivals are the entries that a page of records has brought or changed, as they are now.
type arrivals struct {
	entries []match
	// unwitnessed means that one may have been changed after the issuer's witness.
	unwitnessed bool
}

// arrivals stops early if the entries have grown since their records.
func (s *synchronisation) arrivals(r store.Reader, page []*history.Record, sent map[string]bool) (a arrivals, covered int, err error) {
	arriving := make([][]move, len(page))
	var keys []string
	for i, record := range page {
		if arriving[i], err = s.moves(r, record); err != nil {
			return a, 0, err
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
				return a, 0, err
			}
			if size.add(e); shown == nil {
				continue
			}
			found := match{uuid: m.uuid, entry: s.content.Select(shown)}
			if m.stays && s.persisting {
				found.state = ldapext.SyncModify
			}
			a.entries, sent[m.uuid] = append(a.entries, found), true
			a.unwitnessed = a.unwitnessed || !reflect.DeepEqual(shown.Attributes, m.shown.Attributes)
		}
	}
	if a.unwitnessed {
		var last int64
		last, err = r.LastChangeID()
		a.unwitnessed = last > s.issuer.witness.Through
	}
	return a, covered, err
}

// current shows nothing of an entry that has since gone or moved on, which a later record tells of.
func (s *synchronisation) current(r store.Reader, m move) (e *store.Entry, shown *filter.Subject, err error) {
	if e, err = r.Get(m.states[history.After].Key); err != nil || history.UUID(e) != m.uuid {
		return nil, nil, err
	}
	shown, err = s.content.FindIn(r, e)
	return e, shown, err
}
