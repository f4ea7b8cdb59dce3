package ldapext

import (
	"errors"

	"github.com/udgate/udgate/internal/ber"
)

// A SyncRequest is the value of the Sync Request control (RFC 4533 §2.2).
type SyncRequest struct {
	// Persist tells the mode refreshAndPersist from refreshOnly.
	Persist bool
	Cookie  string
}

// DecodeSyncRequest parses the value of the control, and passes over its reloadHint.
func DecodeSyncRequest(value []byte) (r SyncRequest, err error) {
	const refreshOnly, refreshAndPersist = 1, 3
	err = decodeSequence("sync request control", value, func(d *ber.Decoder) {
		mode := d.Int(ber.Enumerated)
		if r = (SyncRequest{mode == refreshAndPersist, d.OptionalString(ber.OctetString)}); mode != refreshOnly && !r.Persist {
			d.Fail(errors.New("its mode is neither refreshOnly nor refreshAndPersist"))
		}
	})
	return r, err
}

// A SyncState says what an entry of a synchronisation stands for (RFC 4533 §2.3).
type SyncState int32

// The states.
const (
	SyncPresent SyncState = iota
	SyncAdd
	SyncModify
	SyncDelete
)

// EncodeSyncState returns the value of the Sync State control. uuid has 16 bytes, and
// cookie is nil if absent.
func EncodeSyncState(state SyncState, uuid string, cookie []byte) []byte {
	return encodeSequence(func(e *ber.Encoder) {
		e.Int(ber.Enumerated, int32(state))
		e.String(ber.OctetString, uuid)
		if cookie != nil {
			e.Bytes(ber.OctetString, cookie)
		}
	})
}

// A SyncPhase is a part of a refresh: in the present phase the client drops each entry
// that is not named, and in the delete phase each that it is told to (RFC 4533 §3.3.2).
type SyncPhase byte

// The phases, which are also their choices in a Sync Info message.
const (
	DeletePhase  SyncPhase = 1
	PresentPhase SyncPhase = 2
)

// EncodeSyncDone returns the value of the Sync Done control, which ends the last phase.
func EncodeSyncDone(phase SyncPhase, cookie string) []byte {
	return encodeSequence(func(e *ber.Encoder) {
		e.String(ber.OctetString, cookie)
		if phase == DeletePhase {
			e.Bool(ber.Boolean, true)
		}
	})
}

// EncodeSyncCookie returns the value of a Sync Info message that only has a new cookie.
func EncodeSyncCookie(cookie string) []byte {
	var e ber.Encoder
	e.String(ber.Context, cookie)
	return e.Buf
}

// EncodeSyncPhaseEnd returns the value of the Sync Info message that ends a phase, and
// with done the refresh. An empty cookie is left out.
func EncodeSyncPhaseEnd(phase SyncPhase, cookie string, done bool) []byte {
	var e ber.Encoder
	mark := e.Open(ber.Context + ber.Constructed + byte(phase))
	if cookie != "" {
		e.String(ber.OctetString, cookie)
	}
	if !done {
		e.Bool(ber.Boolean, false)
	}
	e.Close(mark)
	return e.Buf
}

const tagSyncIDSet = ber.Context + ber.Constructed + 3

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
	d := outer.Open(tagSyncIDSet)
	set = SyncIDSet{Cookie: d.OptionalBytes(ber.OctetString), Deleted: d.OptionalBool(ber.Boolean), UUIDs: d.Strings(ber.Set)}
	return set, err == nil
}

// State returns the value of the Sync State control that says what the set says of
// its entry i. The last has the cookie, which holds only after all of them.
func (s SyncIDSet) State(i int) []byte {
	state, cookie := SyncPresent, s.Cookie
	if s.Deleted {
		state = SyncDelete
	}
	if i < len(s.UUIDs)-1 {
		cookie = nil
	}
	return EncodeSyncState(state, s.UUIDs[i], cookie)
}

// Encode returns the value of the Sync Info message.
func (s SyncIDSet) Encode() []byte {
	var e ber.Encoder
	mark := e.Open(tagSyncIDSet)
	if s.Cookie != nil {
		e.Bytes(ber.OctetString, s.Cookie)
	}
	if s.Deleted {
		e.Bool(ber.Boolean, true)
	}
	e.Strings(ber.Set, s.UUIDs)
	e.Close(mark)
	return e.Buf
}
