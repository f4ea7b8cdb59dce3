package directory

import (
	"cmp"
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// renaming is a modify DN request whose names are sound (RFC 4511 §4.9).
type renaming struct {
	from, to     schema.DN
	deleteOldRDN bool
	// A rename takes the right to modify. A move takes the right to delete where
	// the entry was, and to add where it goes.
	leave, arrive access.Right
}

func (d *Directory) prepareModifyDN(caller *frontend.Identity, request *ldapwire.ModifyDNRequest) (step, error) {
	m := &renaming{deleteOldRDN: request.DeleteOldRDN, leave: access.Modify, arrive: access.Modify}
	var err error
	if m.from, m.to, err = d.parseNames(request); err != nil {
		return step{}, err
	}
	if !m.from.Parent().Equal(m.to.Parent()) {
		m.leave, m.arrive = access.Delete, access.Add
	}
	if m.from.IsAncestorOf(m.to) || m.to.IsAncestorOf(m.from) {
		return step{}, result.Errorf(ldapwire.UnwillingToPerform, "an entry cannot move above or below itself")
	}
	if err := d.admit(caller, m.leave, m.from); err != nil {
		return step{}, err
	}
	if !d.Suffix.IsAncestorOf(m.to) {
		return step{}, result.Errorf(ldapwire.AffectsMultipleDSAs, "the new name must lie below %s", d.Suffix)
	}
	for _, ava := range m.to.RDN() {
		if err := d.checkSealed(ava.Type, ava.Value); err != nil {
			return step{}, err
		}
	}
	return step{run: m.run, key: m.from.Key(), changesTree: true}, d.admit(caller, m.arrive, m.to)
}

func (d *Directory) parseNames(request *ldapwire.ModifyDNRequest) (from, to schema.DN, err error) {
	if from, err = d.Schema.ParseDN(request.DN); err != nil {
		return from, to, err
	}
	rdn, err := d.Schema.ParseDN(request.NewRDN)
	if err != nil {
		return from, to, err
	}
	if rdn.Depth() != 1 {
		return from, to, result.Errorf(ldapwire.InvalidDNSyntax, "the new RDN must be exactly one RDN")
	}
	parent := from.Parent()
	if request.NewSuperior != nil {
		parent, err = d.Schema.ParseDN(*request.NewSuperior)
	}
	return from, rdn.Under(parent), err
}

func (m *renaming) run(u *updating) (*store.Entry, error) {
	before, err := u.target(m.from, m.leave)
	if err != nil {
		return nil, err
	}
	after := newEntry(m.to, u.stamped(before.Attributes))
	stored, err := u.catalog.Model.Schema.ParseDN(before.DN)
	if err != nil {
		stored = m.from // a rename may be what mends the name
	}
	changed := m.swapRDN(after, stored)
	parent, err := u.attach(after)
	if err != nil {
		return nil, err
	}
	if m.from.Leaf().String() == m.to.Leaf().String() {
		changed = nil
	} else if err := u.require(access.Modify, before, changed...); err != nil {
		return nil, err
	}
	if err := u.requireUnder(parent, m.arrive, after, changed...); err != nil {
		return nil, err
	}
	if after.Key != before.Key { // or else only the spelling changes
		if err := u.checkVacant(after, parent); err != nil {
			return nil, err
		}
	}
	readable, err := u.grant(access.Read, before)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(m.checkNoGuess(readable), u.checkChanged(m.to, before, after, readable)); err != nil {
		return nil, err
	}
	return after, m.move(u, before, after)
}

// checkNoGuess refuses to name an entry by a single-valued attribute that is
// withheld, since that would succeed only with the right value.
func (m *renaming) checkNoGuess(readable access.Grant) error {
	for _, ava := range m.to.RDN() {
		shown := slices.ContainsFunc(m.from.RDN(), func(old schema.AVA) bool { return old.Type == ava.Type })
		if ava.Type.SingleValue && !shown && !readable.Covers(ava.Type) {
			return denied("read " + ava.Type.Name + ", so it may not name an entry by it")
		}
	}
	return nil
}

// swapRDN gives e the values of its new RDN, and returns the types that it touches.
// stored is the old name as the entry spells it. The spelling matters among values that
// were stored before their type had the rule that makes them equal.
func (m *renaming) swapRDN(e *store.Entry, stored schema.DN) (touched []*schema.AttributeType) {
	removed := map[*schema.AttributeType][]string{}
	if m.deleteOldRDN {
		for _, ava := range m.from.RDN() {
			for _, own := range stored.RDN() {
				if own.Type.OID == ava.Type.OID && ava.Type.Index([]string{own.Value}, ava.Value) == 0 {
					ava.Value = own.Value
				}
			}
			values := e.Values(ava.Type.Name)
			if i := ava.Type.Index(values, ava.Value); i >= 0 {
				removed[ava.Type] = append(removed[ava.Type], values[i])
				e.Attributes = withValues(e.Attributes, ava.Type.Name, slices.Concat(values[:i], values[i+1:]))
			}
			touched = append(touched, ava.Type)
		}
	}
	for _, ava := range m.to.RDN() {
		values, value := e.Values(ava.Type.Name), ava.Type.Pretty(ava.Value)
		comesBack := ava.Type.Index(removed[ava.Type], value) >= 0 && !slices.Contains(values, value)
		if comesBack || ava.Type.Index(values, ava.Value) < 0 {
			e.Attributes = withValues(e.Attributes, ava.Type.Name, append(slices.Clip(values), value))
		}
		touched = append(touched, ava.Type)
	}
	return touched
}

// move takes the whole subtree out before it puts any of it back, so that no
// entry contests its own unique values.
func (m *renaming) move(u *updating, oldTop, newTop *store.Entry) error {
	descendants, err := u.below(oldTop)
	if err != nil {
		return err
	}
	old := slices.Insert(descendants, 0, oldTop)
	couldRead := make([]access.Grant, len(old))
	for i, e := range old {
		if err := u.require(m.leave, e); err != nil {
			return err
		}
		if couldRead[i], err = u.grant(access.Read, e); err != nil {
			return err
		}
	}
	for _, e := range slices.Backward(old) {
		if err := u.remove(e); err != nil {
			return err
		}
	}
	if oldTop.Subscriber == oldTop.Key && newTop.Subscriber == newTop.Key {
		u.subscriber = append(u.subscriber, newTop.Key) // the same subscriber under another name
	}
	for i, e := range old {
		moved := newTop
		if i > 0 {
			if moved, err = m.relocate(u, e); err != nil {
				return err
			}
		}
		if err := u.checkNothingRevealed(moved, couldRead[i]); err != nil {
			return err
		}
		if m.arrive == access.Add {
			if err := u.checkNothingBroughtIn(moved, couldRead[i]); err != nil {
				return err
			}
		}
		if err := u.place(moved); err != nil {
			return err
		}
	}
	return nil
}

func (m *renaming) relocate(u *updating, e *store.Entry) (*store.Entry, error) {
	dn, err := u.catalog.Model.Schema.ParseDN(e.DN)
	if err != nil {
		return nil, err
	}
	moved := newEntry(dn.Rebase(m.from, m.to), e.Attributes)
	if _, err := u.attach(moved); err != nil {
		return nil, err
	}
	return moved, u.require(m.arrive, moved)
}

// checkNothingRevealed refuses to bring an entry to where the caller could read
// more of it than it could before.
func (r *reading) checkNothingRevealed(e *store.Entry, before access.Grant) error {
	if before.Whole() {
		return nil
	}
	after, err := r.grant(access.Read, e)
	if slices.ContainsFunc(r.Schema.Attributes(), func(t *schema.AttributeType) bool { return after.Covers(t) && !before.Covers(t) }) {
		return denied("move an entry to where it may read more of it")
	}
	return err
}

// checkNothingBroughtIn refuses to move an attribute to where the caller could not
// have added it. One that is withheld counts as present wherever it could be.
func (r *reading) checkNothingBroughtIn(e *store.Entry, readable access.Grant) error {
	addable, err := r.grant(access.Add, e)
	if err != nil || addable.Whole() {
		return err
	}
	mayHave := func(t *schema.AttributeType) bool {
		if !readable.Covers(t) {
			return r.Schema.Allows(e.Values("objectClass"), t)
		}
		return slices.ContainsFunc(e.Attributes, func(a ldapwire.Attribute) bool { return r.typeOf(a) == t })
	}
	if slices.ContainsFunc(r.Schema.Attributes(), func(t *schema.AttributeType) bool { return !t.Operational && !addable.Covers(t) && mayHave(t) }) {
		return denied("move an entry to where it may not add all of its attributes")
	}
	return nil
}
