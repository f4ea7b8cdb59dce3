package ldapext

import "github.com/udgate/udgate/internal/ber"

// syncPersists reports whether a Sync Request control has the mode
// refreshAndPersist (RFC 4533 §2.2).
func syncPersists(value []byte) (persists bool) {
	const refreshAndPersist = 3
	_ = decodeSequence("sync request control", value, func(d *ber.Decoder) { // the server refuses a malformed one
		persists = d.Int(ber.Enumerated) == refreshAndPersist
	})
	return persists
}

// A SyncIDSet is the Sync Info message that stands for many entries with no
// attributes (RFC 4533 §3.3.2).
type SyncIDSet struct {
	Cookie []byte // nil if absent
	// Deleted is true if the entries have left the content, and false if they are unchanged.
	Deleted bool
	UUIDs   []string
}

// DecodeSyncIDSet parses the value of a Sync Info message. ok is false if it is of
// another kind, or malformed.
func DecodeSyncIDSet(value []byte) (set SyncIDSet, ok bool) {
	var err error
	outer := ber.NewDecoder(string(value), &err)
	d := outer.Open(ber.Context + ber.Constructed + 3)
	set = SyncIDSet{Cookie: d.OptionalBytes(ber.OctetString), Deleted: d.OptionalBool(ber.Boolean), UUIDs: d.Strings(ber.Set)}
	return set, err == nil
}

// State returns the value of the Sync State control that says what the set says of
// its entry i. The last has the cookie, which holds only after all of them.
func (s SyncIDSet) State(i int) []byte {
	const present, deleted = 0, 3
	return encodeSequence(func(e *ber.Encoder) {
		if s.Deleted {
			e.Int(ber.Enumerated, deleted)
		} else {
			e.Int(ber.Enumerated, present)
		}
		e.String(ber.OctetString, s.UUIDs[i])
		if s.Cookie != nil && i == len(s.UUIDs)-1 {
			e.Bytes(ber.OctetString, s.Cookie)
		}
	})
}
