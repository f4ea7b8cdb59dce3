package postgres

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func TestStuckViewsCannotTakeEveryConnection(t *testing.T) {
	t.Parallel()
	const seatsEach, stuck = 2, 4
	s := open(t, testenv.PostgresURL(t)+fmt.Sprint("&pool_max_conns=", 3*seatsEach))
	var begun sync.WaitGroup
	goOn, outcomes := make(chan struct{}), make(chan error, stuck)
	for range stuck {
		begun.Add(1)
		go func() {
			outcomes <- s.View(t.Context(), func(r store.Reader) error {
				_, first := r.Get("a,")
				begun.Done()
				<-goOn
				_, second := r.Get("b,")
				return errors.Join(first, second)
			})
		}()
	}
	begun.Wait()
	err := put(s, "b,")
	if err == nil {
		_, err = get(s, "b,")
	}
	close(goOn)
	testenv.Must(t, err)
	finished := 0
	for range stuck {
		if err := <-outcomes; err == nil {
			finished++
		} else {
			wantError(t, "a view that had to make way", err, store.ErrBusy)
		}
	}
	if finished < seatsEach || finished == stuck {
		t.Errorf("%d of %d long views finished, with %d seats for them", finished, stuck, seatsEach)
	}
}

// fill adds children to "a," over several chunks. A few are too large for one.
func fill(t *testing.T, s *Store) (keys []string) {
	testenv.Must(t, s.Update(t.Context(), func(w store.Writer) (err error) {
		keys = nil
		for i := range 2*largestChunk + 1 {
			e := storetest.Entry(fmt.Sprintf("a,%03d,", i), "")
			if i%100 == 15 {
				e.Attributes[0].Values[0] = strings.Repeat("x", 20_000)
			}
			keys = append(keys, e.Key)
			terms := []store.Term{{Index: "same", Value: "v"}, {Index: "rising", Value: fmt.Sprintf("v%02d", i/10)}}
			err = errors.Join(err, w.Put(e), w.Index(e, terms, nil))
		}
		return err
	}))
	return keys
}

func following(r store.Reader, q store.Query) iter.Seq2[*store.Entry, error] {
	return func(yield func(*store.Entry, error) bool) {
		for p, err := range r.Lookup(q) {
			e, missed := r.Get(p.Key)
			if !yield(e, errors.Join(err, missed)) {
				return
			}
		}
	}
}

func checkSequences(t *testing.T, s *Store, want []string) {
	for name, sequence := range map[string]func(store.Reader) iter.Seq2[*store.Entry, error]{
		"subtree":  func(r store.Reader) iter.Seq2[*store.Entry, error] { return r.Subtree("a,", "") },
		"children": func(r store.Reader) iter.Seq2[*store.Entry, error] { return r.Children("a,", "") },
		"equal": func(r store.Reader) iter.Seq2[*store.Entry, error] {
			return following(r, store.Query{Term: store.Term{Index: "same", Value: "v"}})
		},
		"prefix": func(r store.Reader) iter.Seq2[*store.Entry, error] {
			return following(r, store.Query{Term: store.Term{Index: "rising", Value: "v"}, Prefix: true})
		},
	} {
		var got []string
		testenv.Must(t, s.View(t.Context(), func(r store.Reader) error {
			for e, err := range sequence(r) {
				if err != nil {
					return err
				}
				got = append(got, e.Key)
			}
			return nil
		}))
		if !slices.Equal(got, want) {
			t.Errorf("%s gave %q", name, got)
		}
	}
}

func TestSequencesRunAcrossChunks(t *testing.T) {
	s := open(t, testenv.PostgresURL(t))
	checkSequences(t, s, fill(t, s))
}

// TestEntriesCanBePartitionedByKey follows docs/reference/scaling.md.
func TestEntriesCanBePartitionedByKey(t *testing.T) {
	url := testenv.PostgresURL(t)
	testenv.Must(t, open(t, url).Close())
	execute(t, connect(t, url), `
		ALTER TABLE udgate_directory RENAME TO udgate_directory_0;
		CREATE TABLE udgate_directory (LIKE udgate_directory_0 INCLUDING ALL) PARTITION BY RANGE (key);
		ALTER TABLE udgate_directory ATTACH PARTITION udgate_directory_0 FOR VALUES FROM (MINVALUE) TO ('a/2');
		CREATE TABLE udgate_directory_1 PARTITION OF udgate_directory FOR VALUES FROM ('a/2') TO (MAXVALUE)`)
	s := open(t, url)
	checkSequences(t, s, fill(t, s))
}

// TestPlansUseIndexesEvenOnEmptyTables guards against a plan that reads more than
// it must once they have grown.
func TestPlansUseIndexesEvenOnEmptyTables(t *testing.T) {
	url := testenv.PostgresURL(t)
	open(t, url)
	conn := connect(t, url)
	execute(t, conn, "VACUUM ANALYZE")
	execute(t, conn, settings)
	for i, sql := range []string{
		selectRows, selectLarge, selectRange, lockRows, selectMeta, selectEqual, selectPrefixed, selectEqualWithRows, selectPrefixedWithRows,
		selectSubscriptions + withID, selectSubscriptions + byTopic, selectSubscriptions + afterID, selectSubscriptions + expiredBy,
		selectQueue, selectArrivals, selectStillPending, selectFetched, countQueue, removeMark,
		insertTerms, selectManyEqual, selectNearestRows,
	} {
		name := fmt.Sprint("s", i)
		statement, err := conn.Prepare(t.Context(), name, sql)
		testenv.Must(t, err)
		if n := len(statement.ParamOIDs); n > 0 {
			name += "(NULL" + strings.Repeat(", NULL", n-1) + ")"
		}
		results, err := conn.PgConn().Exec(t.Context(), "EXPLAIN EXECUTE "+name).ReadAll()
		testenv.Must(t, err)
		plan := fmt.Sprintf("%s", results[0].Rows)
		// These sort what their bounded parts have found.
		merges := strings.Contains(sql, "UNION ALL") || sql == selectFetched
		scans := strings.Count(plan, "Scan using") + strings.Count(plan, "Scan Backward using")
		if strings.Contains(plan, "Seq Scan") || strings.Contains(plan, "Sort") && !merges || scans != strings.Count(plan, "Index Cond") {
			t.Errorf("%s\nhas the plan %s", sql, plan)
		}
	}
}
