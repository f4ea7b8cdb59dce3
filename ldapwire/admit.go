package ldapwire

import "github.com/udgate/udgate/internal/ber"

const (
	// shortMessage is the size up to which a message asks for memory once, at
	// shortFactor times its size. To count its elements would cost more than it saves.
	shortMessage = 2 << 10
	shortFactor  = 4
)

// ReadAdmitted is Read for a caller that bounds its memory. Before any is taken,
// admit is asked with the message's ID and an estimate in bytes. A large message
// asks twice: before it is read, and before it is decoded.
//
// If admit says no, the message is passed over, and the error is ErrNoRoom. What is
// returned then has its ID, and also its Op if only the controls were large.
func (r *Reader) ReadAdmitted(admit func(id int32, bytes int) bool) (Message, error) {
	size, err := r.peekSize()
	if err != nil {
		return Message{}, err
	}
	start, err := r.in.Peek(min(size, shortMessage, r.in.Size()))
	if err != nil {
		return Message{}, unexpected(err)
	}
	id, _ := outline(start)
	estimate := size
	if size <= shortMessage {
		estimate *= shortFactor
	}
	if !admit(id, estimate) {
		refused := r.withoutControls(start)
		if _, err := r.in.Discard(size); err != nil {
			return Message{}, unexpected(err)
		}
		return refused, ErrNoRoom
	}

	data, err := r.take(size, size)
	if err != nil {
		return Message{}, err
	}
	if size > shortMessage && !admit(id, ber.Footprint(data)+copied(data)) {
		return r.withoutControls([]byte(data[:shortMessage])), ErrNoRoom
	}
	return r.decode(data)
}

// outline returns the ID of the message that starts with start, and the span of
// its ID and operation, whose end may lie beyond start. If start is malformed they
// are zero, and the decoder will say why.
func outline[T string | []byte](start T) (id int32, fields [2]int) {
	from, _, _ := ber.Header(start)
	width, size, err := ber.Header(start[from:])
	op := from + width + size
	if err != nil || size > len(start)-from-width {
		return 0, fields
	}
	for i := from + width; i < op; i++ {
		id = id<<8 | int32(start[i])
	}
	width, size, _ = ber.Header(start[op:])
	return id, [2]int{from, op + width + size}
}

// copied returns how much of a message the decoder copies, to make byte slices:
// the controls, and the value of an extended operation.
func copied(data string) int {
	_, fields := outline(data)
	width, size, _ := ber.Header(data[fields[0]:])
	if op := fields[0] + width + size; op < len(data) {
		switch data[op] {
		case tagExtendedRequest, tagExtendedResponse, tagIntermediateResponse:
			return len(data)
		}
	}
	return max(len(data)-fields[1], 0)
}

// withoutControls returns what the start of a message tells.
func (r *Reader) withoutControls(start []byte) Message {
	id, fields := outline(start)
	if fields[1] < 0 || fields[1] > len(start) {
		return Message{ID: id}
	}
	var e ber.Encoder
	e.Bytes(ber.Sequence, start[fields[0]:fields[1]])
	m, _ := r.decode(string(e.Buf)) // after an error it has no Op
	return Message{ID: id, Op: m.Op}
}
