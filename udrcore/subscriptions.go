package udrcore

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// Subscription asks for notifications, as one requestedData of a Subscribe does.
// It needs a DN, an ObjectClass or both.
type Subscription struct {
	// FrontEnd is the ID of the front end or the cluster that subscribes.
	FrontEnd string `yaml:"front_end"`
	// ServiceName goes into the header of each Notify.
	ServiceName string `yaml:"service_name"`
	// DN covers that entry and all below it.
	DN string `yaml:"dn"`
	// ObjectClass covers the entries of that class and of its subclasses.
	ObjectClass string `yaml:"object_class"`
	// Conditions lists any of "add", "modify" and "delete". The default is all.
	Conditions []string `yaml:"conditions"`
	// NotifyAnyFE lets any front end of its cluster be notified, or of its
	// application type if it has no cluster.
	NotifyAnyFE bool `yaml:"notify_any_fe"`
	// NotifyOn takes the place of [FrontEnd.NotifyOn] for this subscription.
	NotifyOn []string `yaml:"notify_on"`
	// NotifyContext adds to [FrontEnd.NotifyContext] for this subscription.
	NotifyContext []string `yaml:"notify_context"`
}

// StoredSubscription is a subscription that the store holds.
type StoredSubscription struct {
	Subscription
	// ID is its place in the list.
	ID             string
	OriginalEntity string
	// Destination is who is notified: "fe:", "cluster:" or "application:", and a name.
	Destination string
	// Expires is zero for never.
	Expires time.Time
	// Configured is true for one of [Config.Subscriptions].
	Configured bool
}

// SubscribeHandler serves Subscribe (TS 29.335 §6.6) at POST /ud.
func (c *Core) SubscribeHandler() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("POST /ud", c.subscribe)
	return routes
}

// Subscriptions returns up to limit subscriptions in order of ID, from the first
// whose ID is greater than after.
func (c *Core) Subscriptions(ctx context.Context, after string, limit int) (page []StoredSubscription, err error) {
	err = c.store.View(ctx, func(r store.Reader) error {
		for stored, err := range r.Subscriptions(after) {
			if err != nil || len(page) >= limit {
				return err
			}
			s, err := subscription.Decode(stored)
			if err != nil {
				return err
			}
			page = append(page, c.describe(s))
		}
		return nil
	})
	return page, err
}

// Unsubscribe ends the subscription with that ID, if there is one. A configured
// one comes back when a core that has it starts, reloads or reconnects.
func (c *Core) Unsubscribe(ctx context.Context, id string) error {
	_, err := c.subscriptions.End(ctx, id)
	return err
}

func (c *Core) describe(s *subscription.Subscription) StoredSubscription {
	described := StoredSubscription{
		Subscription: Subscription{
			FrontEnd: s.Owner, ServiceName: s.ServiceName, DN: s.Named.DN, ObjectClass: s.Class,
			NotifyAnyFE: frontend.IsShared(s.Destination),
		},
		ID: s.ID, OriginalEntity: s.OriginalEntity, Destination: s.Destination, Expires: s.Expires, Configured: s.Configured(),
	}
	if class := c.subscriptions.Schema.Class(s.Class); class != nil {
		described.ObjectClass = class.Name
	}
	own := c.subscriptions.Interests(nil)[0].Subscriptions[s.ID]
	described.NotifyOn, described.NotifyContext = own.Triggers.Names(c.subscriptions.Schema), own.Context.Names(c.subscriptions.Schema)
	for _, condition := range s.Conditions {
		described.Conditions = append(described.Conditions, string(condition))
	}
	return described
}

// subscriptions checks the configured subscriptions as if their front ends had
// sent them.
func (c *Config) subscriptions(m subscription.Model, roster *frontend.Roster) (subscription.Wanted, error) {
	wanted := subscription.Wanted{}
	for i, s := range c.Subscriptions {
		checked, err := s.check(m, roster)
		if err == nil {
			err = wanted.Add(checked)
		}
		if err != nil {
			return nil, fmt.Errorf("udr.subscriptions[%d]: %w", i, err)
		}
	}
	return wanted, nil
}

func (s Subscription) check(m subscription.Model, roster *frontend.Roster) (*subscription.Subscription, error) {
	caller := roster.Speaker(s.FrontEnd)
	if caller == nil {
		return nil, fmt.Errorf("front_end: %q is no front end or cluster", s.FrontEnd)
	}
	data := annexa.RequestedData{DN: s.DN, ObjectClass: s.ObjectClass}
	for _, name := range s.Conditions {
		condition := annexa.Operation(name)
		if condition != annexa.Add && condition != annexa.Modify && condition != annexa.Delete {
			return nil, fmt.Errorf("conditions: %q is not add, modify or delete", name)
		}
		data.Conditions = append(data.Conditions, condition)
	}
	if data.Conditions == nil {
		data.Conditions = []annexa.Operation{annexa.Add, annexa.Modify, annexa.Delete}
	}
	if len(s.NotifyOn) > 0 && !slices.Contains(data.Conditions, annexa.Modify) {
		return nil, errors.New("notify_on: it selects among modifies, and conditions does not have modify")
	}
	asked, err := interest.Parse(m.Schema, s.NotifyOn, s.NotifyContext)
	if err != nil {
		return nil, err
	}
	checked, err := m.Check(roster, caller, &annexa.Subscribe{
		FrontEndID: s.FrontEnd, ServiceName: s.ServiceName, NotifyAnyFE: s.NotifyAnyFE, Requested: []annexa.RequestedData{data},
	})
	if err != nil {
		return nil, err
	}
	checked[0].Interest = asked
	return checked[0], nil
}
