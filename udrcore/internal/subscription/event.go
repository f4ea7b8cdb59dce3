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
	for _, o := range e.Changes {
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
	for _, o := range e.Changes {
		for _, pair := range [...][2]*store.Entry{{o.Before, o.After}, {o.After, o.Before}} {
			if pair[0] == nil {
				continue
			}
			other, changed := cmp.Or(pair[1], &store.Entry{}), *pair[0]
			changed.Attributes = slices.DeleteFunc(slices.Clone(changed.Attributes), func(a ldapwire.Attribute) bool {
				return a.Type != "objectClass" && slices.Equal(a.Values, other.Values(a.Type))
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

// encode lays out e as docs/reference/formats.md describes.
func (e *Event) encode() []byte {
	out := &ber.Encoder{Buf: make([]byte, 0, 1536)}
	out.String(ber.OctetString, e.ServiceName)
	out.String(ber.OctetString, e.Class)
	for _, objects := range [...][]Object{e.Changes, e.Subscribers} {
		list := out.Open(ber.Sequence)
		for _, o := range objects {
			object := out.Open(ber.Sequence)
			out.String(ber.OctetString, o.DN)
			if o.Before == o.After {
				store.EncodeState(out, tagUnchanged, o.After)
			} else {
				store.EncodeState(out, tagBefore, o.Before)
				store.EncodeState(out, tagAfter, o.After)
			}
			out.Close(object)
		}
		out.Close(list)
	}
	if len(e.Unknown) > 0 {
		list := out.Open(ber.Set)
		for _, name := range e.Unknown {
			out.String(ber.OctetString, string(name))
		}
		out.Close(list)
	}
	return out.Buf
}

// DecodeEvent reads the record of a notification. It ignores fields that follow
// those it knows.
func DecodeEvent(record []byte) (*Event, error) {
	var err error
	d := ber.NewDecoder(string(record), &err)
	e := &Event{ServiceName: d.String(ber.OctetString), Class: d.String(ber.OctetString)}
	for _, objects := range [...]*[]Object{&e.Changes, &e.Subscribers} {
		for list := d.Open(ber.Sequence); list.More(); {
			*objects = append(*objects, decodeObject(list.Open(ber.Sequence)))
		}
	}
	if d.Peek() == ber.Set {
		for _, name := range d.Strings(ber.Set) {
			e.Unknown = append(e.Unknown, model.Name(name))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the record of the notification is damaged: %w", err)
	}
	return e, nil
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
