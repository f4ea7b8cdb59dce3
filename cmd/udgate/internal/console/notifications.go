package console

import (
	"cmp"
	"net/http"
	"strconv"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/manage"
)

const pageSize = 50

// A page is part of a list. Next is the "after" of the page that follows, if one may.
type page[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next"`
}

// listPage fills a page with what the query's filter selects.
func listPage[T any](c Config, r *http.Request, action manage.Action, after string, items func(manage.Response) []T) (page[T], error) {
	request := manage.Request{Action: action, After: after, Filter: manage.Filter{
		Destination: r.FormValue("destination"), DN: r.FormValue("dn"), Reason: r.FormValue("reason"),
		FrontEnd: r.FormValue("front_end"), ServiceName: r.FormValue("service"), ObjectClass: r.FormValue("class"),
	}}
	for found := (page[T]{Items: []T{}}); ; request.After = found.Next {
		request.Limit = pageSize - len(found.Items)
		response, err := c.Core.Manage(r.Context(), request)
		found.Items, found.Next = append(found.Items, items(response)...), response.Next
		if err != nil || found.Next == "" || len(found.Items) == pageSize {
			return found, err
		}
	}
}

func (c Config) subscriptions(w http.ResponseWriter, r *http.Request) {
	found, err := listPage(c, r, manage.ListSubscriptions, r.FormValue("after"), func(r manage.Response) []manage.Subscription { return r.Subscriptions })
	respond(w, found, err)
}

// unsubscribe ends the subscription with that ID, or else all that the filter selects.
func (c Config) unsubscribe(w http.ResponseWriter, r *http.Request) {
	var asked struct {
		ID     string
		Filter *manage.Filter `json:",omitempty"`
	}
	switch {
	case !decode(w, r, &asked):
	case asked.Filter != nil:
		count, err := manage.Step(c.Core.Manage).Count(r.Context(), manage.EndSubscriptions, *asked.Filter)
		c.record(r, "unsubscribe", err, append(describeFilter(*asked.Filter), zap.Int("count", count))...)
		respond(w, map[string]int{"count": count}, err)
	default:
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

// parked lists those of one destination, in which a msgId alone is a position.
func (c Config) parked(w http.ResponseWriter, r *http.Request) {
	after := cmp.Or(r.FormValue("after"), "0") + " " + r.FormValue("destination")
	found, err := listPage(c, r, manage.ListParked, after, func(r manage.Response) []manage.Parked { return r.Parked })
	if found.Next != "" {
		found.Next = strconv.FormatInt(found.Items[len(found.Items)-1].MsgID, 10)
	}
	respond(w, found, err)
}

// onParked applies an action to a destination's parked notifications: those that the
// request names, or else all that its filter selects.
func (c Config) onParked(action manage.Action) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var asked struct {
			Destination string
			MsgIDs      []int64
			Filter      manage.Filter
		}
		if !decode(w, r, &asked) {
			return
		}
		filter, fields := asked.Filter, describeFilter(asked.Filter)
		for _, id := range asked.MsgIDs {
			filter.IDs = append(filter.IDs, strconv.FormatInt(id, 10))
		}
		all := filter.IsZero()
		var count int
		var err error
		if filter.Destination = asked.Destination; asked.Destination != "" {
			count, err = manage.Step(c.Core.Manage).Count(r.Context(), action, filter)
		}
		c.record(r, string(action), err, append(fields, activity.Text("destination", asked.Destination), zap.Int("count", count),
			zap.Bool("all", all), zap.Int64s("msg_ids", asked.MsgIDs[:min(len(asked.MsgIDs), mostLogged)]))...)
		respond(w, map[string]int{"count": count}, err)
	}
}
