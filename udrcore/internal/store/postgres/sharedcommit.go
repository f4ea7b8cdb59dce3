package postgres

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Updates that only change the attributes of different subscribers are committed together,
// as if they were one. If that fails a check or meets a lock, each is sent again by itself,
// so none shares the fate of another's conflict.

var errGoAlone = errors.New("the update must be committed by itself")

// A sharedCommit is one update's part in a trip.
type sharedCommit struct {
	w     *writer
	steps map[string]rowStep
	err   error
}

// mayShareCommit reports whether all that w has read and written is rows, subscriptions that
// it only reads, notifications and new changes of the history.
func (w *writer) mayShareCommit() bool {
	const mostBytes = 64 << 10
	size := 0
	for _, n := range w.notifications {
		size += len(n.Record)
	}
	return w.shared != nil && size <= mostBytes && len(w.terms)+len(w.meta)+len(w.subscriptions) == 0 && w.reservedID == nil && w.horizon == nil &&
		!slices.ContainsFunc(w.ids, func(id int64) bool { return id != 0 })
}

// commitShared gives the outcome of w's commit.
func (w *writer) commitShared(steps map[string]rowStep, lockWait time.Duration) error {
	for key, step := range steps { // here, on the update's own processor
		if len(step.entries) > 0 {
			step.encoded = encodeRow(step.entries)
			steps[key] = step
		}
	}
	if err := w.ctx.Err(); err != nil {
		return err
	}
	c := &sharedCommit{w: w, steps: steps, err: errGoAlone}
	if w.link.commits.cross(c); !errors.Is(c.err, errGoAlone) {
		return c.err
	}
	w.queueCommit(steps, lockWait)
	return w.commit()
}

// A party is the updates of one commit.
type party struct {
	writer
	steps   map[string]rowStep
	members []*sharedCommit
	// subscribed has, for each topic, the sum of the digests of the subscriptions that were seen.
	subscribed map[string]int64
}

// commitTogether is the trip of a link's ferry for commits.
func (l *link) commitTogether(commits []*sharedCommit) {
	p := party{steps: map[string]rowStep{}, subscribed: map[string]int64{}}
	p.session, p.generation = l.writing(context.Background()), commits[0].w.generation
	p.topics, p.digests = map[string]bool{}, map[int64]time.Time{}
	for _, c := range commits {
		p.admit(c)
	}
	wait := lockTry
	if len(p.members) == 1 {
		wait = lockWait
	}
	p.queueCommit(p.steps, wait)
	err := p.commit()
	if len(p.members) > 1 && (errors.Is(err, errConflict) || errors.Is(err, errLocked)) {
		return
	}
	for _, c := range p.members {
		c.err = err
	}
}

// admit leaves out an update that shares a row with a member, or has seen another model or
// other subscriptions. One list of what was seen would hide what either has missed.
func (p *party) admit(c *sharedCommit) {
	w, subscribed := c.w, c.w.subscribedByTopic()
	for key := range c.steps {
		if _, taken := p.steps[key]; taken {
			return
		}
	}
	for topic, sum := range subscribed {
		if theirs, seen := p.subscribed[topic]; seen && theirs != sum {
			return
		}
	}
	if w.generation != p.generation {
		return
	}
	maps.Copy(p.steps, c.steps)
	maps.Copy(p.subscribed, subscribed)
	maps.Copy(p.topics, w.topics)
	maps.Copy(p.digests, w.digests)
	p.readMeta, p.notifications, p.members = p.readMeta || w.readMeta, append(p.notifications, w.notifications...), append(p.members, c)
	for i, record := range w.records {
		change := &store.Change{Record: record}
		for _, topic := range w.allTopics[w.firsts[i]-1 : w.lasts[i]] {
			change.Topics = append(change.Topics, store.Topic(topic))
		}
		p.add(change, nil)
	}
}

// subscribedByTopic counts an expiry too, since the update may have taken one for ended that
// another has seen renewed.
func (w *writer) subscribedByTopic() map[string]int64 {
	sums := make(map[string]int64, len(w.topics))
	for topic := range w.topics {
		sums[topic] = 0
	}
	for _, row := range w.shared.subscriptions {
		for _, topic := range row.Topics {
			if w.topics[topic] {
				sums[topic] += row.digest + row.revision
			}
		}
	}
	return sums
}
