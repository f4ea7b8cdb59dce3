package postgres

import (
	"bytes"
	"iter"
)

// A sequence starts with a small chunk, since most are short or left early.
const firstChunk, largestChunk = 16, 256

// chunks yields the rows that fetch returns, until it returns fewer than it was
// asked for. fetch is given the last row so far, or nil.
func chunks[T any](fetch func(last *T, limit int) ([]T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var last *T
		for limit := firstChunk; ; limit = min(4*limit, largestChunk) {
			rows, err := fetch(last, limit)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
			if len(rows) < limit {
				return
			}
			last = &rows[limit-1]
		}
	}
}

// beyondAll is greater than any key or value, none of which is as long.
var beyondAll = bytes.Repeat([]byte{0xff}, 4096)

// prefixEnd returns the first key past those that start with prefix.
func prefixEnd(prefix string) []byte {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] != 0xff {
			return append([]byte(prefix[:i]), prefix[i]+1)
		}
	}
	return beyondAll
}

// startAt returns the least key that is at least first, and greater than after.
func startAt(first, after string) []byte { return []byte(max(first, after+"\x00")) }

// merged yields the items of stored and of added, both of which are in order.
func merged[T any](stored iter.Seq2[T, error], added []T, compare func(a, b T) int) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		rest := added
		for item, err := range stored {
			for ; err == nil && len(rest) > 0 && compare(rest[0], item) < 0; rest = rest[1:] {
				if !yield(rest[0], nil) {
					return
				}
			}
			if !yield(item, err) || err != nil {
				return
			}
		}
		for _, item := range rest {
			if !yield(item, nil) {
				return
			}
		}
	}
}
