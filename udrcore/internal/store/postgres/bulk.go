package postgres

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// This file makes a bulk load fast. While no core is running, each of its updates locks out
// every other commit. It then need not check what it has read, and writes whole sets of rows
// in one statement. It is still one transaction, so a store whose load is killed is sound.

const (
	selectCoresRunning = `SELECT EXISTS (SELECT FROM udgate_cores WHERE NOT ` + isGone + `)`
	// The wait outlasts deadlock_timeout, after which an automatic vacuum gives way. A load
	// that freezes loses the lock before an update that waits for it gives up.
	limitBulkLock = `SELECT set_config('idle_in_transaction_session_timeout', '8s', true), set_config('tcp_user_timeout', '8s', true), set_config('lock_timeout', '5s', true)`
	lockOutOthers = `LOCK udgate_directory IN SHARE ROW EXCLUSIVE MODE`

	insertRows = `INSERT INTO udgate_directory SELECT * FROM unnest($1::bigint[], $2::integer[], $3::bytea[], $4::bytea[], $5::bytea[])`

	// rank counts the postings of the same value that come before in the list, and a value is
	// vacant if it is known to have none stored. The subqueries are of kinds that the planner
	// cannot turn into joins, which might read the whole table.
	insertTerms = `INSERT INTO udgate_terms SELECT distribution, rank + few.size >= 4, is_unique, index, value, key
		FROM unnest($1::text[], $2::bytea[], $3::bytea[], $4::integer[], $5::boolean[], $6::integer[], $7::boolean[]) AS p (index, value, key, distribution, is_unique, rank, vacant),
		LATERAL (SELECT count(*) AS size, bool_or(key = p.key) AS has FROM udgate_terms WHERE NOT vacant AND NOT crowded AND index = p.index AND value = p.value) AS few
		WHERE few.has IS NOT TRUE AND (vacant OR (SELECT true FROM udgate_terms WHERE crowded AND index = p.index AND value = p.value AND key = p.key) IS NULL)`

	selectManyEqual = `SELECT q.n, p.key FROM unnest($1::text[], $2::bytea[]) WITH ORDINALITY AS q (index, value, n), LATERAL (
		(SELECT key FROM udgate_terms WHERE NOT crowded AND index = q.index AND value = q.value) UNION ALL
		(SELECT key FROM udgate_terms WHERE crowded AND index = q.index AND value = q.value ORDER BY key LIMIT $3)) AS p`
	selectNearestRows = `SELECT d.key, d.owner, substr(d.entries, 1, 1) FROM unnest($1::bytea[]) AS p (key)
		LEFT JOIN LATERAL (SELECT * FROM udgate_directory WHERE key <= p.key ORDER BY key DESC LIMIT 1) AS d ON true`
)

// attemptAlone does nothing, and returns no writer and no error, while a core is running.
func (u *update) attemptAlone() (*writer, error) {
	s, handedOver := u.link.writing(u.ctx), false
	defer func() {
		if !handedOver {
			s.end(errClosed)
		}
	}()
	s.queue(beginLocking)
	if running, err := one[bool](s, selectCoresRunning); running || err != nil {
		return nil, err
	}
	s.queue(limitBulkLock)
	w := newWriter(s, lockOutOthers)
	w.alone, w.inSnapshot = true, true
	switch refusal := u.fn(w); {
	case s.err != nil:
		return nil, s.err // a failed statement comes first, whatever fn has made of it
	case refusal != nil || !w.hasWrites():
		return w, refusal
	}
	steps, err := w.plan()
	if err != nil {
		return nil, err
	}
	if err := w.insertNew(steps); err != nil {
		return nil, err
	}
	w.spans, w.lookups, w.topics = nil, nil, nil
	w.queueCommit(steps, lockWait)
	s.queue(`COMMIT`)
	handedOver = true
	return w, s.commit()
}

// insertNew inserts the new postings and queues the new rows, which it encodes while the
// database is busy with the postings.
func (w *writer) insertNew(steps map[string]rowStep) error {
	var versions []int64
	var rows rowBuilder
	var encoding sync.WaitGroup
	inserts := takeInserts(steps)
	encoding.Go(func() {
		for _, step := range inserts {
			rows.addRow(step.entries...)
			versions = append(versions, step.nextVersion())
		}
	})
	w.queueTerms()
	err := w.flush()
	if encoding.Wait(); versions != nil {
		w.queue(insertRows, versions, rows.distributions, rows.keys, rows.owners, rows.entries)
	}
	return err
}

