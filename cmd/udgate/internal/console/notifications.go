package console

import (
	"context"
	"net/http"
	"strconv"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/activity"
)

const pageSize = 50

// A page is part of a list. Next is the "after" of the page that follows, if one does.
type page[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next"`
}

// pageOf takes up to one item more than a page holds.
func pageOf[T any](items []T, position func(i int) string) page[T] {
	if len(items) <= pageSize {
		return page[T]{Items: append([]T{}, items...)}
	}
	return page[T]{items[:pageSize], position(pageSize - 1)}
}

func (c Config) subscriptions(w http.ResponseWriter, r *http.Request) {
	items, err := c.Core.Subscriptions(r.Context(), r.FormValue("after"), pageSize+1)
	respond(w, pageOf(items, func(i int) string { return items[i].ID }), err)
}

func (c Config) unsubscribe(w http.ResponseWriter, r *http.Request) {
	var asked struct{ ID string }
	if decode(w, r, &asked) {
		fields := c.describeSubscription(r.Context(), asked.ID)
		err := c.Core.Unsubscribe(r.Context(), asked.ID)
		c.record(r, "unsubscribe", err, fields...)
		respond(w, asked, err)
	}
}

func (c Config) backlogs(w http.ResponseWriter, r *http.Request) {
	backlogs, err := c.Core.Backlogs(r.Context())
	respond(w, backlogs, err)
}

func (c Config) parked(w http.ResponseWriter, r *http.Request) {
	after, _ := strconv.ParseInt(r.FormValue("after"), 10, 64) // with none, from the start
	items, err := c.Core.Parked(r.Context(), r.FormValue("destination"), after, pageSize+1)
	respond(w, pageOf(items, func(i int) string { return strconv.FormatInt(items[i].MsgID, 10) }), err)
}

// onParked applies an action to a destination's parked notifications: those
// that the request names, or else all.
func (c Config) onParked(name string, action func(ctx context.Context, destination string, msgIDs ...int64) (int, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var asked struct {
			Destination string
			MsgIDs      []int64
		}
		if decode(w, r, &asked) {
			count, err := action(r.Context(), asked.Destination, asked.MsgIDs...)
			c.record(r, name, err, activity.Text("destination", asked.Destination), zap.Int("count", count),
				zap.Bool("all", len(asked.MsgIDs) == 0), zap.Int64s("msg_ids", asked.MsgIDs[:min(len(asked.MsgIDs), mostLogged)]))
			respond(w, map[string]int{"count": count}, err)
		}
	}
}
