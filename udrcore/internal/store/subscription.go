package store

import (
	"iter"
	"time"
)

// Subscription is a subscription as it is stored. The store never looks inside
// its Record.
type Subscription struct {
	// ID is its primary key: 1 to 64 bytes of printable ASCII.
	ID string
	// Topics are what it is found by: arbitrary bytes, each as long as an entry's
	// key may be, in ascending order and none twice.
	Topics []string
	// Expires is zero for never. It is kept to the microsecond.
	Expires time.Time
	Record  []byte
}

// SubscriptionReader is the part of a [Reader] that reads subscriptions. One
// that has expired is there until it is deleted.
type SubscriptionReader interface {
	// Subscription returns the one with that ID, or nil.
	Subscription(id string) (*Subscription, error)

	// SubscriptionsTo returns those that have any of the topics, each once, in
	// order of ID. Every update asks, so its cost must follow the answer and not
	// the number of subscriptions.
	SubscriptionsTo(topics []string) ([]*Subscription, error)

	// Subscriptions yields all in order of ID, from the first greater than after.
	Subscriptions(after string) iter.Seq2[*Subscription, error]

	// ExpiredSubscriptions returns up to limit IDs of those that expire at now or
	// before, the earliest first.
	ExpiredSubscriptions(now time.Time, limit int) ([]string, error)

	// CountSubscriptions is for metrics. Above 100,000 it may be an estimate.
	CountSubscriptions() (int64, error)
}

// SubscriptionWriter is the part of a [Writer] that changes subscriptions.
type SubscriptionWriter interface {
	// PutSubscription adds a subscription, or replaces the one with its ID.
	PutSubscription(s *Subscription) error

	// DeleteSubscription removes the subscription with that ID, if any.
	DeleteSubscription(id string) error
}
