package embedded

import (
	"bytes"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// The first byte of a key says what it holds.
const (
	spaceEntry   = 'e' // entry key → encoded entry
	spacePosting = 'i' // index, 0x00, escaped value, valueEnd, entry key → nothing
	spaceMeta    = 'm' // name → text
	spaceVersion = 'v' // → format version, in decimal

	spaceSubscription = 's' // ID → encoded subscription
	spaceTopic        = 't' // escaped topic, valueEnd, ID → the same, or nothing
	spaceExpiry       = 'x' // time, ID → nothing

	spacePending = 'o' // destination, 0x00, ID → encoded notification
	spaceParked  = 'p' // the same
	spaceBacklog = 'b' // destination → encoded tally

	spaceChange      = 'h' // ID → encoded change
	spaceChangeTopic = 'j' // topic, ID → nothing
	spaceCheckpoint  = 'k' // time → ID
	spaceHorizon     = 'z' // → ID, time

	spaceCounter = 'c' // name → number, in decimal
)

// A zero byte in a value is escaped, so that values sort as they do unescaped
// and none can run into the entry key behind it.
var (
	escapedZero = []byte{0x00, 0xff}
	valueEnd    = []byte{0x00, 0x01}
)

func spaceKey(space byte, key string) []byte {
	return append(append(make([]byte, 0, len(key)+2), space), key...)
}

func indexPrefix(index string) []byte { return valuePrefix(store.Term{Index: index}) }

// valuePrefix starts the key of every posting whose value starts with t.Value.
func valuePrefix(t store.Term) []byte { return appendValuePrefix(make([]byte, 0, 128), t) }

func appendValuePrefix(b []byte, t store.Term) []byte {
	return appendEscaped(append(append(append(b, spacePosting), t.Index...), 0), t.Value)
}

func appendEscaped(b []byte, value string) []byte {
	for {
		before, after, found := strings.Cut(value, "\x00")
		if b = append(b, before...); !found {
			return b
		}
		b, value = append(b, escapedZero...), after
	}
}

func postingKey(t store.Term, key string) []byte {
	return appendPostingKey(make([]byte, 0, 128), t, key)
}

func appendPostingKey(b []byte, t store.Term, key string) []byte {
	return append(append(appendValuePrefix(b, t), valueEnd...), key...)
}

// termOfPosting returns the start of a posting's key that valuePrefix gives.
func termOfPosting(k []byte) []byte {
	value := bytes.IndexByte(k, 0) + 1
	return k[:value+max(0, bytes.Index(k[value:], valueEnd))]
}

func parsePosting(index string, k []byte) store.Posting {
	value, key, _ := bytes.Cut(k[len(index)+2:], valueEnd)
	if bytes.Contains(value, escapedZero) {
		value = bytes.ReplaceAll(value, escapedZero, []byte{0})
	}
	return store.Posting{Value: string(value), Key: string(key)}
}

// successor returns the least key that is greater than k. It may reuse k.
func successor(k []byte) []byte { return append(k, 0) }

// prefixEnd returns the least key above all that start with prefix. There is
// always one, since no space is 0xff.
func prefixEnd(prefix []byte) []byte {
	last := len(prefix) - 1
	for prefix[last] == 0xff {
		last--
	}
	end := bytes.Clone(prefix[:last+1])
	end[last]++
	return end
}
