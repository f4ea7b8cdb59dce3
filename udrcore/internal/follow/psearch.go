package follow

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A persistentSearch is a consumer of draft-ietf-ldapext-psearch. It is sent each change
// as it was made, and not the entry's latest state.
type persistentSearch struct {
	*consumer
	ldapext.PersistentSearch
	directory *directory.Directory
}

// Persist serves a search with a persistent search control, and returns only with an error.
func (f *Feed) Persist(ctx context.Context, d *directory.Directory, client Client, request *ldapwire.SearchRequest, asked ldapext.PersistentSearch) error {
	ctx, cancel := withTimeLimit(ctx, request)
	defer cancel()
	var arrived int64
	c, err := f.newConsumer(ctx, d, client, request, func(c *consumer, r store.Reader) (err error) {
		if arrived, err = r.LastChangeID(); err != nil {
			return err
		}
		return c.content.CheckBase(r)
	})
	if err != nil {
		return err
	}
	if c.position, err = f.checkpoint(ctx, inTurn); err != nil {
		return err
	}
	c.position.Through = min(c.position.Through, arrived) // a change made during that wait is not missed
	p := &persistentSearch{c, asked, d}
	if !asked.ChangesOnly {
		err = c.scan(ctx, p.sendMatches)
	}
	if err == nil {
		err = c.follow(ctx, func(to store.Checkpoint) error {
			err := replay(ctx, c, to, p.changes, func(messages []ldapwire.Message) error { return c.send(messages...) })
			c.position = to
			return err
		})
	}
	switch {
	case errors.Is(err, errGap):
		return result.Errorf(ldapwire.AdminLimitExceeded, "%v: read the entries afresh, and search again", err)
	case errors.Is(err, errBaseMoved):
		return result.Errorf(ldapwire.AliasProblem, "%v: search again", err)
	}
	return err
}

func (p *persistentSearch) sendMatches(page []match, _ bool) error {
	var messages []ldapwire.Message
	for _, m := range page {
		messages = append(messages, ldapwire.Message{Op: m.entry})
	}
	return p.send(messages...)
}

func (p *persistentSearch) changes(r store.Reader, page []*history.Record) (messages []ldapwire.Message, covered int, err error) {
	stored, err := p.directory.Model(r)
	if err != nil {
		return nil, 0, err
	}
	for _, record := range page {
		transitions, err := p.transitions(r, record)
		if err != nil {
			return nil, 0, err
		}
		// Deletions come first, children before their parents, since they may free a name.
		start := len(messages)
		for _, t := range transitions {
			if slices.ContainsFunc(t.states[:], history.IsErased) {
				continue
			}
			kind, shown := p.classify(t)
			if kind&p.Types == 0 {
				continue
			}
			m := ldapwire.Message{Op: disclosable(stored, p.content.Select(shown))}
			if p.ReturnControls {
				previous := cmp.Or(t.states[history.Before], &store.Entry{}).DN
				m.Controls = []ldapwire.Control{{Type: ldapext.OIDEntryChange, Value: ldapext.EncodeEntryChange(kind, previous, record.ID)}}
			}
			if kind == ldapext.ChangeDelete {
				messages = slices.Insert(messages, start, m)
			} else {
				messages = append(messages, m)
			}
		}
	}
	return messages, len(page), nil
}

// classify returns what the consumer is to be told of t, or 0. An entry that comes into the
// scope or the caller's view counts as added, and one that leaves either as deleted.
func (p *persistentSearch) classify(t transition) (ldapext.ChangeTypes, *filter.Subject) {
	var visible, matching [2]*filter.Subject
	for side, state := range t.states {
		if state != nil && p.content.Covers(state.Key) {
			visible[side], matching[side] = p.content.Readable(state, t.roots[side]), p.content.Find(state, t.roots[side])
		}
	}
	before, after := visible[history.Before], visible[history.After]
	switch {
	case after == nil && matching[history.Before] != nil:
		return ldapext.ChangeDelete, before
	case matching[history.After] == nil:
		return 0, nil
	case before == nil:
		return ldapext.ChangeAdd, after
	case before.DN != after.DN:
		return ldapext.ChangeModifyDN, after
	case !reflect.DeepEqual(before.Attributes, after.Attributes):
		return ldapext.ChangeModify, after
	}
	return 0, nil
}

// disclosable leaves out what the history does not show of a recorded entry.
func disclosable(stored *model.Model, entry *ldapwire.SearchResultEntry) *ldapwire.SearchResultEntry {
	kept := entry.Attributes[:0]
	for _, a := range entry.Attributes {
		values, whole := history.Disclosable(stored, a)
		if whole || len(values) > 0 {
			kept = append(kept, ldapwire.Attribute{Type: a.Type, Values: values})
		}
	}
	entry.Attributes = kept
	return entry
}
