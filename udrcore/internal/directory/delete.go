package directory

import (
	"slices"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// prepareDelete follows RFC 4511 §4.8.
func (d *Directory) prepareDelete(caller *frontend.Identity, request *ldapwire.DeleteRequest) (step, error) {
	dn, err := d.parseStoredDN(request.DN)
	if err != nil {
		return step{}, err
	}
	run := func(u *updating) (*store.Entry, error) {
		e, err := u.target(dn, access.Delete)
		if err != nil {
			return nil, err
		}
		if u.Subtree {
			err = u.deleteBelow(e)
		} else {
			err = u.checkLeaf(e)
		}
		if err != nil {
			return nil, err
		}
		return nil, u.remove(e)
	}
	return step{run: run, key: dn.Key(), changesTree: true}, d.admit(caller, access.Delete, dn)
}

func (u *updating) checkLeaf(e *store.Entry) error {
	has, err := u.from.HasChildren(e.Key)
	if has {
		return result.Errorf(ldapwire.NotAllowedOnNonLeaf, "entries lie below this one: delete them first, or send the subtree delete control")
	}
	return err
}

func (u *updating) deleteBelow(top *store.Entry) error {
	descendants, err := u.below(top)
	if err != nil {
		return err
	}
	// Every right is checked first: deleting a subscriber disowns its aliases.
	for _, e := range descendants {
		if err := u.require(access.Delete, e); err != nil {
			return err
		}
	}
	for _, e := range slices.Backward(descendants) {
		if err := u.remove(e); err != nil {
			return err
		}
	}
	return nil
}
