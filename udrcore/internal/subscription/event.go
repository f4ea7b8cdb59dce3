package subscription

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Event is what one commit means to one subscription: the record of a
// notification. It has whole entries, because what a front end may read is decided
// when it is sent, and an access rule's filter may look at any attribute.
type Event struct {
	ServiceName string
	// Class is that of the subscription, as an OID, or "".
	Class   string
	Changes []Object
	// Subscribers are the root entries of those that Changes belong to, unless
	// they are in Changes themselves.
	Subscribers []Object
	// Unknown are the attribute types and classes of Changes that the core which made
	// them did not know either.
	Unknown []model.Name
	// Subscription is the ID of the one that it is for. Older records lack it.
	Subscription string
	// Context are further entries of those subscribers, for their attributes that are
	// context. One that the commit has deleted has only its state before.
	Context []Object
	// Current is set once the event has been parked and sent again. Its Changes are
	// the entries that bore the notified names then, and it has their subscribers and
	// context. Those are what is told; the first changes say what to tell of them.
	Current *Event
}

// Roots has subscribers' root entries by key.
type Roots map[string]Object

// Roots returns those that the event has.
func (e *Event) Roots() Roots {
	roots := Roots{}
	for _, o := range slices.Concat(e.Changes, e.Subscribers) {
		if entry := o.Entry(); entry.Key == entry.Subscriber {
			roots[entry.Key] = o
		}
	}
	return roots
}

// Of returns the states of e's root, which are nil if e is a root itself or has none.
func (roots Roots) Of(e *store.Entry) Change {
	if e.Subscriber == e.Key {
		return Change{}
	}
	return roots[e.Subscriber].Change
}

// LivesOn reports whether a subscriber is gone, and is another of the roots under a new name.
func (roots Roots) LivesOn(subscriber string) bool {
	former := roots[subscriber]
	if former.After != nil || former.Before == nil {
		return false
	}
	for _, root := range roots {
		if root.After != nil && slices.Equal(root.After.Values("entryUUID"), former.Before.Values("entryUUID")) {
			return true
		}
	}
	return false
}

// told returns the objects of the changes, and those that take their place.
func (e *Event) told() []Object {
	if e.Current == nil {
		return e.Changes
	}
	return slices.Concat(e.Current.Changes, e.Changes)
}

// Object is a change, under the DN by which the subscription knows its entry.
type Object struct {
	DN string
	Change
}

