package history

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// topic may give two texts the same number, so whoever reads a topic checks each record.
func topic(kind, text string) store.Topic {
	sum := sha256.Sum256([]byte(kind + text))
	return store.Topic(binary.BigEndian.Uint64(sum[:]) | 1) // which is never AnyTopic
}

// SubscriberTopic lists every record that concerns the subscriber with that UUID.
func SubscriberTopic(uuid string) store.Topic { return topic("s", uuid) }

// unownedTopic lists the records in which the entry with that UUID has no subscriber.
func unownedTopic(uuid string) store.Topic { return topic("u", uuid) }

// formerValueTopic lists the records in which an entry lost the value of that RDN.
func formerValueTopic(rdn schema.DN) store.Topic { return topic("v", rdn.Key()) }

// Topics returns those that the store is to list r under.
func (r *Record) Topics(s *schema.Schema) (topics []store.Topic) {
	if r.Erased != "" {
		topics = append(topics, SubscriberTopic(r.Erased))
	}
	lastSubscriber := ""
	for _, c := range r.Changes {
		for side, state := range c.States {
			switch subscriber := r.Subscriber(Side(side), c); {
			case subscriber != "" && subscriber != lastSubscriber:
				topics, lastSubscriber = append(topics, SubscriberTopic(subscriber)), subscriber
			case isUnowned(state):
				topics = append(topics, unownedTopic(c.UUID()))
			}
		}
		for _, text := range c.FormerValues {
			if rdn, err := s.ParseDN(text); err == nil {
				topics = append(topics, formerValueTopic(rdn))
			}
		}
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

// isUnowned is true of an alias before its subscriber is added, and after that is deleted; and
// of any entry before its class is a subscriber class. It may name a person all the same.
func isUnowned(e *store.Entry) bool { return e != nil && !IsErased(e) && e.Subscriber == "" }
