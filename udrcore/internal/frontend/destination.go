package frontend

import (
	"errors"
	"iter"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/udrcore/internal/access"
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
	URL     string
	Version soap.Version
}

// newEndpoint returns nil if fe has none. Its errors start with the key at fault.
func newEndpoint(fe FrontEnd) (*Endpoint, error) {
	version, known := map[string]soap.Version{"": soap.V12, "1.2": soap.V12, "1.1": soap.V11}[fe.NotifySOAP]
	if !known {
		return nil, errors.New("notify_soap: the versions are 1.1 and 1.2")
	}
	if fe.NotifyURL == "" {
		return nil, nil
	}
	if u, err := url.Parse(fe.NotifyURL); err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("notify_url: give an http:// or https:// URL, such as http://127.0.0.1:9000/")
	}
	return &Endpoint{fe.NotifyURL, version}, nil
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

// IsConfigured reports whether the configuration names any application or front end.
func (r *Roster) IsConfigured() bool { return r.configured }
