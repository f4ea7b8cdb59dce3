package reply

import (
	"net/http"
	"slices"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/soap"
)

// Begin starts the DSML response to a batch. End completes it.
func (r *Reply) Begin(envelope soap.Message, batch *dsml.Batch) {
	r.envelope, r.batch = envelope, batch
	r.tail.Bytes = envelope.AppendStart(r.tail.Bytes)
	r.opening = len(r.tail.Bytes)
	r.tail.Bytes = batch.AppendResponseStart(r.tail.Bytes)
}

// Amend replaces the envelope that Begin was given, unless that has been sent.
func (r *Reply) Amend(envelope soap.Message) {
	if r.state == streaming {
		return
	}
	r.envelope = envelope
	start := envelope.AppendStart(nil)
	first := &r.tail.Bytes
	if len(r.held) > 0 {
		first = &r.held[0]
		r.heldBytes += len(start) - r.opening
	}
	*first, r.opening = slices.Replace(*first, 0, r.opening, start...), len(start)
}

// renewTimestamp gives a DSML response the time at which it is sent, however long
// its batch has run. Its length stays the same.
func (r *Reply) renewTimestamp() {
	if r.envelope.Timestamp && r.batch != nil {
		r.Amend(r.envelope)
	}
}

// WriteFailure adds the errorResponse of a request that did not run.
func (r *Reply) WriteFailure(requestID *string, f *outcome.Failure) {
	response := dsml.Response{RequestID: requestID, Bare: r.batch.Bare}
	r.Note(f.Status)
	_ = r.Write(response.AppendError(nil, f.Type, f.Message)) // if the client has left, nobody is to be told
}

// End closes the response that Begin started, and sends what is left of it.
func (r *Reply) End() {
	r.tail.Bytes = r.envelope.AppendEnd(r.batch.AppendResponseEnd(r.tail.Bytes))
	r.finish()
}

// Fault is the whole reply to a request that is wrong as SOAP.
func (r *Reply) Fault(envelope soap.Message, f *soap.Fault) {
	status := f.Status()
	if r.surface == StockDSML && envelope.Version != soap.V12 {
		status = http.StatusInternalServerError // SOAP 1.1 §6.2: stock clients look for a Fault nowhere else
	}
	r.sendFault(envelope, status, f)
}

// Refuse makes the whole reply a Fault under a status of HTTP's own.
func (r *Reply) Refuse(envelope soap.Message, status int, reason string) {
	code := soap.Sender
	if status >= http.StatusInternalServerError {
		code = soap.Receiver
	}
	r.sendFault(envelope, status, &soap.Fault{Code: code, Reason: reason})
}

func (r *Reply) sendFault(envelope soap.Message, status int, f *soap.Fault) {
	r.envelope = envelope
	r.decide(status)
	r.tail.Bytes = envelope.AppendFault(r.tail.Bytes, f)
	r.finish()
}
