package verify

import (
	"iter"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// exactCount is the number of subscriptions up to which a store's count is no estimate.
const exactCount = 100_000

func (c *checker) subscriptions() error {
	err := each(c, c.from.Subscriptions(""), func(s *store.Subscription) error {
		c.Subscriptions++
		if _, err := subscription.Decode(s); err != nil {
			c.fault("subscription %s: its record cannot be read", s.ID)
		}
		for _, topic := range s.Topics {
			found, err := c.from.SubscriptionsTo([]string{topic})
			if err != nil {
				return err
			}
			if _, ok := slices.BinarySearchFunc(found, s.ID, func(s *store.Subscription, id string) int { return strings.Compare(s.ID, id) }); !ok {
				c.fault("subscription %s: its topic %q does not lead to it", s.ID, topic)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	counted, err := c.from.CountSubscriptions()
	if err == nil && counted != c.Subscriptions && min(counted, c.Subscriptions) <= exactCount {
		c.fault("subscriptions: the store counts %d, and holds %d", counted, c.Subscriptions)
	}
	return err
}

func (c *checker) outbox() error {
	last, err := c.from.LastNotificationID()
	if err != nil {
		return err
	}
	backlogs, err := c.from.Backlogs()
	for _, b := range backlogs {
		if err := c.queue(b.Destination, "pending", c.from.Pending(b.Destination), b.Pending, last); err != nil {
			return err
		}
		if err := c.queue(b.Destination, "parked", c.from.Parked(b.Destination, 0), b.Parked, last); err != nil {
			return err
		}
	}
	return err
}

func (c *checker) queue(destination, state string, queue iter.Seq2[*store.Notification, error], counted, lastID int64) error {
	before := c.Notifications
	err := each(c, queue, func(n *store.Notification) error {
		c.Notifications++
		if _, err := subscription.DecodeEvent(n.Record); err != nil {
			c.fault("notification %d for %q: its record cannot be read", n.ID, destination)
		}
		if n.ID > lastID {
			c.fault("notification %d for %q: the last msgId given is %d, so this one would be given again", n.ID, destination, lastID)
		}
		return nil
	})
	if held := c.Notifications - before; err == nil && held != counted && min(held, counted) <= store.ExactBacklog {
		c.fault("notifications for %q: the store counts %d %s, and holds %d", destination, counted, state, held)
	}
	return err
}