// Keys returns what the event is ordered by: the subscribers that it touches, each
// entry that lies in no subscriber's subtree, and each name that is notified, which
// may belong or lead to another subscriber in the next event.
func (e *Event) Keys() (keys []string) {
	for _, o := range e.told() {
		keys = append(keys, strings.ToLower(o.DN))
		for _, state := range [...]*store.Entry{o.Before, o.After} {
			if state == nil {
				continue
			}
			if state.Subscriber != "" {
				keys = append(keys, state.Subscriber)
			}
			if state.Subscriber == "" || !strings.HasPrefix(state.Key, state.Subscriber) {
				keys = append(keys, state.Key)
			}
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// Needs returns what a core with the schema s lacks to judge and tell the changes:
// the types of attributes that changed, and the classes of the entries.
func (e *Event) Needs(s *schema.Schema) (names []model.Name) {
	for _, o := range e.told() {
		for _, pair := range [...][2]*store.Entry{{o.Before, o.After}, {o.After, o.Before}} {
			if pair[0] == nil {
				continue
			}
			other, changed := cmp.Or(pair[1], &store.Entry{}), *pair[0]
			changed.Attributes = slices.DeleteFunc(slices.Clone(changed.Attributes), func(a ldapwire.Attribute) bool {
				return a.Type != "objectClass" && !o.IsRestated() && slices.Equal(a.Values, other.Values(a.Type))
			})
			names = append(names, model.Unknown(s, &changed)...)
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(n model.Name) bool { return slices.Contains(e.Unknown, n) })
}

// The tags of an object's states.
const (
	tagBefore = ber.Context | ber.Constructed | iota
	tagAfter
	tagUnchanged
)

// The tags of the fields that an event need not have.
const (
	tagSubscription = ber.Context
	tagContext      = ber.Context | ber.Constructed | 1
	tagCurrent      = ber.Context | ber.Constructed | 2
)

// encode lays out e as docs/reference/formats.md describes.
func (e *Event) encode() []byte {
	out := &ber.Encoder{Buf: make([]byte, 0, 1536)}
	out.String(ber.OctetString, e.ServiceName)
	out.String(ber.OctetString, e.Class)
	encodeObjects(out, ber.Sequence, e.Changes)
	encodeObjects(out, ber.Sequence, e.Subscribers)
	if len(e.Unknown) > 0 {
		list := out.Open(ber.Set)
		for _, name := range e.Unknown {
			out.String(ber.OctetString, string(name))
		}
		out.Close(list)
	}
	if e.Subscription != "" {
		out.String(tagSubscription, e.Subscription)
	}
	if len(e.Context) > 0 {
		encodeObjects(out, tagContext, e.Context)
	}
	if e.Current != nil {
		current := out.Open(tagCurrent)
		for _, objects := range [...][]Object{e.Current.Changes, e.Current.Subscribers, e.Current.Context} {
			encodeObjects(out, ber.Sequence, objects)
		}
		out.Close(current)
	}
	return out.Buf
}

func encodeObjects(out *ber.Encoder, tag byte, objects []Object) {
	list := out.Open(tag)
	for _, o := range objects {
		object := out.Open(ber.Sequence)
		out.String(ber.OctetString, o.DN)
		if o.IsRestated() {
			store.EncodeState(out, tagUnchanged, o.After)
		} else {
			store.EncodeState(out, tagBefore, o.Before)
			store.EncodeState(out, tagAfter, o.After)
		}
		out.Close(object)
	}
	out.Close(list)
}

// DecodeEvent reads the record of a notification. It ignores fields that follow
// those it knows.
func DecodeEvent(record []byte) (*Event, error) {
	var err error
	d := ber.NewDecoder(string(record), &err)
	e := &Event{ServiceName: d.String(ber.OctetString), Class: d.String(ber.OctetString)}
	e.Changes, e.Subscribers = decodeObjects(&d, ber.Sequence), decodeObjects(&d, ber.Sequence)
	if d.Peek() == ber.Set {
		for _, name := range d.Strings(ber.Set) {
			e.Unknown = append(e.Unknown, model.Name(name))
		}
	}
	e.Subscription = d.OptionalString(tagSubscription)
	if d.Peek() == tagContext {
		e.Context = decodeObjects(&d, tagContext)
	}
	if d.Peek() == tagCurrent {
		current := d.Open(tagCurrent)
		e.Current = &Event{Changes: decodeObjects(&current, ber.Sequence), Subscribers: decodeObjects(&current, ber.Sequence), Context: decodeObjects(&current, ber.Sequence)}
	}
	if err != nil {
		return nil, fmt.Errorf("the record of the notification is damaged: %w", err)
	}
	return e, nil
}

func decodeObjects(d *ber.Decoder, tag byte) (objects []Object) {
	for list := d.Open(tag); list.More(); {
		objects = append(objects, decodeObject(list.Open(ber.Sequence)))
	}
	return objects
}

func decodeObject(d ber.Decoder) Object {
	o := Object{DN: d.String(ber.OctetString)}
	if o.After = store.DecodeState(&d, tagUnchanged); o.After != nil {
		o.Before = o.After
		return o
	}
	o.Before = store.DecodeState(&d, tagBefore)
	if o.After = store.DecodeState(&d, tagAfter); o.Entry() == nil {
		d.Fail(ber.ErrTruncated)
	}
	return o
}
