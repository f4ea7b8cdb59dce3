package store

// MaxTermLength is the longest Term.Value that a store must take.
const MaxTermLength = 256

// Term is a value under which an index lists an entry.
type Term struct {
	// Index names the index, in printable ASCII.
	Index string
	Value string
	// Unique, in a term that is added, lets no other entry have it with that mark.
	// Of two updates that race for it, one is run again and finds the other's.
	Unique bool
}

// IndexDropper is the Writer of a store that can remove an index in one quick step.
type IndexDropper interface {
	// DropIndex removes every posting of an index.
	DropIndex(index string) error
}

// Posting is one line of an index: a value, and the key of an entry that has it.
type Posting struct {
	Value string
	Key   string
}

// Query selects postings of one index.
type Query struct {
	Term
	// Prefix selects every value that starts with Value.
	Prefix bool
	// Under keeps only the keys of that subtree.
	Under string
	// After resumes behind a posting that the same query gave. The zero value
	// starts at the beginning.
	After Posting
}
