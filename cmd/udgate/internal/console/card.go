package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/manage"
)

// A card is all that the page shows of one subscriber.
type card struct {
	subscriber.View
	ID string `json:"id"`
	// Details has the attributes that are no field, such as those that an HSS writes.
	Details []detail `json:"details"`
	// Subscriptions is nil if the server cannot list them, or the caller may not.
	Subscriptions []manage.Subscription `json:"subscriptions"`
}

type detail struct {
	// Group is the title of the entry's group in the form, or else the entry's RDN.
	Group  string   `json:"group"`
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

// respondWith answers with a message, and the subscribers that have these roots.
func (c Config) respondWith(w http.ResponseWriter, r *http.Request, d *subscriber.Directory, message string, roots ...string) {
	cards := []card{}
	for _, root := range roots {
		s, err := d.Read(r.Context(), root)
		if err != nil {
			respond(w, nil, fmt.Errorf("%s The subscriber cannot be shown: %w", message, err))
			return
		}
		if s != nil {
			cards = append(cards, newCard(r.Context(), d, s))
		}
	}
	respond(w, map[string]any{"message": message, "subscribers": cards}, nil)
}

func newCard(ctx context.Context, d *subscriber.Directory, s *subscriber.Subscriber) card {
	c := card{View: d.View(s), Details: []detail{}}
	if ids := subscriber.IDsOf(d.Plan, s.Values); len(ids) > 0 {
		c.ID = ids[0].String()
	}
	var names []string
	for _, e := range slices.Concat(c.Entries, c.Aliases) {
		names = append(names, e.DN)
	}
	if response, err := d.Session.Manage(ctx, manage.Request{Action: manage.ListSubscriptions, Filter: manage.Filter{Covering: names}}); err == nil {
		c.Subscriptions = append([]manage.Subscription{}, response.Subscriptions...)
	}
	for _, e := range c.Entries {
		rdn, _ := dn.Cut(e.DN)
		naming, _ := dn.Naming(rdn)
		shape := &plan.Shape{Label: rdn}
		if i := slices.IndexFunc(d.Plan.Entries, func(shape *plan.Shape) bool { return shape.Matches(e.DN) }); i >= 0 {
			shape = d.Plan.Entries[i]
		}
		for _, name := range e.Order {
			if slot := shape.Slot(name); slot != nil && slot.Field != nil || strings.EqualFold(name, naming) || strings.EqualFold(name, "objectClass") {
				continue
			}
			values := slices.Concat(e.Attributes[name], e.Base64[name])
			if state, ok := e.Withheld[name]; ok {
				values = []string{state}
			}
			c.Details = append(c.Details, detail{shape.Label, name, values})
		}
	}
	return c
}
