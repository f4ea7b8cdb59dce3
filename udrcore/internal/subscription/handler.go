package subscription

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/httpbasic"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

const (
	maxBodySize    = 1 << 20
	maxHeldBodies  = 64 << 20
	readTimeout    = 30 * time.Second
	requestTimeout = 30 * time.Second
	// maxRunning bounds one front end's requests that are in the store at once.
	maxRunning = 32
	// decodedFactor bounds the memory of a decoded request, by its size.
	decodedFactor = 4
)

// statuses has the HTTP status of each outcome. Any other is 500.
var statuses = map[ldapwire.ResultCode]int{
	ldapwire.Success:                  http.StatusOK,
	ldapwire.ProtocolError:            http.StatusBadRequest,
	ldapwire.InvalidDNSyntax:          http.StatusBadRequest,
	ldapwire.InvalidCredentials:       http.StatusUnauthorized,
	ldapwire.UnwillingToPerform:       http.StatusUnauthorized, // a Bind with no password
	ldapwire.InsufficientAccessRights: http.StatusForbidden,
	ldapwire.AdminLimitExceeded:       http.StatusForbidden,
	ldapwire.NoSuchObject:             http.StatusNotFound,
	ldapwire.Busy:                     http.StatusServiceUnavailable,
	ldapwire.Unavailable:              http.StatusServiceUnavailable,
	ldapwire.TimeLimitExceeded:        http.StatusGatewayTimeout,
}

var crossOrigin http.CrossOriginProtection

// Handler serves Subscribe requests (TS 29.335 §6.6). It collects their metrics.
type Handler struct {
	*activity.Operations
	registry       *Registry
	bodies         *httpbody.Reader
	basic          httpbasic.Checker
	running        *quota.Budget
	shares         prometheus.Collector
	log, accessLog *zap.Logger
}

// NewHandler returns the handler of a registry.
func NewHandler(r *Registry, log, accessLog *zap.Logger) *Handler {
	h := &Handler{
		Operations: activity.NewOperations("udgate_udr_subscribe"),
		registry:   r, log: log, accessLog: accessLog,
		bodies: httpbody.NewReader(maxBodySize, maxHeldBodies, readTimeout), running: quota.New("requests", maxRunning),
	}
	h.shares = quota.Metrics("udgate_udr_subscribe", h.running.Usage, h.bodies.Arriving.Usage, h.bodies.Held.Usage, h.bodies.Turns.Usage, r.shares.budget.Usage)
	return h
}

// Describe is for prometheus.
func (h *Handler) Describe(out chan<- *prometheus.Desc) {
	h.Operations.Describe(out)
	h.shares.Describe(out)
}

// Collect is for prometheus.
func (h *Handler) Collect(out chan<- prometheus.Metric) {
	h.Operations.Collect(out)
	h.shares.Collect(out)
}

// exchange is one request, and what has become of it.
type exchange struct {
	*annexa.Received[annexa.Subscribe]
	sender
	body httpbody.Body

	code   ldapwire.ResultCode
	status int
	fault  *soap.Fault
}

func (x *exchange) refuse(code ldapwire.ResultCode, status int, reason string) {
	x.code, x.status, x.fault = code, status, &soap.Fault{Code: soap.Sender, Reason: reason}
	if status >= http.StatusInternalServerError {
		x.fault.Code = soap.Receiver
	}
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	started := time.Now()
	x := &exchange{sender: sender{request: r, gate: h.registry.Gate, basic: &h.basic}, status: http.StatusOK}
	x.body = h.bodies.Open(w, r, &x.sender)
	defer x.body.Release()
	text, _ := x.body.Read() // Spend repeats its error
	err := x.body.Spend(decodedFactor * len(text))
	if err != nil {
		text = ""
	}
	x.Received, x.fault = annexa.Read(text, r.Header.Get("Content-Type"), annexa.ReadSubscribe)
	switch {
	case err != nil:
		h.fail(x, err)
	case crossOrigin.Check(r) != nil: // a browser sends the credentials that it remembers with any site's form
		x.refuse(ldapwire.InsufficientAccessRights, http.StatusForbidden, "a cross-site request from a browser is refused")
	case x.fault != nil:
		x.code, x.status = ldapwire.ProtocolError, x.fault.Status()
	default:
		h.fail(x, h.run(x))
	}
	if x.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="udgate", charset="UTF-8"`)
	}
	h.record(x, time.Since(started))
	x.Answer(w, x.status, x.fault)
	x.body.Linger()
}

func (h *Handler) run(x *exchange) error {
	if err := x.authenticate(x.Token); err != nil {
		return err
	}
	if err := x.Admit(); err != nil {
		return err
	}
	if err := x.body.Settle(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(x.request.Context(), requestTimeout)
	defer cancel()
	running := h.running.Claim(x.caller.ID)
	defer running.Release()
	if running.Take(ctx, 1) != nil {
		return result.Errorf(ldapwire.Busy, "this front end's earlier requests have not ended within %v: try again", requestTimeout)
	}
	return h.registry.Subscribe(ctx, x.caller, &x.Body)
}

// fail refuses a request with err, unless that is nil.
func (h *Handler) fail(x *exchange, err error) {
	if err == nil {
		return
	}
	if refusal, ok := errors.AsType[*httpbody.Error](err); ok {
		x.refuse(ldapwire.ProtocolError, refusal.Status, refusal.Reason)
		return
	}
	outcome := result.Of(err)
	status, known := statuses[outcome.Code]
	if !known {
		status = http.StatusInternalServerError
	}
	if outcome.Code == ldapwire.Other {
		h.log.Error("a Subscribe failed", zap.Error(err))
	}
	x.refuse(outcome.Code, status, outcome.Diagnostic)
}

func (h *Handler) record(x *exchange, took time.Duration) {
	const mostNamed = 16
	name, outcome := "subscribe", activity.ResultName(x.code)
	if x.Body.Unsubscribe {
		name = "unsubscribe"
	}
	h.Observe(name, outcome, took)
	line := h.accessLog.Check(zap.InfoLevel, name)
	if line == nil {
		return
	}
	msgID, connID := x.Correlation.IDs()
	fields := []zap.Field{
		zap.String("result", outcome), zap.Int("status", x.status), zap.Duration("took", took), zap.String("client", x.request.RemoteAddr),
		activity.Text("msg_id", msgID), activity.Text("conn_id", connID),
	}
	if x.caller != nil {
		var requested []zapcore.ObjectMarshaler
		for _, data := range x.Body.Requested[:min(len(x.Body.Requested), mostNamed)] {
			requested = append(requested, zap.DictObject(activity.Text("dn", data.DN), activity.Text("object_class", data.ObjectClass)))
		}
		fields = append(fields, zap.String("identity", x.caller.ID), activity.Text("front_end_id", x.Body.FrontEndID), zap.Objects("requested", requested))
	}
	line.Write(fields...)
}
