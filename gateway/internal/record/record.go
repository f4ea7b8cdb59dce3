package gateway

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/ldapwire"
)

// record counts a request that has been answered. It logs one that has no lines
// of its operations: a Subscribe, a Notify, or a refusal.
func (x *exchange) record() {
	status := x.reply.status
	if status < 100 || status > 599 { // a relayed one can be anything
		status = 0
	}
	x.metrics.requests.WithLabelValues(x.kind, strconv.Itoa(status)).Inc()
	if x.ran {
		return
	}
	level := zapcore.InfoLevel
	if x.kind == kindNotify && status == http.StatusOK {
		level = zapcore.DebugLevel
	}
	if line := x.accessLog.Check(level, x.kind); line != nil {
		fields := []zap.Field{activity.Text("path", x.request.URL.Path), zap.Int("status", x.reply.status)}
		if x.refusal != "" {
			fields = append(fields, zap.String("result", string(x.refusal)))
		}
		line.Write(x.appendCaller(fields)...)
	}
}

func (x *exchange) appendCaller(fields []zap.Field) []zap.Field {
	fields = append(fields, activity.Text("identity", x.name), zap.String("client", x.request.RemoteAddr))
	c := &x.correlation
	c.read.Do(func() { c.msgID, c.connID = x.envelope.Correlation.IDs() })
	if c.msgID != "" {
		fields = append(fields, activity.Text("msg_id", c.msgID), activity.Text("conn_id", c.connID))
	}
	return fields
}

// record counts and logs an operation that has its outcome.
func (op *operation) record(o outcome) {
	var result string
	var code ldapwire.ResultCode
	if o.failure != nil {
		result = string(o.failure.errorType)
	} else {
		code = o.result().Code
		result = activity.ResultName(code)
	}
	op.batch.recordOperation(op.request, code, result, time.Since(op.started))
}

func (b *batch) recordOperation(request *dsml.Request, code ldapwire.ResultCode, result string, took time.Duration) {
	name, _ := activity.Describe(request.Op)
	b.metrics.operations.Observe(name, result, took)
	line := b.accessLog.Check(activity.Level(request.Op, code), name)
	if line == nil {
		return
	}
	fields := b.appendCaller(append(activity.Fields(request.Op), zap.String("result", result), zap.Duration("took", took)))
	if b.Auth != nil {
		fields = append(fields, activity.Text("principal", b.Auth.Principal))
	}
	for _, id := range [...]struct {
		key   string
		value *string
	}{{"batch_id", b.RequestID}, {"request_id", request.RequestID}, {"abandon_id", &request.AbandonID}} {
		if text := *cmp.Or(id.value, new("")); text != "" {
			fields = append(fields, activity.Text(id.key, text))
		}
	}
	line.Write(fields...)
}
