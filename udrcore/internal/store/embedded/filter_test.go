package embedded

import (
	"fmt"
	"hash/maphash"
	"testing"
)

func TestTheFilterKnowsEveryKeyItWasGivenAndFewOthers(t *testing.T) {
	const keys = 16384 // four to a word, as with about a million subscribers in the default size
	f := keyFilter{maphash.MakeSeed(), make([]uint64, keys/4)}
	for i := range keys {
		f.note(fmt.Append(nil, "given ", i))
	}
	mistaken := 0
	for i := range keys {
		if f.lacks(fmt.Append(nil, "given ", i)) {
			t.Fatalf("it lacks key %d, which it was given", i)
		}
		if !f.lacks(fmt.Append(nil, "other ", i)) {
			mistaken++
		}
	}
	if mistaken > keys/50 {
		t.Errorf("it may have %d of %d keys that it was not given, want at most 2%%", mistaken, keys)
	}
}
