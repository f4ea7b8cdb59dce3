package postgres

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const commitParameters, recordParameters = 43, 9

var (
	callCommit = "SELECT udgate_commit" + parameters(1, commitParameters)
	// The function in FROM runs first.
	callCommitAndRecord = "SELECT udgate_record" + parameters(commitParameters+1, recordParameters) + " FROM udgate_commit" + parameters(1, commitParameters)
)

func parameters(first, count int) string {
	var list []string
	for i := range count {
		list = append(list, fmt.Sprint("$", first+i))
	}
	return "(" + strings.Join(list, ", ") + ")"
}

func (w *writer) queueCommit(steps map[string]rowStep, lockWait time.Duration) {
	if arguments := w.commitArguments(steps, lockWait); w.writesHistory() {
		w.queue(callCommitAndRecord, append(arguments, w.historyArguments()...)...)
	} else {
		w.queue(callCommit, arguments...)
	}
}

// commitArguments returns those of udgate_commit. Each list is in a fixed order, so
// that two commits do not take their locks crosswise.
func (w *writer) commitArguments(steps map[string]rowStep, lockWait time.Duration) []any {
	var generation *int64
	if w.readMeta {
		generation = &w.generation
	}
	return slices.Concat(
		[]any{w.link.tables.oid, w.link.tables.version, generation, fmt.Sprint(lockWait.Milliseconds())},
		rowArguments(steps), w.spanArguments(steps), w.lookupArguments(), w.termArguments(),
		w.subscriptionArguments(), w.topicArguments(), w.metaArguments(), w.outboxArguments())
}

func rowArguments(steps map[string]rowStep) []any {
	var keys, owners, entries [][]byte
	var actions []string
	var seen []*int64
	var versions []int64
	var distributions []int32
	for _, key := range slices.Sorted(maps.Keys(steps)) {
		step := steps[key]
		var owner []byte
		var distribution int32
		encoded := step.encoded
		if len(step.entries) > 0 {
			if owner, distribution = nullable(ownerOf(step.entries[0])), distributionOf(step.entries[0]); encoded == nil {
				encoded = encodeRow(step.entries)
			}
		}
		keys, actions, seen, versions = append(keys, []byte(key)), append(actions, string(step.action)), append(seen, step.seen), append(versions, step.nextVersion())
		distributions, owners, entries = append(distributions, distribution), append(owners, owner), append(entries, encoded)
	}
	return []any{keys, actions, seen, versions, distributions, owners, entries}
}

// nullable makes SQL's NULL of an empty text.
func nullable(text string) []byte {
	if text == "" {
		return nil
	}
	return []byte(text)
}

// notNull keeps an empty record from becoming SQL's NULL.
func notNull(record []byte) []byte { return append([]byte{}, record...) }

// spanArguments gives the size that each span has after the update's own writes.
func (w *writer) spanArguments(steps map[string]rowStep) []any {
	var starts, ends [][]byte
	var sizes []int32
	for _, s := range w.spans {
		for key, step := range steps {
			switch {
			case step.action == insertRow && s.contains(key):
				s.size++
			case step.action == deleteRow && s.contains(key):
				s.size--
			}
		}
		starts, ends, sizes = append(starts, []byte(s.start)), append(ends, []byte(s.end)), append(sizes, int32(s.size))
	}
	return []any{starts, ends, sizes}
}

func (w *writer) lookupArguments() []any {
	var indexes []string
	var values [][]byte
	var sizes []int32
	for t, size := range w.lookups {
		indexes, values, sizes = append(indexes, shortName(t.Index)), append(values, []byte(t.Value)), append(sizes, int32(size))
	}
	return []any{indexes, values, sizes}
}

func compareTerms(a, b store.Term) int {
	return cmp.Or(strings.Compare(a.Index, b.Index), strings.Compare(a.Value, b.Value))
}

func (w *writer) termArguments() []any {
	var indexes []string
	var values, keys [][]byte
	var distributions []pgtype.Int4
	var unique []bool
	for _, t := range slices.SortedFunc(maps.Keys(w.terms), compareTerms) {
		for key, p := range w.terms[t] {
			indexes, values, keys = append(indexes, shortName(t.Index)), append(values, []byte(t.Value)), append(keys, []byte(key))
			distributions, unique = append(distributions, pgtype.Int4{Int32: p.distribution, Valid: p.added}), append(unique, p.unique)
		}
	}
	return []any{indexes, values, keys, distributions, unique}
}

func (w *writer) subscriptionArguments() []any {
	var ids []string
	var seen []pgtype.Int8
	var expiries []pgtype.Timestamptz
	var records, topics [][]byte
	var firsts, lasts []int32
	for _, id := range slices.Sorted(maps.Keys(w.subscriptions)) {
		revision, read := w.revisions[id]
		var expires time.Time
		var record []byte
		firsts = append(firsts, int32(len(topics)+1))
		if s := w.subscriptions[id]; s != nil {
			expires, record, topics = s.Expires, notNull(s.Record), append(topics, byteArrays(s.Topics)...)
		}
		ids, seen, lasts = append(ids, id), append(seen, pgtype.Int8{Int64: revision, Valid: read}), append(lasts, int32(len(topics)))
		expiries, records = append(expiries, pgtype.Timestamptz{Time: expires, Valid: !expires.IsZero()}), append(records, record)
	}
	return []any{ids, seen, expiries, records, firsts, lasts, topics, rand.Int64()}
}

// topicArguments lists the subscriptions that the update has seen to be in force.
func (w *writer) topicArguments() []any {
	now, digests := time.Now(), []int64{}
	for digest, expires := range w.digests {
		if expires.IsZero() || expires.After(now) {
			digests = append(digests, digest)
		}
	}
	return []any{byteArrays(slices.Collect(maps.Keys(w.topics))), digests, now}
}

func (w *writer) metaArguments() []any {
	var names, values [][]byte
	for _, name := range slices.Sorted(maps.Keys(w.meta)) {
		names, values = append(names, []byte(name)), append(values, []byte(w.meta[name]))
	}
	return []any{names, values, w.changesModel()}
}

func (w *writer) outboxArguments() []any {
	var ids []int64
	var destinations, reasons []string
	var subscribers, records [][]byte
	var queued []time.Time
	for _, n := range w.notifications {
		ids, destinations, subscribers = append(ids, n.ID), append(destinations, n.Destination), append(subscribers, []byte(n.Subscriber))
		queued, reasons, records = append(queued, n.Queued), append(reasons, n.Parked), append(records, notNull(n.Record))
	}
	return []any{w.reservedID, ids, destinations, subscribers, queued, reasons, records}
}

// byteArrays returns nil, which is SQL's NULL, for no texts.
func byteArrays(texts []string) (arrays [][]byte) {
	for _, text := range texts {
		arrays = append(arrays, []byte(text))
	}
	return arrays
}
