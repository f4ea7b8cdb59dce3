package history

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// lastState returns the newest state of an entry among the records of a topic, or nil.
func lastState(from store.Reader, topic store.Topic, uuid string) (*store.Entry, error) {
	for r, err := range Of(from, topic) {
		if err != nil {
			return nil, err
		}
		for _, c := range r.Changes {
			if c.UUID() == uuid {
				return cmp.Or(c.States[After], c.States[Before]), nil
			}
		}
		if i := slices.IndexFunc(r.Roots, func(root *store.Entry) bool { return UUID(root) == uuid }); i >= 0 {
			return r.Roots[i], nil
		}
	}
	return nil, nil
}

// present returns the entry with a UUID, if it is still where a topic's records last show it.
func present(from store.Reader, topic store.Topic, uuid string) (*store.Entry, error) {
	last, err := lastState(from, topic, uuid)
	if last == nil || IsErased(last) {
		return nil, err
	}
	store.ExpectSubscriber(from, last.Key)
	if e, err := from.Get(last.Key); err != nil || UUID(e) == uuid {
		return e, err
	}
	return nil, nil
}

// presentRoot returns the root entry of a subscriber that exists and has a history, or nil.
func presentRoot(from store.Reader, subscriber string) (*store.Entry, error) {
	for _, topic := range [...]store.Topic{SubscriberTopic(subscriber), unownedTopic(subscriber)} {
		if root, err := present(from, topic, subscriber); err != nil || IsRoot(root) {
			return root, err
		}
	}
	return nil, nil
}

func presentMembers(from store.Reader, subscriber string) ([]*store.Entry, error) {
	root, err := presentRoot(from, subscriber)
	if root == nil {
		return nil, err
	}
	return index.Members(from, root.Key, math.MaxInt)
}

// MembersAfter returns the entries that a subscriber had just after a record, parents
// first. It takes those of the present, and undoes the subscriber's later records.
func MembersAfter(from store.Reader, id int64, subscriber string) ([]*store.Entry, error) {
	now, err := presentMembers(from, subscriber)
	if err != nil {
		return nil, err
	}
	members := map[string]*store.Entry{}
	for _, e := range now {
		members[UUID(e)] = e
	}
	for r, err := range (Plan{Topic: SubscriberTopic(subscriber), First: id + 1, Last: math.MaxInt64 - 1}).Records(from) {
		if err != nil {
			return nil, err
		}
		for _, c := range r.Changes {
			if r.Subscriber(After, c) == subscriber {
				delete(members, c.UUID())
			}
			if r.Subscriber(Before, c) == subscriber {
				members[c.UUID()] = c.States[Before]
			}
		}
	}
	return slices.SortedFunc(maps.Values(members), func(a, b *store.Entry) int { return strings.Compare(a.Key, b.Key) }), nil
}
