package subscription

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// The limits of one request.
const (
	maxServiceName    = 20 // characters, by TS 29.335 A.1
	maxOriginalEntity = 1024
	maxDNLength       = 2000
	maxRequested      = 1000
)

// lastExpiry is as far ahead as a store must be able to count.
var lastExpiry = time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)

// Model is what the names in a subscription are judged by.
type Model struct {
	Schema *schema.Schema
	Suffix schema.DN

	// stored is the store's schema, by which its entries are matched and their aliases
	// followed. It is set inside an update.
	stored *model.Model
}

// within returns m for an update of a store with that schema.
func (m Model) within(stored *model.Model) Model {
	m.stored = stored
	return m
}

// Check returns the subscriptions that a request makes or ends, or its first
// error. It depends on no data, so its refusals tell nothing about any entry.
func (m Model) Check(roster *frontend.Roster, caller *frontend.Identity, request *annexa.Subscribe) ([]*Subscription, error) {
	common, err := checkCommon(roster, caller, request)
	if err != nil {
		return nil, err
	}
	var all []*Subscription
	for i, data := range request.Requested {
		s := common
		err := m.narrow(&s, data)
		// One that has lost its right may still end what it began.
		if err == nil && !request.Unsubscribe {
			err = checkRight(caller.View, s.Named.Key)
		}
		if err != nil {
			refusal := result.Of(err)
			return nil, result.Errorf(refusal.Code, "requestedData %d: %s", i+1, refusal.Diagnostic)
		}
		s.ID = s.identify()
		all = merge(all, &s)
	}
	return all, nil
}

// merge adds s, or its conditions if the request has named the same data before.
func merge(all []*Subscription, s *Subscription) []*Subscription {
	i := slices.IndexFunc(all, func(other *Subscription) bool { return other.ID == s.ID })
	if i < 0 {
		i, all = len(all), append(all, s)
	}
	all[i].Conditions = slices.Compact(slices.Sorted(slices.Values(slices.Concat(all[i].Conditions, s.Conditions))))
	return all
}

func checkCommon(roster *frontend.Roster, caller *frontend.Identity, request *annexa.Subscribe) (Subscription, error) {
	s := Subscription{Cluster: caller.Cluster, ServiceName: request.ServiceName, OriginalEntity: request.OriginalEntity}
	s.Owner = roster.OwnName(caller, xmlread.TrimSpace(request.FrontEndID))
	switch {
	case s.Owner == "":
		return s, result.Errorf(ldapwire.InsufficientAccessRights, "frontEndID is %q, and must be the caller, %s, or its cluster", xmlread.Clip(request.FrontEndID), caller.FrontEnd())
	case utf8.RuneCountInString(s.ServiceName) > maxServiceName:
		return s, invalid("serviceName is over the limit of %d characters", maxServiceName)
	case len(s.OriginalEntity) > maxOriginalEntity:
		return s, invalid("originalEntity is over the limit of %d bytes", maxOriginalEntity)
	case len(request.Requested) > maxRequested:
		return s, invalid("there are more requestedData than the limit of %d: split the request", maxRequested)
	case request.Unsubscribe:
		return s, nil
	}
	if expiry := request.ExpiryTime; expiry != nil && !expiry.After(time.Now()) {
		return s, invalid("expiryTime has passed: it is %s here", time.Now().UTC().Format(time.RFC3339))
	} else if expiry != nil && expiry.Before(lastExpiry) {
		s.Expires = *expiry
	}
	s.Destination = caller.Destination(request.NotifyAnyFE || s.Owner == caller.Cluster)
	if len(roster.Recipients(s.Destination)) == 0 {
		return s, result.Errorf(ldapwire.InsufficientAccessRights, "%s has no place to be notified: give it a notify_url in the UDR's configuration (for admin, admin_notify_url)", s.Owner)
	}
	return s, nil
}

// narrow gives s what one requestedData asks for.
func (m Model) narrow(s *Subscription, data annexa.RequestedData) error {
	s.Conditions = data.Conditions
	if name := xmlread.TrimSpace(data.ObjectClass); name != "" {
		class := m.Schema.Class(name)
		if class == nil {
			return invalid("the schema has no object class %q", xmlread.Clip(name))
		}
		s.Class = class.OID
	}
	if strings.TrimSpace(data.DN) == "" {
		if s.Class == "" {
			return invalid("give a DN, an objectClass or both")
		}
		return nil
	}
	dn, err := m.Schema.ParseDN(data.DN)
	switch {
	case err != nil:
		return err
	case len(dn.Key()) > maxDNLength:
		return invalid("the DN is over the limit of %d bytes", maxDNLength)
	case !m.Suffix.Contains(dn):
		return result.Errorf(ldapwire.NoSuchObject, "the DN must be %s, or lie below it", m.Suffix)
	}
	s.Named = Subtree{dn.String(), dn.Key()}
	return nil
}

// checkRight asks only for some right in the subtree. Each entry is judged when
// its notification is sent.
func checkRight(view *access.View, key string) error {
	if view.Covers(access.Subscribe, key) || view.LeadsTo(access.Subscribe, key) {
		return nil
	}
	return result.Errorf(ldapwire.InsufficientAccessRights, "this front end has no subscribe right in that part of the directory")
}

func invalid(format string, args ...any) error {
	return result.Errorf(ldapwire.ProtocolError, format, args...)
}
