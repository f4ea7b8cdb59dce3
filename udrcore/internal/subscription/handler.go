package subscription

import (
	"context"
	"net/http"
	"net/netip"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// The limits of a request, which is read before its sender is known.
const (
	maxBodySize    = 1 << 20
	maxHeldBodies  = 64 << 20
	readTimeout    = 30 * time.Second
	requestTimeout = 30 * time.Second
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
	bodies         httpbody.Reader
	log, accessLog *zap.Logger
}

// NewHandler returns the handler of a registry.
func NewHandler(r *Registry, log, accessLog *zap.Logger) *Handler {
	return &Handler{
		Operations: activity.NewOperations("udgate_udr_subscribe"),
		registry:   r, log: log, accessLog: accessLog,
		bodies: httpbody.Reader{MaxSize: maxBodySize, Timeout: readTimeout, Held: &httpbody.Budget{Limit: maxHeldBodies}},
	}
}

// exchange is one request, and what has become of it.
type exchange struct {
	*annexa.Received[annexa.Subscribe]
	request *http.Request
	caller  *frontend.Identity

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
	body, refusal := h.bodies.Read(w, r)
	defer h.bodies.Held.Give(len(body))
	x := &exchange{request: r, status: http.StatusOK}
	x.Received, x.fault = annexa.Read(body, r.Header.Get("Content-Type"), annexa.ReadSubscribe)
	switch {
	case refusal != nil:
		x.refuse(ldapwire.ProtocolError, refusal.Status, refusal.Reason)
	case crossOrigin.Check(r) != nil: // a browser sends the credentials that it remembers with any site's form
		x.refuse(ldapwire.InsufficientAccessRights, http.StatusForbidden, "a cross-site request from a browser is refused")
	case x.fault != nil:
		x.code, x.status = ldapwire.ProtocolError, x.fault.Status()
	default:
		h.run(x)
	}
	if x.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="udgate", charset="UTF-8"`)
	}
	h.record(x, time.Since(started))
	x.Answer(w, x.status, x.fault)
}

func (h *Handler) run(x *exchange) {
	ctx, cancel := context.WithTimeout(x.request.Context(), requestTimeout)
	defer cancel()
	var err error
	if x.caller, err = h.authenticate(ctx, x); err == nil {
		err = h.registry.Subscribe(ctx, x.caller, &x.Body)
	}
	if err == nil {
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

// authenticate prefers the credentials in the message, as the gateway does.
func (h *Handler) authenticate(ctx context.Context, x *exchange) (*frontend.Identity, error) {
	name, password, _ := x.request.BasicAuth()
	if x.Token != nil {
		if x.Token.Digest {
			return nil, result.Errorf(ldapwire.InvalidCredentials, "the password itself is needed: send PasswordText, not a digest")
		}
		name, password = x.Token.Username, x.Token.Password
	}
	if name == "" {
		return nil, result.Errorf(ldapwire.InvalidCredentials, "credentials are needed: send HTTP Basic or a WS-Security UsernameToken")
	}
	from, _ := netip.ParseAddrPort(x.request.RemoteAddr) // if it fails, the zero address is in no network
	return h.registry.Gate.Bind(ctx, name, password, from.Addr().Unmap())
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
