package store

import (
	"context"
	"iter"
	"time"
)

// Change is one record of the history. The store never looks inside its Record.
type Change struct {
	// ID is positive, and above that of every change which the update has seen the
	// effect of. IDs may have gaps, and those of updates that overlap may become
	// visible in any order.
	ID int64
	// Time is that of the commit, by the store's clock and to the microsecond.
	Time time.Time
	// Topics are what it is found by, in ascending order and none twice.
	Topics []Topic
	Record []byte
}

// A Topic is the hash of something that changes are found by.
type Topic int64

// AnyTopic selects every change. No change has it.
const AnyTopic Topic = 0

// A Horizon is the highest ID and the latest time among the changes that have been
// trimmed. The history is whole after both.
type Horizon struct {
	ID   int64
	Time time.Time // zero if none has been trimmed
}

// A Checkpoint is a durable note that no change up to an ID can still appear. A store
// that has the note has all those changes too, or has trimmed them.
type Checkpoint struct {
	// Time names it, and is a whole millisecond.
	Time    time.Time
	Through int64
}

// HistoryReader is the part of a [Reader] that reads changes.
type HistoryReader interface {
	// ChangesAfter yields the changes with an ID greater than id, lowest first.
	ChangesAfter(id int64) iter.Seq2[*Change, error]

	// ChangesBefore yields those of a topic with an ID less than id, highest first.
	// Its cost follows the answer, and not the size of the history.
	ChangesBefore(topic Topic, id int64) iter.Seq2[*Change, error]

	// ChangeAt returns the change with that ID, or nil.
	ChangeAt(id int64) (*Change, error)

	// LastChangeID returns a number that no ID committed so far exceeds.
	LastChangeID() (int64, error)

	Horizon() (Horizon, error)

	// CheckpointAt returns the checkpoint of that time, or nil. A store forgets its
	// checkpoints when it may have lost commits, as in a restore or a failover.
	CheckpointAt(t time.Time) (*Checkpoint, error)
}

// HistoryWriter is the part of a [Writer] that writes changes. An update does not
// read the changes that it has written.
type HistoryWriter interface {
	// AddChange leaves c as it is. With an ID of 0 the store chooses the ID, higher
	// with each call, and the time. A restore gives both.
	AddChange(c *Change) error

	// RewriteChange gives a change that the update has read another record, and
	// takes away those of its topics that are not among topics.
	RewriteChange(old *Change, topics []Topic, record []byte) error

	// RestoreHorizon sets the horizon of a store that is being restored.
	RestoreHorizon(h Horizon) error
}

// History is the part of a [Store] that keeps the history up. Its methods are no part
// of any update.
type History interface {
	// MakeCheckpoint returns one that covers every commit acknowledged so far. It
	// may wait for the commits that are running; they do not wait for it.
	MakeCheckpoint(ctx context.Context) (Checkpoint, error)

	// TrimHistory removes the changes and checkpoints that are older than keep, a few
	// at a time, and returns the number of changes.
	TrimHistory(ctx context.Context, keep time.Duration) (int, error)
}
