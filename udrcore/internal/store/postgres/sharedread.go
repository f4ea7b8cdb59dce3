package postgres

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// Most calls read one subscriber's row and nothing else. Such a call gets it from a snapshot
// that it shares with others, and that has ended by then. If it wants more after all, it is
// run again in a transaction of its own.

var errWantsMore = errors.New("the call needs a snapshot of its own")

// mostSharedKeys bounds what one call adds to a shared read.
const mostSharedKeys = 16

// A sharedRead is one call's part in a trip.
type sharedRead struct {
	keys []string
	// forUpdate asks for the subscriptions to those keys and to the usual classes too.
	forUpdate bool

	*sharedSnapshot
}

// A sharedSnapshot is what a trip has read. Its passengers do not change it.
type sharedSnapshot struct {
	err           error
	generation    int64
	rows          map[string]*row
	topics        map[string]bool
	subscriptions []subscriptionRow
}

// usualTopics are those that updates have lately asked for, and that are no keys: classes.
type usualTopics struct{ list atomic.Pointer[[]string] }

func (u *usualTopics) get() []string {
	if list := u.list.Load(); list != nil {
		return *list
	}
	return nil
}

func (u *usualTopics) add(topics []string) {
	const most = 64
	list := slices.Clone(u.get())
	if len(list) > most {
		list = nil
	}
	for _, topic := range topics {
		if !strings.HasSuffix(topic, ",") && !slices.Contains(list, topic) && len(list) <= most {
			list = append(list, topic)
		}
	}
	u.list.Store(&list)
}

// readTogether is the trip of a link's ferry for reads.
func (l *link) readTogether(reads []*sharedRead) {
	s := &session{ctx: context.Background(), link: l, before: l.seats.takeShort, after: func() { <-l.seats.short }}
	defer s.end(errClosed)
	r, found := newReader(s, beginSnapshot), &sharedSnapshot{topics: map[string]bool{}}
	r.checkTables()
	var keys []string
	for _, read := range reads {
		read.sharedSnapshot, keys = found, append(keys, read.keys...)
		for i := 0; read.forUpdate && i < len(read.keys); i++ {
			found.topics[read.keys[i]] = true
		}
	}
	r.ask(keys...)
	if len(found.topics) > 0 {
		for _, topic := range l.usualTopics.get() {
			found.topics[topic] = true
		}
		s.queue(selectSubscriptions+byTopic, byteArrays(slices.Collect(maps.Keys(found.topics)))).Query(func(rows pgx.Rows) (err error) {
			found.subscriptions, err = pgx.CollectRows(rows, scanSubscription)
			return err
		})
	}
	s.queue(`COMMIT`)
	found.err = s.flush()
	found.generation, found.rows = r.generation, r.rows
}

// share lets r's first round trip be a shared one, if it is to ask for nothing but a few rows.
// It is called once r has queued its check of the tables.
func (r *reader) share(forUpdate bool) {
	r.plainStatements = len(r.queued.QueuedQueries)
	r.instead = func() (done bool, err error) {
		if r.shared != nil {
			return true, errWantsMore
		}
		if len(r.queued.QueuedQueries) > r.plainStatements || len(r.asked) == 0 || len(r.asked) > mostSharedKeys {
			r.instead = nil
			return false, nil
		}
		read := &sharedRead{keys: slices.Collect(maps.Keys(r.asked)), forUpdate: forUpdate}
		r.link.reads.cross(read)
		r.shared, r.generation, r.queued = read.sharedSnapshot, read.generation, pgx.Batch{}
		clear(r.asked)
		for _, key := range read.keys {
			if own := r.inherit(key); own != nil && own.owner != "" && read.rows[own.owner] != nil {
				r.inherit(own.owner)
			}
		}
		return true, read.err
	}
}

// inherit copies a shared row, since a row keeps what has been decoded of it.
func (r *reader) inherit(key string) *row {
	if r.rows[key] = r.shared.rows[key]; r.rows[key] != nil {
		r.rows[key] = new(*r.rows[key])
	}
	return r.rows[key]
}

// sharedSubscriptionsTo answers from the shared snapshot, if that covers the topics.
func (w *writer) sharedSubscriptionsTo(topics []string) (found []*store.Subscription, err error) {
	if slices.ContainsFunc(topics, func(topic string) bool { return !w.shared.topics[topic] }) {
		w.link.usualTopics.add(topics)
		w.err = errWantsMore
		return nil, w.err
	}
	for _, row := range w.shared.subscriptions {
		if slices.ContainsFunc(row.Topics, func(topic string) bool { return slices.Contains(topics, topic) }) {
			w.noteSubscription(&row)
			found = append(found, &row.Subscription)
		}
	}
	return found, nil
}