// takeInserts returns the new rows in order, and leaves in steps only the changes of old ones.
func takeInserts(steps map[string]rowStep) (inserts []rowStep) {
	for _, key := range slices.Sorted(maps.Keys(steps)) {
		switch step := steps[key]; step.action {
		case updateRow, reshapeRow, deleteRow:
			continue
		case insertRow:
			inserts = append(inserts, step)
		}
		delete(steps, key)
	}
	return inserts
}

// queueTerms inserts the new postings, and leaves in w.terms those that are to be removed, or
// may have to take another subscriber.
func (w *writer) queueTerms() {
	var indexes []string
	var values, keys [][]byte
	var distributions, ranks []int32
	var unique, vacant []bool
	for _, t := range slices.SortedFunc(maps.Keys(w.terms), compareTerms) {
		rank, postings := int32(0), w.terms[t]
		if w.touchesStored(postings) {
			continue
		}
		stored, known := w.lookups[t]
		for key, p := range postings {
			vacant = append(vacant, known && stored == 0)
			indexes, values, keys = append(indexes, shortName(t.Index)), append(values, []byte(t.Value)), append(keys, []byte(key))
			distributions, unique, ranks = append(distributions, p.distribution), append(unique, p.unique), append(ranks, rank)
			rank++
		}
		delete(w.terms, t)
	}
	if keys != nil {
		w.queue(insertTerms, indexes, values, keys, distributions, unique, ranks, vacant)
	}
}

// touchesStored reports whether any of the postings is removed, or is of an entry that is rewritten.
func (w *writer) touchesStored(postings map[string]posting) bool {
	for key, p := range postings {
		if !p.added || w.rewritten[key] {
			return true
		}
	}
	return false
}

// expectMany is expectPostings for queries of one value each, in one statement.
func (r *reader) expectMany(queries []store.Query) {
	var indexes []string
	var values [][]byte
	chunks := make([][]store.Posting, len(queries))
	if r.firstPostings == nil {
		r.firstPostings = make(map[store.Query]*[]store.Posting, len(queries))
	}
	for i, q := range queries {
		indexes, values, r.firstPostings[q] = append(indexes, shortName(q.Index)), append(values, []byte(q.Value)), &chunks[i]
	}
	r.queue(selectManyEqual, indexes, values, firstChunk).Query(func(rows pgx.Rows) error {
		var n int
		var key []byte
		var keys []string
		_, err := pgx.ForEachRow(rows, []any{&n, &key}, func() error {
			keys = append(keys, string(key))
			chunks[n-1] = append(chunks[n-1], store.Posting{Value: queries[n-1].Value, Key: string(key)})
			return nil
		})
		for i, chunk := range chunks {
			slices.SortFunc(chunk, comparePostings)
			chunks[i] = append([]store.Posting{}, chunk[:min(len(chunk), firstChunk)]...) // nil would mean that it is yet to come
		}
		r.ask(keys...)
		return err
	})
}

// SubscribersOf serves [store.SubscribersOf]. The row at or before a key nearly always tells.
func (r *reader) SubscribersOf(keys []string) ([]string, error) {
	type nearest struct{ Key, Owner, Start []byte }
	rows, err := all(r.session, pgx.RowToStructByPos[nearest], selectNearestRows, byteArrays(keys))
	if err != nil {
		return nil, err
	}
	subscribers := make([]string, len(keys))
	var unsure []string
	for i, row := range rows {
		switch {
		case isSubscribers(row.Start) && strings.HasPrefix(keys[i], string(row.Key)):
			subscribers[i] = string(row.Key)
		case row.Owner != nil && keys[i] == string(row.Key):
			subscribers[i] = string(row.Owner)
		default:
			unsure = append(unsure, keys[i])
		}
	}
	r.Expect(unsure, nil)
	for i, key := range keys {
		if subscribers[i] != "" {
			continue
		}
		e, err := r.Get(key)
		if err != nil {
			return nil, err
		}
		if e != nil {
			subscribers[i] = e.Subscriber
		}
	}
	return subscribers, nil
}
