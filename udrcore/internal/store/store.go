package store

import (
	"context"
	"errors"
	"iter"
)

var (
	// ErrUnavailable means that the store cannot serve, and changed nothing.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrBusy means that the store has too much to do, and changed nothing.
	ErrBusy = errors.New("the store is busy")
	// ErrOutcomeUnknown means that a commit was started and not confirmed.
	ErrOutcomeUnknown = errors.New("the outcome of the commit is unknown")
)

// Store holds one directory. Its methods are safe for concurrent use.
type Store interface {
	Outbox
	History

	// View calls fn once, on a snapshot that has every commit acknowledged so
	// far and nothing that a crash could undo. It returns the error of fn.
	// Only under a [Brief] context may fn be called again. However long fn takes, it holds up no commit.
	View(ctx context.Context, fn func(Reader) error) error

	// Update calls fn as if no other update were running. If fn returns nil,
	// its writes are durable when Update returns nil; if not, none is made and
	// Update returns the error of fn. Updates of one subscriber take turns.
	//
	// A store whose updates run side by side holds them to what they have read,
	// with two rules for fn. To add an entry to a subtree or to a look-up that
	// another update relies on, fn must read an entry that the other writes: the
	// parent, or an alias's target. And a value is kept unique by [Term.Unique].
	//
	// Once an update has put a subscription or a meta record, every update that
	// commits later has seen it.
	//
	// fn may be called again after a conflict, and on another goroutine. It must
	// start afresh each time, and wait for nothing but its Writer.
	Update(ctx context.Context, fn func(Writer) error) error

	// Ping reports why the store would refuse an update, or nil.
	Ping(ctx context.Context) error

	// Close waits for running calls. Later ones fail with ErrUnavailable.
	Close() error
}

// Reader reads one state of the store. It is for one goroutine, and valid until
// the function that it was given to returns; what it has returned stays valid.
// Its methods may be called inside a loop over one of its sequences, which end
// after their first error.
type Reader interface {
	SubscriptionReader
	OutboxReader
	HistoryReader

	// Get returns the entry with that key, or nil.
	Get(key string) (*Entry, error)

	// HasChildren reports whether any entry lies below key.
	HasChildren(key string) (bool, error)

	// Children yields the entries whose Parent is key, in key order, from the
	// first whose key is greater than after. That is "", or what a child's key could be.
	Children(key, after string) iter.Seq2[*Entry, error]

	// Subtree yields the entries whose keys start with key, in key order, from
	// the first whose key is greater than after. The empty key covers them all.
	Subtree(key, after string) iter.Seq2[*Entry, error]

	// Lookup yields the postings that q selects, by value and then by key.
	Lookup(q Query) iter.Seq2[Posting, error]

	// Meta returns the record of that name, or "". Such records hold what the
	// directory notes about itself, such as which indexes are complete.
	Meta(name string) (string, error)
}

// ProgressPrefix starts the name of a meta record that notes how far a long job has
// come. No update is held to such a record, so it can change often at no cost to
// the others.
const ProgressPrefix = "progress:"

// Writer changes the store, and reads its own writes, other than notifications and
// counts. Whether a sequence that is already running sees them is not defined.
type Writer interface {
	Reader
	SubscriptionWriter
	OutboxWriter
	HistoryWriter

	// Put adds an entry, or replaces the one with its key.
	Put(e *Entry) error

	// Delete removes the entry with that key, if any, but not its postings.
	Delete(key string) error

	// Index makes the terms of add lead to e, and those of remove no longer.
	// It is no error if that is so already. The postings of add take e's subscriber.
	Index(e *Entry, add, remove []Term) error

	// SetMeta writes a record for [Reader.Meta]. The empty value removes it.
	SetMeta(name, value string) error
}

// ErrOutdated is the error of opening a store that has an older format, if it was
// not to be migrated.
var ErrOutdated = errors.New("the store has an older format")
