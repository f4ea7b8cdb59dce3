package store

import (
	"iter"

	"github.com/udgate/udgate/ldapwire"
)

// Entry is a directory entry as it is stored. One that a store has returned or
// been given must not be changed.
type Entry struct {
	// Key is never empty.
	Key string
	// Parent is the key of the DN one level up, and so a prefix of Key.
	Parent string
	// Subscriber is the key of the subscriber that the entry belongs to, or "".
	Subscriber string
	// DN is the name as clients are shown it.
	DN string
	// Attributes has the user attributes and the stored operational ones, each
	// under its canonical description.
	Attributes []ldapwire.Attribute
}

// Values returns the values stored under exactly that description, or nil.
func (e *Entry) Values(description string) []string {
	for _, a := range e.Attributes {
		if a.Type == description {
			return a.Values
		}
	}
	return nil
}

// Size counts the bytes of the entry's DN, attribute descriptions and values. It is 0 for nil.
func (e *Entry) Size() int {
	if e == nil {
		return 0
	}
	size := len(e.DN)
	for _, a := range e.Attributes {
		size += len(a.Type)
		for _, value := range a.Values {
			size += len(value)
		}
	}
	return size
}

// Path yields the keys from the top of the tree down to key.
func Path(key string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for end := 1; end <= len(key); end++ {
			if (key[end-1] == ',' || end == len(key)) && !yield(key[:end]) {
				return
			}
		}
	}
}
