// Package history is the record of changes: what a commit writes to it (draft.go),
// how that is stored (record.go), what a front end may read of it (show.go), and
// how a subscriber is erased from it (erase.go).
//
// A record holds whole entries, since what a reader may see is decided when it reads,
// and an access rule's filter may look at any attribute. Entries and subscribers are
// known by their entryUUID, which a rename keeps.
package history
