package gateway

import (
	"errors"
	"net/http"
	"sync"

	"go.uber.org/zap"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
)

// A surface is a kind of route. They take the same messages, and differ in
// what the HTTP status says.
type surface int

const (
	// annexC tells the outcome in the status, as TS 29.335 Annex C asks.
	annexC surface = iota
	// stockDSML says 200 with any DSML, since stock clients drop the body otherwise.
	stockDSML
)

// An exchange is one HTTP request and its reply.
type exchange struct {
	*Gateway
	policy  *policy
	request *http.Request
	reply   reply

	body     string
	charset  string
	version  soap.Version // of the envelope, or until that is read, of the media type
	envelope soap.Envelope
	headers  headers

	// For the metrics and the access log.
	kind    string
	name    string         // that the caller gave, accepted or not
	ran     bool           // its operations have lines of their own
	refusal dsml.ErrorType // why they did not run, if the reply is DSML

	correlation struct {
		read          sync.Once // for all of a batch's lines, since the header can be large
		msgID, connID string
	}
}

// The kinds of message. One that cannot be read counts as DSML.
const (
	kindDSML      = "dsml"
	kindSubscribe = "subscribe"
	kindNotify    = "notify"
)

var crossOrigin http.CrossOriginProtection

func (g *Gateway) soapHandler(s surface, serve func(*exchange)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		x := &exchange{Gateway: g, policy: g.policy.Load(), request: r, reply: newReply(g, s, w, r), kind: kindDSML}
		x.version, x.charset = soap.ParseContentType(r.Header.Get("Content-Type"))
		defer x.end()
		// A browser sends the credentials that it remembers with any site's form.
		if crossOrigin.Check(r) != nil {
			x.refuse(http.StatusForbidden, "a cross-site request from a browser is refused")
			return
		}
		serve(x)
	}
}

func (x *exchange) end() {
	x.bodies.Held.Give(len(x.body))
	x.reply.release()
	x.record()
	if cause := recover(); cause != nil {
		x.log.Error("a request panicked", zap.Any("cause", cause), zap.Stack("stack"))
		panic(http.ErrAbortHandler) // a reply that has begun must not look complete
	}
}

func (x *exchange) readBody() bool {
	body, refusal := x.bodies.Read(x.reply.w, x.request)
	if refusal != nil {
		x.refuse(refusal.Status, refusal.Reason)
		if refusal.Status != http.StatusRequestTimeout {
			httpbody.Linger(x.reply.w, x.request)
		}
		return false
	}
	x.body = body
	return true
}

// serve reads all of a request, and only then runs it.
func (x *exchange) serve() {
	if !x.readBody() {
		return
	}
	r := xmlread.New(x.body, x.charset, x.limits.XMLDepth)
	defer r.Release()
	var fault *soap.Fault
	x.envelope, fault = soap.Open(r, x.headers.read)
	if fault == nil || x.envelope.Version != soap.NoEnvelope || fault.Code == soap.VersionMismatch {
		x.version = x.envelope.Version
	}
	if fault != nil {
		x.fault(fault)
		return
	}
	if root := r.Peek(); root != nil && root.Local == "subscription" {
		x.subscribe()
		return
	}
	if fault := x.headers.fault(&x.envelope); fault != nil {
		x.fault(fault)
		return
	}

	requests, err := dsml.DecodeElement(r, dsml.Options{
		MaxRequests:    x.limits.BatchOperations,
		MaxFilterDepth: x.limits.FilterDepth,
		TrimValues:     x.policy.TrimValues,
	})
	b := &batch{exchange: x, Batch: requests}
	if xmlErr, ok := errors.AsType[*xmlread.Error](err); ok && xmlErr.Syntax {
		x.fault(soap.FaultFor(err))
	} else if err != nil {
		b.refuseMalformed(err)
	} else if fault := x.envelope.Close(r); fault != nil {
		x.fault(fault)
	} else {
		b.serve()
	}
}

// message returns the envelope of the reply.
func (x *exchange) message(fault bool) soap.Message {
	return soap.Message{Version: x.version, Echo: x.envelope.Correlation, Blocks: x.headers.appendReply(nil, fault)}
}

// fault answers a request that is wrong as SOAP.
func (x *exchange) fault(f *soap.Fault) {
	status := f.Status()
	if x.reply.surface == stockDSML && x.version != soap.V12 {
		status = http.StatusInternalServerError // SOAP 1.1 §6.2: stock clients look for a Fault nowhere else
	}
	x.sendFault(status, f)
}

// refuse answers with a Fault under a status of HTTP's own.
func (x *exchange) refuse(status int, reason string) {
	code := soap.Sender
	if status >= http.StatusInternalServerError {
		code = soap.Receiver
	}
	x.sendFault(status, &soap.Fault{Code: code, Reason: reason})
}

func (x *exchange) sendFault(status int, f *soap.Fault) {
	x.reply.status, x.reply.contentType = status, x.version.ContentType()
	x.reply.buf = x.message(true).AppendFault(x.reply.buf[:0], f)
	x.reply.finish()
}
