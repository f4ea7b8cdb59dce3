package console

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/manage"
)

// mostLogged bounds the notifications that one line names.
const mostLogged = 64

// record writes the access log's line for a change that was made in the console.
func (c Config) record(r *http.Request, action string, err error, fields ...zap.Field) {
	name, _, _ := r.BasicAuth()
	result := "success"
	if errors.Is(err, client.ErrUnknown) {
		result = "unknown"
	} else if err != nil {
		result = "failure"
	}
	c.AccessLog.Info(action, append(fields, zap.String("result", result), activity.Text("identity", name), zap.String("client", r.RemoteAddr))...)
}

// describeSubscription says what a subscription is, before it is ended. Its ID is a
// digest, which tells nothing afterwards.
func (c Config) describeSubscription(ctx context.Context, id string) []zap.Field {
	fields := []zap.Field{activity.Text("subscription", id)}
	// The list starts after a given ID, and the start of an ID sorts just before it.
	nearby, _ := c.Core.Subscriptions(ctx, id[:max(len(id)-1, 0)], pageSize) // the ID alone is logged otherwise
	for _, s := range nearby {
		if s.ID == id {
			return append(fields, activity.Text("front_end_id", s.FrontEnd), activity.Text("dn", s.DN), activity.Text("object_class", s.ObjectClass))
		}
	}
	return fields
}

// describeFilter gives the filter of a bulk action, if it has one.
func describeFilter(f manage.Filter) []zap.Field {
	if f.IsZero() {
		return nil
	}
	text, _ := json.Marshal(f) // it was JSON a moment ago
	return []zap.Field{activity.Text("filter", string(text))}
}
