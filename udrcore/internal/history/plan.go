package history

import (
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A Plan is the records among which a search of the history finds all that it matches.
type Plan struct {
	Topic store.Topic
	// First and Last are IDs, and both are included.
	First, Last int64
}

// PlanFor uses the items of f that must all be true.
func PlanFor(s *schema.Schema, f ldapwire.Filter) Plan {
	p := Plan{Last: math.MaxInt64 - 1}
	p.narrow(s, f)
	return p
}

func (p *Plan) narrow(s *schema.Schema, f ldapwire.Filter) {
	is := func(name, wanted string) bool { return s.Attribute(name) == s.Attribute(wanted) }
	commit := func(name, value string) (int64, bool) {
		id, err := strconv.ParseInt(value, 10, 64)
		return id, err == nil && is(name, historyentry.AttrCommit)
	}
	switch item := f.(type) {
	case ldapwire.And:
		for _, part := range item {
			p.narrow(s, part)
		}
	case ldapwire.GreaterOrEqual:
		if id, ok := commit(item.Type, item.Value); ok {
			p.First = max(p.First, id)
		}
	case ldapwire.LessOrEqual:
		if id, ok := commit(item.Type, item.Value); ok {
			p.Last = min(p.Last, id)
		}
	case ldapwire.EqualityMatch:
		if id, ok := commit(item.Type, item.Value); ok {
			p.First, p.Last = max(p.First, id), min(p.Last, id)
		}
		if is(item.Type, historyentry.AttrSubscriber) {
			p.Topic = SubscriberTopic(strings.ToLower(item.Value))
		}
		if rdn, err := s.ParseDN(item.Value); err == nil && is(item.Type, historyentry.AttrFormerValue) && p.Topic == store.AnyTopic {
			p.Topic = formerValueTopic(rdn)
		}
	}
}

// Records yields those of the plan, the newest first.
func (p Plan) Records(r store.Reader) iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		if p.Last < max(p.First, 1) {
			return
		}
		for record, err := range Decoded(r.ChangesBefore(p.Topic, p.Last+1)) {
			if err == nil && record.ID < p.First || !yield(record, err) {
				return
			}
		}
	}
}

// Of yields the records of a topic, the newest first.
func Of(r store.Reader, topic store.Topic) iter.Seq2[*Record, error] {
	return Decoded(r.ChangesBefore(topic, math.MaxInt64))
}
