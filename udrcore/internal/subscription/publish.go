package subscription

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// publishing is one commit on its way into the outbox.
type publishing struct {
	Model
	registry *Registry
	roster   *frontend.Roster
	to       store.Writer
	author   *frontend.Identity
	now      time.Time
	changes  []Change
	// byTopic has the positions of the changes that fall under each topic.
	byTopic map[string][]int
	// states has what the commit did to each key that has been asked about.
	states map[string]Change
	// members has the entries of each subscriber that context was taken from, and
	// deleted those that each has lost in the commit.
	members, deleted map[string][]Change
	// peers are the other cores, as last heard or, if peersAreFresh, as the commit has read.
	peers         []*peer.Core
	peersAreFresh bool
}

func (r *Registry) newPublishing(w store.Writer, stored *model.Model) *publishing {
	return &publishing{Model: r.within(stored), registry: r, roster: r.Gate.Roster(), to: w}
}

// Publish adds to a commit one notification for each subscription that its
// changes concern. It is the last step of the commit.
func (r *Registry) Publish(w store.Writer, stored *model.Model, author *frontend.Identity, changes []Change) error {
	if len(changes) == 0 {
		return nil
	}
	if unwatched, err := store.IsUnwatched(w); unwatched || err != nil {
		return err
	}
	p := r.newPublishing(w, stored)
	p.author, p.changes = author, net(changes)
	var topics []string
	for _, c := range p.changes {
		topics = p.appendTopics(topics, c)
	}
	slices.Sort(topics)
	found, err := w.SubscriptionsTo(slices.Compact(topics))
	if len(found) == 0 {
		return err
	}
	if err := p.prepare(); err != nil {
		return err
	}
	for _, record := range found {
		s, err := Decode(record)
		if err == nil && !s.expired(p.now) {
			err = p.publish(s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// appendTopics appends the keys at and above the entry, and all its classes.
func (m Model) appendTopics(topics []string, c Change) []string {
	topics = slices.AppendSeq(slices.Grow(topics, 12), m.path(c.Entry().Key))
	for _, e := range [...]*store.Entry{c.Before, c.After} {
		if e == nil {
			continue
		}
		for _, name := range e.Values("objectClass") {
			topics = append(topics, m.stored.Lineage(name)...)
		}
	}
	return topics
}

// prepare does the work that is worth doing only if somebody has subscribed.
func (p *publishing) prepare() (err error) {
	p.now, p.byTopic, p.states = time.Now(), map[string][]int{}, map[string]Change{}
	for i := range p.changes {
		c := &p.changes[i]
		// An alias gets its subscriber when the target is added, which may be later.
		if c.After != nil && c.After.Subscriber == "" && index.IsAlias(p.stored.Schema, c.After) {
			if c.After, err = p.to.Get(c.After.Key); err != nil {
				return err
			}
		}
		c.Before = p.withFormerSubscriber(c.Before)
		for _, topic := range p.appendTopics(nil, *c) {
			p.byTopic[topic] = append(p.byTopic[topic], i)
		}
		state := *c
		if deleted, ok := p.states[c.Entry().Key]; ok {
			state.Before = deleted.Before
		}
		p.states[c.Entry().Key] = state
	}
	return p.knowPeers(false)
}

// withFormerSubscriber gives an alias back the subscriber that it lost when its
// target was deleted, earlier in the commit. Access rules judge it by that.
func (p *publishing) withFormerSubscriber(e *store.Entry) *store.Entry {
	if e == nil || e.Subscriber != "" {
		return e
	}
	target, isAlias := index.AliasTarget(p.stored.Schema, e)
	former := p.states[target.Key()].Before
	if !isAlias || former == nil {
		return e
	}
	owned := *e
	owned.Subscriber = former.Subscriber
	return &owned
}

func (p *publishing) publish(old *Subscription) error {
	s, err := p.follow(old)
	if err != nil || p.spares(s) {
		return err
	}
	event := &Event{ServiceName: s.ServiceName, Class: s.Class, Subscription: s.ID}
	for _, c := range p.candidates(old, s) {
		// The commit may have added the alias that leads here, or deleted it.
		dn, covered := p.nameUnder(s, c.Entry())
		if !covered {
			dn, covered = p.nameUnder(old, c.Entry())
		}
		if covered && p.wants(s, c) {
			event.Changes = append(event.Changes, Object{dn, c})
		}
	}
	if len(event.Changes) == 0 {
		return nil
	}
	if err := p.addSubscribers(event, s); err != nil {
		return err
	}
	if unwanted, err := p.isUnwanted(event, s); unwanted || err != nil {
		return err
	}
	if err := p.addContext(event, s); err != nil {
		return err
	}
	return p.enqueue(event, s)
}

func (p *publishing) enqueue(event *Event, s *Subscription) error {
	if len(p.stored.Lacking) > 0 {
		event.Unknown = append(event.Unknown, event.Needs(p.Schema)...)
	}
	first := event.told()[0].Entry()
	return p.to.Enqueue(&store.Notification{
		Destination: s.Destination, Subscriber: cmp.Or(first.Subscriber, first.Key), Queued: p.now, Record: event.encode(),
	})
}

// follow resolves s again if the commit may have changed where its DN leads.
func (p *publishing) follow(s *Subscription) (*Subscription, error) {
	moved := slices.ContainsFunc(s.topics, func(topic string) bool {
		c, ok := p.states[topic]
		return ok && (topic != s.Target.Key || c.Operation() != annexa.Modify || index.IsAlias(p.stored.Schema, c.Before) || index.IsAlias(p.stored.Schema, c.After))
	})
	if !moved {
		return s, nil
	}
	next, err := p.resolve(p.to, p.roster, *s)
	if err != nil || next.Target == s.Target && slices.Equal(next.topics, s.topics) {
		return s, err
	}
	return next, p.to.PutSubscription(next.encode())
}

// spares reports whether the commit is the subscriber's own work, of which its
// application wants no news.
func (p *publishing) spares(s *Subscription) bool {
	if s.Cluster != "" {
		return p.author.SkipOwnChanges && strings.EqualFold(s.Cluster, p.author.Cluster)
	}
	return p.author.SkipOwnChanges && strings.EqualFold(s.Owner, p.author.FrontEnd())
}

// candidates returns the changes under the topics of either, in their order.
func (p *publishing) candidates(old, s *Subscription) (changes []Change) {
	var positions []int
	for _, topic := range slices.Concat(old.topics, s.topics) {
		positions = append(positions, p.byTopic[topic]...)
	}
	slices.Sort(positions)
	for _, i := range slices.Compact(positions) {
		changes = append(changes, p.changes[i])
	}
	return changes
}

func (p *publishing) wants(s *Subscription, c Change) bool {
	return slices.Contains(s.Conditions, c.Operation()) && (s.Class == "" || slices.Contains(p.appendTopics(nil, c), s.Class))
}

// addSubscribers gives an event the root entries that access rules and context need.
func (p *publishing) addSubscribers(event *Event, s *Subscription) error {
	missing := map[string]bool{}
	for _, o := range event.Changes {
		missing[cmp.Or(o.Before, o.After).Subscriber], missing[o.Entry().Subscriber] = true, true
	}
	for _, o := range event.Changes {
		if key := o.Entry().Key; o.Change == p.states[key] {
			delete(missing, key)
		}
	}
	return p.addRoots(event, s, missing)
}

// addRoots gives an event the root entries of those of the subscribers that exist.
func (p *publishing) addRoots(event *Event, s *Subscription, subscribers map[string]bool) error {
	delete(subscribers, "")
	for _, key := range slices.Sorted(maps.Keys(subscribers)) {
		root, changed := p.states[key]
		if !changed {
			e, err := p.to.Get(key)
			if err != nil {
				return err
			}
			root = Change{e, e}
		}
		if e := root.Entry(); e != nil {
			dn, _ := p.nameUnder(s, e)
			event.Subscribers = append(event.Subscribers, Object{dn, root})
		}
	}
	return nil
}
