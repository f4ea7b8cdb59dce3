package store

import (
	"context"
	"iter"
	"time"
)

// Notification is a message in the outbox: pending, or else parked. The store
// never looks inside its Record.
type Notification struct {
	// Destination names whom it is for, in 1 to 512 bytes of UTF-8 without NUL.
	Destination string
	// ID is its msgId: positive, and used once in the life of a store. It is above
	// that of every notification committed before its update began. IDs may have
	// gaps, and those of updates that overlap may become visible in any order.
	ID int64
	// Subscriber is a key. Those of one subscriber and destination are delivered
	// in order of ID, which is the business of whoever delivers.
	Subscriber string
	// Queued is when it was committed. It is kept to the microsecond.
	Queued time.Time
	// Parked is why it was set aside, in UTF-8 without NUL, or "" if it is pending.
	Parked string
	Record []byte
}

// ExactBacklog is the count up to which a [Backlog] is never an estimate.
const ExactBacklog = 10_000

// Backlog is what the outbox holds for one destination.
type Backlog struct {
	Destination     string
	Pending, Parked int64
	// Oldest is Queued of the pending notification with the lowest ID, or zero.
	Oldest time.Time
}

// Arrivals are pending notifications of one destination, by their IDs.
type Arrivals struct {
	IDs []int64 // in order
	// Settled is an ID at or below which no further notification can become
	// pending in this Epoch. Above it, one that commits late may yet appear.
	Settled int64
	// Epoch changes when that promise may be broken, as it is by a failover.
	Epoch int64
}

// MaxFetchBytes is about how much of records one [OutboxReader.Fetch] returns.
const MaxFetchBytes = 4 << 20

// Lanes is a set of a destination's 64 lanes, a bit for each.
type Lanes uint64

// AllLanes is the whole of a destination.
const AllLanes = ^Lanes(0)

// A Lease is how a destination's lanes are shared out.
type Lease struct {
	// Held are those of the holder that asked, and Others those of the rest.
	Held, Others Lanes
	// Holders counts all whose time is running, even if they have no lane yet.
	Holders int
}

// OutboxReader is the part of a [Reader] that reads notifications.
type OutboxReader interface {
	// Pending yields a destination's pending notifications in order of ID. It is
	// for backups and checks: it may have to pass all that was delivered before.
	Pending(destination string) iter.Seq2[*Notification, error]

	// Arrivals returns up to limit IDs, from the first greater than after.
	Arrivals(destination string, after int64, limit int) (Arrivals, error)

	// Fetch returns those of ids that are pending, in that order, and only if a
	// failover could not undo their commits. It may stop early to bound its
	// memory, and says how many of ids it has covered, which is at least one.
	Fetch(destination string, ids []int64) (found []*Notification, covered int, err error)

	// StillPending returns those of ids that are pending.
	StillPending(destination string, ids []int64) ([]int64, error)

	// Parked yields a destination's parked notifications in order of ID, from the
	// first greater than after.
	Parked(destination string, after int64) iter.Seq2[*Notification, error]

	// Backlogs returns one for each destination that has any notification, in the
	// order of their bytes. It is for metrics and backups, and not for delivery.
	Backlogs() ([]Backlog, error)

	// LastNotificationID returns a number that no ID committed so far exceeds,
	// whether or not its notification is still there.
	LastNotificationID() (int64, error)
}

// OutboxWriter is the part of a [Writer] that adds notifications.
type OutboxWriter interface {
	// Enqueue adds a notification, and leaves n as it is. With an ID of 0 the
	// store chooses one, higher with each call. A restore gives the ID, which must
	// be reserved and not in the store, and may give Parked.
	Enqueue(n *Notification) error

	// ReserveNotificationIDs makes every ID chosen from now on greater than last.
	// It is for a restore, and may take effect even if the update fails.
	ReserveNotificationIDs(last int64) error
}

// Outbox is the part of a [Store] that delivery works with. Each change is
// atomic and durable, passes over IDs that it does not find, and is no part of
// any update, so it need not be serializable with them.
type Outbox interface {
	// Watch calls wake for each destination that has pending notifications, and
	// then again soon after any process makes one pending. A call may be needless
	// or stand for many commits, but none is missed, even across an outage; a view
	// begun after it sees the work. wake must not block, and is not called once
	// Watch has returned, which it does when ctx ends or the store is closed.
	Watch(ctx context.Context, wake func(destination string))

	// Lease gives holder the sole right to deliver in the lanes that it wants, for
	// d from now by the store's clock, except those in which another holder's time
	// is still running. It loses the lanes that it no longer asks for. The holder
	// renews by asking again, and leaves with a d of 0.
	Lease(ctx context.Context, destination, holder string, want Lanes, d time.Duration) (Lease, error)

	// Acknowledge removes notifications, pending or parked.
	Acknowledge(ctx context.Context, destination string, ids []int64) error

	// Park sets pending notifications aside. reason is not empty.
	Park(ctx context.Context, destination string, ids []int64, reason string) error
}
