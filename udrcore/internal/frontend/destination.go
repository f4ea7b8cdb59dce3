package frontend

import (
	"errors"
	"iter"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/notifytemplate"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/interest"
)

// A destination is one of these and a name. It is stored with each subscription
// and notification, and says who may be sent it.
const (
	toFrontEnd    = "fe:"
	toCluster     = "cluster:"
	toApplication = "application:"
)

// Endpoint is where a front end is notified.
type Endpoint struct {
	// URL may hold a password, so it is not for logs.
	URL    string
	Format *notifytemplate.Format
}

// newEndpoint returns nil if fe has none. Its errors start with the key at fault.
func newEndpoint(fe FrontEnd) (*Endpoint, error) {
	format, err := notifytemplate.New(notifytemplate.Settings{SOAP: fe.NotifySOAP, Template: fe.NotifyTemplate, Action: fe.NotifyAction})
	if err != nil || fe.NotifyURL == "" {
		return nil, err
	}
	if u, err := url.Parse(fe.NotifyURL); err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("notify_url: give an http:// or https:// URL, such as http://127.0.0.1:9000/")
	}
	return &Endpoint{fe.NotifyURL, format}, nil
}

// FrontEnd returns the front end's own identifier, even if it bound as its cluster.
func (i *Identity) FrontEnd() string { return i.member.id }

// Destination names the front end or, for anyFE, its cluster, or its application
// type if it has no cluster.
func (i *Identity) Destination(anyFE bool) string {
	switch {
	case anyFE && i.Cluster != "":
		return toCluster + strings.ToLower(i.Cluster)
	case anyFE && i.Application != "":
		return toApplication + i.Application
	}
	return toFrontEnd + strings.ToLower(i.member.id)
}

// addRecipient lists fe under each destination that it belongs to.
func (r *Roster) addRecipient(fe *Identity) {
	if fe.Endpoint == nil {
		return
	}
	destinations := []string{fe.Destination(false), fe.Destination(true)}
	if fe.Application != "" {
		destinations = append(destinations, toApplication+fe.Application)
	}
	for _, destination := range slices.Compact(destinations) {
		r.recipients[destination] = append(r.recipients[destination], fe)
	}
}

// Recipients returns the front ends of a destination that have an Endpoint. The
// list must not be changed.
func (r *Roster) Recipients(destination string) []*Identity { return r.recipients[destination] }

// OwnName returns the identifier of caller's front end or cluster, if name is a
// way to write either, or else "".
func (r *Roster) OwnName(caller *Identity, name string) string {
	for _, named := range r.byKey[r.keyOf(name)] {
		if named.member.id == caller.member.id {
			return named.ID
		}
	}
	return ""
}

// Speaker returns the front end with that name or the first of that cluster, or nil.
func (r *Roster) Speaker(name string) *Identity {
	if found := r.byKey[r.keyOf(name)]; found != nil {
		return found[0]
	}
	return nil
}

// Destinations yields all that have a recipient.
func (r *Roster) Destinations() iter.Seq[string] { return maps.Keys(r.recipients) }

// IsShared reports whether a destination is a cluster or an application type.
func IsShared(destination string) bool { return !strings.HasPrefix(destination, toFrontEnd) }

// RulesOf returns the access rules of each recipient of a destination.
func (r *Roster) RulesOf(destination string) (all [][]access.Rule) {
	for _, fe := range r.recipients[destination] {
		all = append(all, fe.View.Rules())
	}
	return all
}

// Interests returns those of each destination's recipients, as an [interest.Table] has them.
func (r *Roster) Interests() map[string]map[string]interest.Interest {
	all := map[string]map[string]interest.Interest{}
	for destination, recipients := range r.recipients {
		all[destination] = map[string]interest.Interest{}
		for _, fe := range recipients {
			all[destination][strings.ToLower(fe.ID)] = fe.interest
		}
	}
	return all
}

// IsConfigured reports whether the configuration names any application or front end.
func (r *Roster) IsConfigured() bool { return r.configured }
