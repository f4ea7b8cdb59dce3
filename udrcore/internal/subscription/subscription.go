package subscription

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// configuredPrefix starts the ID of a subscription from the configuration.
const configuredPrefix = "config-"

// Subscription is one requestedData of a Subscribe that was accepted.
type Subscription struct {
	ID string
	// Owner is the front end or cluster that it was made for, and Cluster its cluster.
	Owner, Cluster string
	// Destination is who is notified, as [frontend.Roster.Recipients] takes it.
	Destination                 string
	ServiceName, OriginalEntity string
	// Named is the subtree that was asked for, and Target where that leads through
	// aliases. Both are zero if only a class was asked for.
	Named, Target Subtree
	// Class is the OID of an object class, or "".
	Class      string
	Conditions []annexa.Operation
	// Expires is zero for never.
	Expires time.Time
	// Interest is that of a configured one. It is not stored: each core has its own.
	Interest interest.Interest

	topics []string
}

// Subtree names an entry and all below it.
type Subtree struct{ DN, Key string }

func (t Subtree) contains(key string) bool { return strings.HasPrefix(key, t.Key) }

// Configured reports whether s comes from the configuration.
func (s *Subscription) Configured() bool { return strings.HasPrefix(s.ID, configuredPrefix) }

// identify returns the ID, which is the same for a request that is sent again.
func (s *Subscription) identify() string {
	var identity ber.Encoder
	identity.Strings(ber.Sequence, []string{strings.ToLower(s.Owner), s.ServiceName, s.OriginalEntity, s.Named.Key, s.Class})
	sum := sha256.Sum256(identity.Buf)
	return hex.EncodeToString(sum[:16])
}

func (s *Subscription) expired(now time.Time) bool {
	return !s.Expires.IsZero() && !s.Expires.After(now)
}

// texts lists the fields that start a record, in the order of docs/reference/formats.md.
func (s *Subscription) texts() []*string {
	return []*string{
		&s.Owner, &s.Cluster, &s.Destination, &s.ServiceName, &s.OriginalEntity,
		&s.Named.DN, &s.Named.Key, &s.Target.DN, &s.Target.Key, &s.Class,
	}
}

func (s *Subscription) encode() *store.Subscription {
	var e ber.Encoder
	for _, text := range s.texts() {
		e.String(ber.OctetString, *text)
	}
	conditions := e.Open(ber.Sequence)
	for _, condition := range s.Conditions {
		e.String(ber.OctetString, string(condition))
	}
	e.Close(conditions)
	return &store.Subscription{ID: s.ID, Topics: slices.Compact(slices.Sorted(slices.Values(s.topics))), Expires: s.Expires, Record: e.Buf}
}

// Decode reads a stored subscription. It ignores fields that follow those it knows.
func Decode(stored *store.Subscription) (*Subscription, error) {
	var err error
	d := ber.NewDecoder(string(stored.Record), &err)
	s := &Subscription{ID: stored.ID, Expires: stored.Expires, topics: stored.Topics}
	for _, text := range s.texts() {
		*text = d.String(ber.OctetString)
	}
	for conditions := d.Open(ber.Sequence); conditions.More(); {
		s.Conditions = append(s.Conditions, annexa.Operation(conditions.String(ber.OctetString)))
	}
	if err != nil {
		return nil, fmt.Errorf("the record of the subscription %s is damaged: %w", stored.ID, err)
	}
	return s, nil
}
