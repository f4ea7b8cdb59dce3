package embedded

import (
	"encoding/binary"
	"strconv"
	"time"
)

// The counters. One that was never set is 0.
const (
	counterSubscriptions = "subscriptions"
	counterLastID        = "last-msgid"
	counterLastChange    = "last-change"
)

func (r *reader) counter(name string) (int64, error) {
	text, err := r.small(spaceCounter, name)
	if text == "" {
		return 0, err
	}
	return strconv.ParseInt(text, 10, 64)
}

// advance sets a counter to what next makes of it, and returns that.
func (w *writer) advance(name string, next func(int64) int64) (int64, error) {
	n, err := w.counter(name)
	if err != nil {
		return 0, err
	}
	n = next(n)
	return n, w.setSmall(spaceCounter, name, strconv.FormatInt(n, 10))
}

func increment(n int64) int64 { return n + 1 }
func decrement(n int64) int64 { return n - 1 }

// fixedLength is the size of a number written by appendFixed.
const fixedLength = 8

// appendFixed writes n with its sign bit flipped, so that numbers sort as bytes.
func appendFixed(b []byte, n int64) []byte { return binary.BigEndian.AppendUint64(b, uint64(n)^1<<63) }

func (d *decoder) fixed() int64 {
	if len(d.rest) < fixedLength {
		*d = decoder{damaged: true}
		return 0
	}
	n := binary.BigEndian.Uint64([]byte(d.rest[:fixedLength]))
	d.rest = d.rest[fixedLength:]
	return int64(n ^ 1<<63)
}

func appendTime(b []byte, t time.Time) []byte { return appendFixed(b, t.UnixMicro()) }

func (d *decoder) time() time.Time { return time.UnixMicro(d.fixed()).UTC() }
