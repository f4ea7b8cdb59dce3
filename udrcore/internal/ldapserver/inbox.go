package ldapserver

import (
	"io"

	"github.com/udgate/udgate/ldapwire"
)

// inbox reads a session's messages, and measures them.
type inbox struct {
	*ldapwire.Reader
	source meter
}

// meter counts the bytes that have been read and not yet accounted for.
type meter struct {
	from  io.Reader
	bytes int
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.from.Read(p)
	m.bytes += n
	return n, err
}

func newInbox(from io.Reader) *inbox {
	in := &inbox{source: meter{from: from}}
	in.Reader = ldapwire.NewReader(&in.source)
	return in
}

// next returns a message and its size in bytes.
func (in *inbox) next(admit func(id int32, bytes int) bool) (m ldapwire.Message, size int, err error) {
	m, err = in.ReadAdmitted(admit)
	size, in.source.bytes = in.source.bytes-in.Buffered(), in.Buffered()
	return m, size, err
}
