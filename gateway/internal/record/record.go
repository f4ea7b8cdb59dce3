package record

import (
	"errors"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/ldapwire"
)

// A Recorder holds what all requests are recorded in.
type Recorder struct {
	accessLog  *zap.Logger
	requests   *prometheus.CounterVec
	masked     prometheus.Counter
	operations *activity.Operations
}

// New returns a recorder, which counts whether or not it is registered.
func New(accessLog *zap.Logger) *Recorder {
	return &Recorder{
		accessLog: accessLog,
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "udgate_gateway_requests_total", Help: "SOAP requests that have been answered.",
		}, []string{"message", "status"}),
		masked: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "udgate_gateway_masked_failures_total", Help: "SOAP requests with status 200 and a response that stands for 502, 503 or 504.",
		}),
		operations: activity.NewOperations("udgate_gateway"),
	}
}

// Register gives the counters to a registry.
func (r *Recorder) Register(registry prometheus.Registerer) error {
	return errors.Join(registry.Register(r.requests), registry.Register(r.masked), registry.Register(r.operations))
}

// A Kind is a kind of message. One that cannot be read counts as DSML.
type Kind string

// The kinds of message.
const (
	DSML      Kind = "dsml"
	Subscribe Kind = "subscribe"
	Notify    Kind = "notify"
)

// A Request is the record of one HTTP request. Its fields are set as they become known.
type Request struct {
	Kind Kind
	// Name is the one that the caller gave, accepted or not.
	Name        string
	Correlation soap.Echo
	// Ran is set if the request's operations have lines of their own.
	Ran bool
	// Refusal says why they did not run, if the reply is DSML.
	Refusal dsml.ErrorType

	recorder      *Recorder
	http          *http.Request
	readIDs       sync.Once // for all of a batch's lines, since the header can be large
	msgID, connID string
}

// Begin starts the record of a request.
func (r *Recorder) Begin(request *http.Request) Request {
	return Request{Kind: DSML, recorder: r, http: request}
}

// End counts a request that has been answered. It logs one that has no lines of
// its operations: a Subscribe, a Notify, or a refusal. masked says that the status
// hides an outage.
func (r *Request) End(status int, masked bool) {
	if masked {
		r.recorder.masked.Inc()
	}
	label := status
	if status < 100 || status > 599 { // a relayed one can be anything
		label = 0
	}
	r.recorder.requests.WithLabelValues(string(r.Kind), strconv.Itoa(label)).Inc()
	if r.Ran {
		return
	}
	level := zapcore.InfoLevel
	if r.Kind == Notify && status == http.StatusOK {
		level = zapcore.DebugLevel
	}
	if line := r.recorder.accessLog.Check(level, string(r.Kind)); line != nil {
		fields := []zap.Field{activity.Text("path", r.http.URL.Path), zap.Int("status", status)}
		if r.Refusal != "" {
			fields = append(fields, zap.String("result", string(r.Refusal)))
		}
		line.Write(r.appendCaller(fields)...)
	}
}

// MsgID returns that of the request's CorrelationHeader, or "". It may be called concurrently.
func (r *Request) MsgID() string {
	r.readIDs.Do(func() { r.msgID, r.connID = r.Correlation.IDs() })
	return r.msgID
}

func (r *Request) appendCaller(fields []zap.Field) []zap.Field {
	fields = append(fields, activity.Text("identity", r.Name), zap.String("client", r.http.RemoteAddr))
	if r.MsgID() != "" {
		fields = append(fields, activity.Text("msg_id", r.msgID), activity.Text("conn_id", r.connID))
	}
	return fields
}

// Operation counts and logs one request of a batch. It may be called concurrently.
func (r *Request) Operation(batch *dsml.Batch, request *dsml.Request, o outcome.Outcome, took time.Duration) {
	if o.Failure != nil {
		r.operation(batch, request, 0, string(o.Failure.Type), took)
		return
	}
	code := o.Result().Code
	r.operation(batch, request, code, activity.ResultName(code), took)
}

// Abandon counts and logs an abandonRequest, which has no result but whether it
// found its target.
func (r *Request) Abandon(batch *dsml.Batch, request *dsml.Request, found bool) {
	code := ldapwire.NoSuchOperation
	if found {
		code = ldapwire.Success
	}
	r.operation(batch, request, code, code.String(), 0)
}

func (r *Request) operation(batch *dsml.Batch, request *dsml.Request, code ldapwire.ResultCode, result string, took time.Duration) {
	name, _ := activity.Describe(request.Op)
	r.recorder.operations.Observe(name, result, took)
	line := r.recorder.accessLog.Check(activity.Level(request.Op, code), name)
	if line == nil {
		return
	}
	fields := r.appendCaller(append(activity.Fields(request.Op), zap.String("result", result), zap.Duration("took", took)))
	if batch.Auth != nil {
		fields = append(fields, activity.Text("principal", batch.Auth.Principal))
	}
	for _, id := range [...]struct {
		key   string
		value *string
	}{{"batch_id", batch.RequestID}, {"request_id", request.RequestID}, {"abandon_id", &request.AbandonID}} {
		if id.value != nil && *id.value != "" {
			fields = append(fields, activity.Text(id.key, *id.value))
		}
	}
	line.Write(fields...)
}
