package embedded

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// reader implements [store.Reader] on a snapshot or on the batch being filled.
type reader struct {
	from pebble.Reader
	// recalled is the committer's, and nil for a snapshot.
	recalled *recollection
}

// get returns the value of key, or "".
func get(from pebble.Reader, key []byte) (string, error) {
	value, closer, err := from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", unavailable(err)
	}
	defer closer.Close()
	return string(value), nil
}

func unavailable(cause error) error { return fmt.Errorf("%w: %w", store.ErrUnavailable, cause) }

func (r *reader) Get(key string) (*store.Entry, error) {
	record, err := get(r.from, spaceKey(spaceEntry, key))
	if record == "" {
		return nil, err
	}
	return decodeEntry(key, record)
}

// IsOutdated serves [store.IsOutdated].
func (r *reader) IsOutdated() bool {
	version, err := get(r.from, []byte{spaceVersion})
	return err == nil && version != strconv.Itoa(formatVersion)
}

func (r *reader) Meta(name string) (string, error) {
	return r.small(spaceMeta, name)
}

func (r *reader) HasChildren(key string) (bool, error) {
	for _, err := range r.scan(spaceKey(spaceEntry, key), successor(spaceKey(spaceEntry, key)), (*pebble.Iterator).Next) {
		return err == nil, err
	}
	return false, nil
}

func (r *reader) Children(key, after string) iter.Seq2[*store.Entry, error] {
	start := successor(spaceKey(spaceEntry, key))
	if after > key {
		start = prefixEnd(spaceKey(spaceEntry, after))
	}
	skipSubtree := func(it *pebble.Iterator) bool { return it.SeekGE(prefixEnd(it.Key())) }
	return decoded(r.scan(spaceKey(spaceEntry, key), start, skipSubtree), decodeEntry)
}

func (r *reader) Subtree(key, after string) iter.Seq2[*store.Entry, error] {
	return decoded(r.scan(spaceKey(spaceEntry, key), successor(spaceKey(spaceEntry, after)), (*pebble.Iterator).Next), decodeEntry)
}

func (r *reader) Lookup(q store.Query) iter.Seq2[store.Posting, error] {
	var prefix, start []byte
	if q.Prefix {
		prefix = valuePrefix(q.Term)
	} else {
		prefix = postingKey(q.Term, q.Under)
	}
	if q.After.Key != "" {
		start = successor(postingKey(store.Term{Index: q.Index, Value: q.After.Value}, q.After.Key))
	}
	return func(yield func(store.Posting, error) bool) {
		for it, err := range r.scan(prefix, start, (*pebble.Iterator).Next) {
			if err != nil {
				yield(store.Posting{}, err)
				return
			}
			if p := parsePosting(q.Index, it.Key()); strings.HasPrefix(p.Key, q.Under) && !yield(p, nil) {
				return
			}
		}
	}
}

// scan visits the keys that have prefix, from start on, moving by advance.
func (r *reader) scan(prefix, start []byte, advance func(*pebble.Iterator) bool) iter.Seq2[*pebble.Iterator, error] {
	return func(yield func(*pebble.Iterator, error) bool) {
		bounds := pebble.IterOptions{LowerBound: prefix, UpperBound: prefixEnd(prefix)}
		if bytes.Compare(start, bounds.UpperBound) >= 0 {
			return
		}
		if bytes.Compare(start, prefix) > 0 {
			bounds.LowerBound = start
		}
		r.visit(bounds, (*pebble.Iterator).First, advance)(yield)
	}
}

// scanBack visits the keys that have prefix and are less than end, the greatest first.
func (r *reader) scanBack(prefix, end []byte) iter.Seq2[*pebble.Iterator, error] {
	return r.visit(pebble.IterOptions{LowerBound: prefix, UpperBound: end}, (*pebble.Iterator).Last, (*pebble.Iterator).Prev)
}

func (r *reader) visit(bounds pebble.IterOptions, begin, advance func(*pebble.Iterator) bool) iter.Seq2[*pebble.Iterator, error] {
	return func(yield func(*pebble.Iterator, error) bool) {
		it, err := r.from.NewIter(&bounds)
		if err != nil {
			yield(nil, unavailable(err))
			return
		}
		defer it.Close()
		for valid := begin(it); valid; valid = advance(it) {
			if !yield(it, nil) {
				return
			}
		}
		if err := it.Error(); err != nil {
			yield(nil, unavailable(err))
		}
	}
}

// decoded yields what decode makes of each key, without its space, and value.
func decoded[T any](positions iter.Seq2[*pebble.Iterator, error], decode func(key, record string) (T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for it, err := range positions {
			var item T
			if err == nil {
				item, err = decodeAt(it, decode)
			}
			if !yield(item, err) || err != nil {
				return
			}
		}
	}
}

func decodeAt[T any](it *pebble.Iterator, decode func(key, record string) (T, error)) (item T, err error) {
	record, err := it.ValueAndErr()
	if err != nil {
		return item, unavailable(err)
	}
	return decode(string(it.Key()[1:]), string(record))
}
