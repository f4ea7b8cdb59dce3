package annexa

import (
	"net/http"
	"strconv"

	"github.com/udgate/udgate/internal/soap"
)

// Answer sends the response to a request: an empty body (A.2, A.4) or, unless it
// is nil, the fault. The CorrelationHeader goes back as it came.
func (r *Received[T]) Answer(w http.ResponseWriter, status int, fault *soap.Fault) {
	m := soap.Message{Version: r.Version, Echo: r.Correlation, Timestamp: r.Timestamp, Blocks: r.addressing.AppendReply(nil, fault != nil)}
	var answer []byte
	if fault == nil {
		answer = m.AppendEnd(m.AppendStart(nil))
	} else {
		answer = m.AppendFault(nil, fault)
	}
	w.Header().Set("Content-Type", r.Version.ContentType())
	w.Header().Set("Content-Length", strconv.Itoa(len(answer)))
	w.WriteHeader(status)
	_, _ = w.Write(answer) // a peer that has gone will ask again
}

// FaultReason returns the text of the Fault in a response, or "".
func FaultReason(message, contentType string) string {
	r, unreadable := soap.ParseContentType(contentType).Read(message, maxDepth, nil)
	if unreadable != nil {
		return ""
	}
	_, _ = soap.Open(r, nil) // after an error there is nothing more to read
	for r.Peek() != nil {
		switch r.Enter().Local {
		case "Fault", "Reason":
		case "faultstring", "Text":
			return r.Text()
		default:
			r.Skip()
		}
	}
	return ""
}
