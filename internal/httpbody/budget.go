package httpbody

import "sync/atomic"

// A Budget bounds the bytes that all requests together hold in memory.
type Budget struct {
	Limit int
	used  atomic.Int64
}

// Take claims n bytes, or reports that they are not to be had.
func (b *Budget) Take(n int) bool {
	if b.used.Add(int64(n)) > int64(b.Limit) {
		b.Give(n)
		return false
	}
	return true
}

// Give returns n bytes.
func (b *Budget) Give(n int) {
	b.used.Add(-int64(n))
}

// Used returns the bytes that are claimed.
func (b *Budget) Used() int {
	return int(b.used.Load())
}
