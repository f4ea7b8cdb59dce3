package directory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

var errExists = result.Errorf(ldapwire.EntryAlreadyExists, "an entry with this name exists already")

// addition is a new entry that the schema has accepted (RFC 4511 §4.7).
type addition struct {
	dn         schema.DN
	attributes []ldapwire.Attribute
	types      []*schema.AttributeType // of the attributes that the client gave
	uuid       string
}

func (d *Directory) prepareAdd(caller *frontend.Identity, request *ldapwire.AddRequest) (step, error) {
	a, err := d.newAddition(caller, request, fromClient)
	if err != nil {
		return step{}, err
	}
	return a.step(), nil
}

func (a *addition) step() step {
	return step{run: a.run, key: a.dn.Key(), changesTree: true, added: newEntry(a.dn, a.attributes)}
}

// newAddition checks an entry.
func (d *Directory) newAddition(caller *frontend.Identity, request *ldapwire.AddRequest, from origin) (*addition, error) {
	dn, err := d.Schema.ParseDN(request.DN)
	if err != nil {
		return nil, err
	}
	if len(request.Attributes) == 0 {
		return nil, result.Errorf(ldapwire.ProtocolError, "the entry has no attributes")
	}
	a := &addition{dn: dn, attributes: d.Schema.PrepareEntry(dn, request.Attributes), uuid: uuid.NewString()}
	// As in slapd, a bad value is reported first, and a bad whole last.
	structural, unsound := from.checkEntry(d.Schema, dn, a.attributes)
	if unsound != nil {
		if err := d.checkValues(a.attributes, from); err != nil {
			return nil, err
		}
	}
	if err := d.admit(caller, access.Add, dn); err != nil {
		return nil, err
	}
	a.types = make([]*schema.AttributeType, 0, len(a.attributes))
	for _, given := range a.attributes {
		t := d.typeOf(given)
		if err := cmp.Or(from.mayWrite(t), d.checkSealed(t, given.Values...)); err != nil {
			return nil, err
		}
		a.types = append(a.types, t)
	}
	if err := cmp.Or(unsound, checkAlias(d.Schema, newEntry(dn, a.attributes))); err != nil {
		return nil, err
	}
	a.attributes = withValues(a.attributes, "structuralObjectClass", []string{structural.Name})
	return a, nil
}

// stamped returns the entry as it is to be stored.
func (a *addition) stamped(u *updating) *store.Entry {
	e := newEntry(a.dn, a.attributes)
	a.attributes = slices.Clip(a.attributes) // e takes the spare room, so another attempt must copy
	values := []string{a.uuid, u.caller.DN, u.now, u.caller.DN, u.now}
	for i, name := range [...]string{"entryUUID", "creatorsName", "createTimestamp", "modifiersName", "modifyTimestamp"} {
		if e.Values(name) == nil { // a seed may bring its own
			e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: name, Values: values[i : i+1 : i+1]})
		}
	}
	return e
}

func (a *addition) run(u *updating) (*store.Entry, error) {
	e := a.stamped(u)
	parent, err := u.attach(e)
	if err != nil {
		return nil, err
	}
	if err := u.requireUnder(parent, access.Add, e, a.types...); err != nil {
		return nil, err
	}
	if err := u.assert(u.Assertion, e); err != nil {
		return nil, err
	}
	if err := u.checkVacant(e, parent); err != nil {
		return nil, err
	}
	return e, u.place(e)
}

func newEntry(dn schema.DN, attributes []ldapwire.Attribute) *store.Entry {
	return &store.Entry{Key: dn.Key(), Parent: schema.ParentKey(dn.Key()), DN: dn.String(), Attributes: attributes}
}

// attach returns the parent of e, or nil. It gives e its subscriber, and the
// parent's own spelling of the rest of its name.
func (c *commit) attach(e *store.Entry) (*store.Entry, error) {
	parent, err := store.Glance(c.from, e.Parent)
	if err != nil {
		return nil, err
	}
	if parent != nil {
		rdn, _, _ := strings.Cut(e.DN, ",")
		e.DN = rdn + "," + parent.DN
	}
	e.Subscriber, err = c.subscriberOf(e, parent)
	return parent, err
}

// requireUnder is require for an entry that is to go under parent. If the caller
// may not know of the parent, a refusal is the one that it would get without it.
func (c *commit) requireUnder(parent *store.Entry, right access.Right, e *store.Entry, types ...*schema.AttributeType) error {
	refusal := c.require(right, e, types...)
	if refusal == nil {
		return nil
	}
	if known, err := c.may(access.AnyRight, parent); known || err != nil {
		return cmp.Or(err, refusal)
	}
	orphan := *e
	orphan.Subscriber = ""
	if err := c.require(right, &orphan, types...); err != nil {
		return err
	}
	return c.noSuchObject(e.Parent, "the parent entry")
}

// checkVacant refuses unless e can take its place under parent.
func (c *commit) checkVacant(e, parent *store.Entry) error {
	if parent == nil && e.Key != c.Suffix.Key() {
		return c.noSuchObject(e.Parent, "the parent entry")
	}
	if parent != nil && index.IsAlias(c.Schema, parent) {
		return result.Errorf(ldapwire.AliasProblem, "the parent is an alias, which cannot have entries below it")
	}
	occupant, err := c.from.Get(e.Key)
	if occupant != nil {
		return errExists
	}
	return err
}
