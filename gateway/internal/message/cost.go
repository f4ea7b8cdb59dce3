package message

import (
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/soap"
)

const (
	// escapedFactor is for text that a reply repeats: as &quot; a character takes six
	// bytes, in a buffer that grows, and in its copy.
	escapedFactor = 16
	// echoFactor is for the correlation header, in the reply and in the access log.
	echoFactor = 5
	// atomicCost is for each request of an atomic batch, which all wait for the commit.
	atomicCost = 640
)

// RunningCost returns the memory, beside its decoded form, that it takes to run
// and answer the message. malformed may be nil.
func (m *Message) RunningCost(malformed *dsml.Error) int {
	longestID := 0
	if malformed != nil {
		longestID = length(malformed.RequestID)
	}
	if m.Batch.Auth != nil {
		longestID = length(m.Batch.Auth.RequestID)
	}
	for i := range m.Batch.Requests {
		longestID = max(longestID, length(m.Batch.Requests[i].RequestID))
	}
	repeated := longestID + length(m.Batch.RequestID) + m.Headers.addressing.Repeated()
	cost := escapedFactor*repeated + echoFactor*len(m.Envelope.Correlation.Source)
	if m.Headers.Atomic {
		cost += atomicCost * len(m.Batch.Requests)
	}
	return cost
}

func length(text *string) int {
	if text == nil {
		return 0
	}
	return len(*text)
}

// ForRefusal returns a message to word a refusal in, that nobody is charged for.
// It is m, unless a reply to that would be long.
func (m *Message) ForRefusal() Message {
	const most = 64 << 10
	if m.RunningCost(nil) > most {
		return Message{Version: m.Version, Envelope: soap.Envelope{Timestamp: m.Envelope.Timestamp}, Subscribe: m.Subscribe, Batch: dsml.Batch{Bare: m.Batch.Bare}}
	}
	return *m
}
