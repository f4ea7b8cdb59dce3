package history

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A Reader cuts records to what a front end may read. It applies today's access rules
// to the entries as they were.
type Reader struct {
	// Schema is that of View.
	Schema *schema.Schema
	Stored *model.Model
	View   *access.View
}

// A sight is one state of an entry, as far as the reader may see it.
type sight struct {
	*store.Entry // nil if it sees none
	grant        access.Grant
	subscriber   string
}

func (v Reader) look(r *Record, side Side, c Change) sight {
	state := c.States[side]
	if state == nil || IsErased(state) {
		return sight{}
	}
	root := r.Root(side, state)
	s := sight{Entry: state, subscriber: UUID(root)}
	if root == state {
		root = nil
	}
	if s.grant = v.View.Grant(access.Read, state, root); !s.grant.Any() {
		return sight{}
	}
	// Whose an alias is says where it leads.
	if !strings.HasPrefix(state.Key, state.Subscriber) && !v.covers(s.grant, "aliasedObjectName") {
		s.subscriber = ""
	}
	return s
}

// Show returns the changes of r of which the reader may see anything.
func (v Reader) Show(r *Record) (shown []historyentry.Change) {
	add := func(c Change, operation historyentry.Operation, before, after sight) {
		if change, told := v.describe(r, c, operation, before, after); told {
			change.Part = len(shown) + 1 // a gap would tell of what is hidden
			shown = append(shown, change)
		}
	}
	for _, c := range r.Changes {
		before, after := v.look(r, Before, c), v.look(r, After, c)
		switch {
		case before.Entry == nil && after.Entry == nil:
		case c.States[Before] == nil:
			add(c, historyentry.Add, before, after)
		case c.States[After] == nil:
			add(c, historyentry.Delete, before, after)
		case before.Entry == nil || after.Entry == nil || before.subscriber != after.subscriber:
			// Where only the owner changes, the side that has none has nothing to tell.
			_, changed := v.describe(r, c, historyentry.Modify, before, after)
			if before.Entry != nil && (changed || before.subscriber != "") {
				add(c, historyentry.Leave, before, sight{})
			}
			if after.Entry != nil && (changed || after.subscriber != "") {
				add(c, historyentry.Join, sight{}, after)
			}
		default:
			add(c, historyentry.Modify, before, after)
		}
	}
	if r.Erased != "" {
		shown = append(shown, v.showErasure(r)...)
	}
	return shown
}

// showErasure tells those who may read the subscriber, and for a deleted one the administrator.
func (v Reader) showErasure(r *Record) []historyentry.Change {
	var grant access.Grant
	if len(r.Roots) > 0 {
		grant = v.View.Grant(access.Read, r.Roots[0], nil)
	}
	if !grant.Any() && v.View != access.Unrestricted {
		return nil
	}
	change := v.heading(r, historyentry.Erase, grant)
	change.Part, change.Subscriber = 1, r.Erased
	return []historyentry.Change{change}
}

func (v Reader) heading(r *Record, operation historyentry.Operation, grant access.Grant) historyentry.Change {
	change := historyentry.Change{Commit: r.ID, Time: r.Time, Operation: operation, CorrelationID: r.CorrelationID}
	if v.View == access.Unrestricted || grant.Covers(v.Schema.Attribute("modifiersName")) {
		change.Author, change.Proxy = r.Author, r.Proxy
	}
	return change
}

// describe reports whether there is anything to tell.
func (v Reader) describe(r *Record, c Change, operation historyentry.Operation, before, after sight) (historyentry.Change, bool) {
	last := after
	if last.Entry == nil {
		last = before
	}
	change := v.heading(r, operation, last.grant)
	change.DN, change.Entry, change.Subscriber = last.DN, c.UUID(), last.subscriber
	both := before.Entry != nil && after.Entry != nil
	if both && before.DN != after.DN {
		change.Operation, change.FormerDN = historyentry.Rename, before.DN
	}
	// An attribute that is readable on one side only would seem to have come or gone.
	readable := func(name string) bool {
		return (before.Entry == nil || v.covers(before.grant, name)) && (after.Entry == nil || v.covers(after.grant, name))
	}
	change.Before = v.differing(before.Entry, after.Entry, readable, &change.Withheld)
	change.After = v.differing(after.Entry, before.Entry, readable, &change.Withheld)
	for _, rdn := range c.FormerValues {
		if name, _, _ := strings.Cut(rdn, "="); before.Entry != nil && readable(name) && !isEncrypted(v.Stored, name) {
			change.FormerValues = append(change.FormerValues, rdn)
		}
	}
	return change, !both || change.FormerDN != "" || len(change.Before)+len(change.After)+len(change.Withheld) > 0
}

// covers is true of the user attributes that grant lets the reader see.
func (v Reader) covers(grant access.Grant, name string) bool {
	description, err := v.Schema.Describe(name)
	if err != nil { // the schema has lost it, but the data is still the user's
		return grant.Whole()
	}
	return !description.Type.Operational && grant.Covers(description.Type)
}

// differing returns the readable attributes of e that other has otherwise. Either may be nil.
func (v Reader) differing(e, other *store.Entry, readable func(string) bool, withheld *[]string) (attributes []ldapwire.Attribute) {
	if e == nil {
		return nil
	}
	for _, a := range e.Attributes {
		if other != nil && sameValues(a.Values, other.Values(a.Type)) || !readable(a.Type) {
			continue
		}
		values, whole := Disclosable(v.Stored, a)
		if len(values) > 0 {
			attributes = append(attributes, ldapwire.Attribute{Type: a.Type, Values: values})
		}
		if !whole && !slices.Contains(*withheld, a.Type) {
			*withheld = append(*withheld, a.Type)
		}
	}
	return attributes
}

func sameValues(a, b []string) bool {
	return slices.Equal(a, b) || len(a) == len(b) && slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}
