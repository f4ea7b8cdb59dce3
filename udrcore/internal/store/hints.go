package store

import (
	"cmp"
	"context"
)

// The functions in this file tell a store more than it must know, so that one on
// another machine can save round trips and locks. Each is safe with any store.

type expecter interface {
	Expect(keys []string, queries []Query)
	ExpectSubscriber(key string)
}

// IsRemote reports whether [Expect] does anything for r.
func IsRemote(r Reader) bool {
	_, remote := r.(expecter)
	return remote
}

// Expect says that r is about to be asked for these entries, and for the entries
// that these queries lead to.
func Expect(r Reader, keys []string, queries ...Query) {
	if remote, ok := r.(expecter); ok {
		remote.Expect(keys, queries)
	}
}

// ExpectSubscriber says that r is about to be asked for the entries of the
// subscriber that key belongs to, if it belongs to one.
func ExpectSubscriber(r Reader, key string) {
	if remote, ok := r.(expecter); ok {
		remote.ExpectSubscriber(key)
	}
}

type glancer interface {
	Glance(key string) (*Entry, error)
}

// Glance is [Reader.Get] for an update that relies only on whether the entry
// exists, on its DN and subscriber, and on whether it is an alias. A modify of the
// entry then neither waits for that update nor makes it run again.
func Glance(r Reader, key string) (*Entry, error) {
	if g, ok := r.(glancer); ok {
		return g.Glance(key)
	}
	return r.Get(key)
}

type peeker interface {
	Peek(key string) (*Entry, error)
}

// Peek is [Reader.Get] for an update that does not rely on the answer, but only
// chooses by it what to read next. A Get of the same key gives the same answer.
func Peek(r Reader, key string) (*Entry, error) {
	if p, ok := r.(peeker); ok {
		return p.Peek(key)
	}
	return r.Get(key)
}

type surveyor interface {
	SubscribersOf(keys []string) ([]string, error)
}

// SubscribersOf returns the subscriber of the entry with each key. What it returns for a
// key that no entry has is not defined.
func SubscribersOf(r Reader, keys []string) (subscribers []string, err error) {
	if s, ok := r.(surveyor); ok {
		return s.SubscribersOf(keys)
	}
	for _, key := range keys {
		e, err := r.Get(key)
		if err != nil {
			return nil, err
		}
		subscribers = append(subscribers, cmp.Or(e, &Entry{}).Subscriber)
	}
	return subscribers, nil
}

type unwatched interface {
	IsUnwatched() (bool, error)
}

// IsUnwatched reports whether w knows at no cost that [Reader.SubscriptionsTo] would find
// nothing, whatever the topics. They then need not be worked out.
func IsUnwatched(w Writer) (bool, error) {
	if u, ok := w.(unwatched); ok {
		return u.IsUnwatched()
	}
	return false, nil
}

type holder interface{ Held() int }

// Held returns the bytes of the entries that w has read, which may stay in memory until it commits.
func Held(w Writer) int {
	if h, ok := w.(holder); ok {
		return h.Held()
	}
	return 0
}

type subjectKey struct{}

// About returns a context for an update that changes the entry with that key.
// Updates about one entry wait for each other before they take a connection.
func About(ctx context.Context, key string) context.Context {
	return context.WithValue(ctx, subjectKey{}, key)
}

// Subject returns the key that [About] has put in ctx, or "".
func Subject(ctx context.Context) string {
	key, _ := ctx.Value(subjectKey{}).(string)
	return key
}

type briefKey struct{}

// Brief returns a context for a view that is likely to read one subscriber's entries by
// their keys and no more, and whose function may be called again from its start.
func Brief(ctx context.Context) context.Context { return context.WithValue(ctx, briefKey{}, true) }

// IsBrief reports whether ctx comes from [Brief].
func IsBrief(ctx context.Context) bool { return ctx.Value(briefKey{}) != nil }

type outdated interface{ IsOutdated() bool }

// IsOutdated reports whether r reads a store of an older format.
func IsOutdated(r Reader) bool {
	o, ok := r.(outdated)
	return ok && o.IsOutdated()
}
