package frontend

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// AdminID identifies the front end that may do anything.
const AdminID = "admin"

// FrontEnd is a front end as it is configured.
type FrontEnd struct {
	ID              string
	Application     string
	Cluster         string
	BindDN          string
	Password        string
	PasswordHash    string
	Unauthenticated bool
	Networks        []string
	ProxyFor        []string
	NotifyURL       string
	NotifySOAP      string
	NotifyTemplate  string
	NotifyAction    string
	NotifyOn        []string
	NotifyContext   []string
	SkipOwnChanges  bool
}

// Identity is whom a session acts for. It is read-only.
type Identity struct {
	// ID is that of the front end, or of its cluster if the Bind named that.
	ID          string
	Cluster     string
	Application string
	// DN is what Who Am I answers, and what the entry's stamps record.
	DN   string
	View *access.View
	// Endpoint is nil if it cannot be notified.
	Endpoint *Endpoint
	// SkipOwnChanges spares its cluster the notifications of what it changes.
	SkipOwnChanges bool

	key      string // of the DN cn=ID,SUFFIX
	member   *member
	interest interest.Interest
}

// member is what a front end proves itself with, and may then ask for.
type member struct {
	id              string
	credential      *credential // nil if it has no password
	unauthenticated bool
	networks        []netip.Prefix
	proxyFor        []string
}

// Roster is the front ends of a UDR.
type Roster struct {
	schema *schema.Schema
	suffix schema.DN
	admin  *Identity
	// byKey has one identity under the DN of a front end, and one for each
	// member under that of a cluster.
	byKey map[string][]*Identity
	// recipients has the front ends of each destination.
	recipients map[string][]*Identity
	configured bool
}

// NewRoster checks the front ends. views has the view of each application type.
// Errors start with the key at fault.
func NewRoster(s *schema.Schema, suffix schema.DN, admin FrontEnd, frontEnds []FrontEnd, views map[string]*access.View) (*Roster, error) {
	r := &Roster{schema: s, suffix: suffix, byKey: map[string][]*Identity{}, recipients: map[string][]*Identity{}, configured: len(views) > 0}
	var err error
	if r.admin, err = r.enrol(admin, access.Unrestricted); err != nil {
		return nil, fmt.Errorf("admin_%w", err)
	}
	identities := make([]*Identity, len(frontEnds))
	for i, fe := range frontEnds {
		view, ok := views[fe.Application]
		if !ok {
			return nil, fmt.Errorf("front_ends[%d].application: %q is not listed under applications", i, fe.Application)
		}
		if identities[i], err = r.enrol(fe, view); err != nil {
			return nil, fmt.Errorf("front_ends[%d].%w", i, err)
		}
	}
	for i, identity := range identities {
		if err := r.joinCluster(identity); err != nil {
			return nil, fmt.Errorf("front_ends[%d].cluster: %w", i, err)
		}
	}
	for i, fe := range frontEnds {
		if j := slices.IndexFunc(fe.ProxyFor, func(name string) bool { return name != "*" && r.Find(name) == nil }); j >= 0 {
			return nil, fmt.Errorf("front_ends[%d].proxy_for: %q is no front end", i, fe.ProxyFor[j])
		}
	}
	return r, nil
}

func (r *Roster) enrol(fe FrontEnd, view *access.View) (*Identity, error) {
	dn, err := r.dnOf(fe.ID)
	if err != nil {
		return nil, fmt.Errorf("id: %w", err)
	}
	if r.byKey[dn.Key()] != nil {
		return nil, fmt.Errorf("id: %q is taken", fe.ID)
	}
	m, err := newMember(fe)
	if err != nil {
		return nil, err
	}
	identity := &Identity{ID: fe.ID, Cluster: fe.Cluster, Application: fe.Application, DN: dn.String(), View: view, key: dn.Key(), member: m}
	if identity.Endpoint, err = newEndpoint(fe); err != nil {
		return nil, err
	}
	if identity.interest, err = interest.Parse(r.schema, fe.NotifyOn, fe.NotifyContext); err != nil {
		return nil, err
	}
	identity.SkipOwnChanges = fe.SkipOwnChanges
	r.addRecipient(identity)
	r.byKey[dn.Key()] = []*Identity{identity}
	if fe.BindDN == "" {
		return identity, nil
	}
	own, err := r.schema.ParseDN(fe.BindDN)
	if err != nil {
		return nil, fmt.Errorf("bind_dn: %w", err)
	}
	if r.byKey[own.Key()] != nil && !own.Equal(dn) {
		return nil, fmt.Errorf("bind_dn: %q is taken", fe.BindDN)
	}
	identity.DN, r.byKey[own.Key()] = own.String(), []*Identity{identity}
	return identity, nil
}

func (r *Roster) joinCluster(fe *Identity) error {
	if fe.Cluster == "" {
		return nil
	}
	dn, err := r.dnOf(fe.Cluster)
	if err != nil {
		return err
	}
	if others := r.byKey[dn.Key()]; others != nil && !others[0].isCluster() {
		return fmt.Errorf("%q is the name of a front end", fe.Cluster)
	}
	cluster := *fe
	cluster.ID, cluster.DN, cluster.key = fe.Cluster, dn.String(), dn.Key()
	r.byKey[dn.Key()] = append(r.byKey[dn.Key()], &cluster)
	return nil
}

func (i *Identity) isCluster() bool { return i.ID != i.member.id }

// dnOf returns cn=ID,SUFFIX.
func (r *Roster) dnOf(id string) (schema.DN, error) {
	rdn, err := r.schema.ParseDN("cn=" + ldap.EscapeDN(id))
	if err != nil {
		return schema.DN{}, errors.New("an identifier must be text, and not empty")
	}
	return rdn.Under(r.suffix), nil
}

// keyOf reads a name as a DN if it is one that is known, or else as an identifier.
func (r *Roster) keyOf(name string) string {
	if strings.Contains(name, "=") {
		if dn, err := r.schema.ParseDN(name); err == nil && r.byKey[dn.Key()] != nil {
			return dn.Key()
		}
	}
	dn, _ := r.dnOf(name) // the empty key is nobody's
	return dn.Key()
}

// Find returns the front end with that identifier or DN, or nil. It finds no
// cluster, whose rights depend on the member that speaks for it.
func (r *Roster) Find(name string) *Identity {
	if found := r.byKey[r.keyOf(name)]; found != nil && !found[0].isCluster() {
		return found[0]
	}
	return nil
}

// Admin returns the administrator.
func (r *Roster) Admin() *Identity { return r.admin }

// Current returns what an identity of any roster is in this one, or nil if its
// front end has been removed.
func (r *Roster) Current(old *Identity) *Identity {
	for _, identity := range r.byKey[old.key] {
		if identity.member.id == old.member.id {
			return identity
		}
	}
	return nil
}
