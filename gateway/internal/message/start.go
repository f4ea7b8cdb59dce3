package message

import (
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/xmlread"
)

// DecodeStart fills in as much of m as a refusal needs, from the start of a body.
// It reports whether that holds all the header blocks, and so any credentials.
func (m *Message) DecodeStart(start string, options Options) (headersWhole bool) {
	r := m.contentType.ReadStart(start, options.XMLDepth)
	defer r.Release()
	if m.open(r) != nil {
		m.Envelope.Token = nil // it may be cut off
		return false
	}
	root := r.Peek()
	if root == nil || m.Subscribe {
		return true
	}
	m.Batch.Bare = root.Local != "batchRequest"
	if !m.Batch.Bare {
		m.Batch.RequestID = requestID(root)
		r.Enter()
	}
	if first := r.Peek(); first != nil {
		m.Batch.Requests = []dsml.Request{{RequestID: requestID(first)}}
	}
	return true
}

func requestID(e *xmlread.Element) *string {
	if id, ok := e.Attr("", "requestID"); ok {
		return &id
	}
	return nil
}
