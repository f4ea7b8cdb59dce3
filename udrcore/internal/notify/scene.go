package notify

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// A scene is what a courier knows of the store and of the other cores. It says
// whether this core is the one to send a notification: one whose schema or access
// rules are older would withhold what a newer one tells.
type scene struct {
	stored *model.Model
	// own are this core's views, and others those of the cores that know the
	// destination. They are by the store's schema, so that every core weighs them alike.
	own    []*access.View
	others []otherCore
	// peers are all the other cores.
	peers []*peer.Core
}

type otherCore struct {
	*peer.Core
	views []*access.View // nil if its rules are the same as this core's
}

func (c *courier) newScene(r store.Reader) (*scene, error) {
	stored, err := c.Stored(r)
	if err != nil {
		return nil, err
	}
	peers, err := c.peers.Running(r)
	if err != nil {
		return nil, err
	}
	s, rules := &scene{stored: stored, peers: peers}, c.Gate.Roster().RulesOf(c.destination)
	for _, p := range peers {
		other, theirs := otherCore{Core: p}, p.Recipients[c.destination]
		if len(theirs) == 0 {
			continue
		}
		if !reflect.DeepEqual(theirs, rules) {
			other.views, s.own = c.viewsOf(stored.Schema, theirs), c.viewsOf(stored.Schema, rules)
		}
		s.others = append(s.others, other)
	}
	return s, nil
}

func (c *courier) viewsOf(s *schema.Schema, recipients [][]access.Rule) (views []*access.View) {
	for _, rules := range recipients {
		if rules == nil {
			views = append(views, access.Unrestricted)
		} else if view, err := access.NewView(s, c.Suffix, rules); err == nil { // or else that core has yet to record its schema
			views = append(views, view)
		}
	}
	return views
}

// needs returns what a core with the schema s lacks for an event. A definition that
// has been given up is not waited for.
func (s *scene) needs(event *subscription.Event, own *schema.Schema) []model.Name {
	return slices.DeleteFunc(event.Needs(own), s.stored.IsRetired)
}

// leaves returns why an event is not for this core to send, or "". better is true
// if a running core can send it.
func (s *scene) leaves(event *subscription.Event, own *schema.Schema) (reason string, better bool) {
	var lacking []model.Name
	if len(s.stored.Lacking) > 0 {
		lacking = slices.DeleteFunc(s.needs(event, own), func(n model.Name) bool { return !slices.Contains(s.stored.Lacking, n) })
	}
	if len(lacking) > 0 {
		return fmt.Sprintf("this core's schema lacks the %s: start a core that has it, or start with --prune to do without", lacking[0]),
			slices.ContainsFunc(s.others, func(o otherCore) bool { return o.Knows(lacking...) })
	}
	for _, o := range s.others {
		if o.views != nil && s.weigh(event, o.views) > s.weigh(event, s.own) && o.Knows(s.needs(event, schema.Builtin())...) {
			return "another core's access rules let the front end be told more", true
		}
	}
	return "", false
}

// weigh counts the changes that the best informed of the views is told.
func (s *scene) weigh(event *subscription.Event, views []*access.View) (most int) {
	for _, view := range views {
		told := 0
		for _, object := range (renderer{schema: s.stored.Schema, stored: s.stored}).render(event, view, interest.Interest{}) {
			told += 1 + len(object.Attributes)
		}
		most = max(most, told)
	}
	return most
}
