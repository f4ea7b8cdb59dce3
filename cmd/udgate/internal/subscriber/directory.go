package subscriber

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
)

// A Directory is the subscribers of one plan, behind one gateway. It is safe for
// concurrent use.
type Directory struct {
	Session *client.Session
	Plan    *plan.Plan
	// ClearKeys allows keys to be sent to a gateway that will not encrypt them.
	ClearKeys bool

	branches sync.Once
}

// ErrClearKeys refuses to send a key that would be stored as it is.
var ErrClearKeys = errors.New("the key would be stored in the clear")

// update is the one way by which anything is written.
func (d *Directory) update(ctx context.Context, requests ...dsml.Request) error {
	for _, r := range requests {
		var stored []ldapwire.Attribute
		switch op := r.Op.(type) {
		case *ldapwire.AddRequest:
			stored = op.Attributes
		case *ldapwire.ModifyRequest:
			for _, c := range op.Changes {
				stored = append(stored, c.Attribute)
			}
		}
		if err := d.checkEncrypted(stored...); err != nil {
			return err
		}
	}
	return d.transact(ctx, requests)
}

func (d *Directory) checkEncrypted(attributes ...ldapwire.Attribute) error {
	for _, a := range attributes {
		for _, value := range a.Values {
			if d.ClearKeys || d.Session.Encrypts(a.Type) || !d.Plan.IsClearKey(a.Type, value) {
				continue
			}
			cause := "does not encrypt " + a.Type + ": set gateway.sensitive"
			if d.Session.Outdated {
				cause = "is too old to say whether it encrypts " + a.Type + ": upgrade it"
			}
			return fmt.Errorf("%w, so it was not sent. The gateway %s, or give --clear-keys", ErrClearKeys, cause)
		}
	}
	return nil
}

// CheckKeys returns the error that storing these values would have, if a key among them
// would stay in the clear.
func (d *Directory) CheckKeys(v plan.Values) error {
	for f, values := range v {
		if f.Key {
			if err := d.checkEncrypted(ldapwire.Attribute{Type: f.Attribute, Values: values}); err != nil {
				return err
			}
		}
	}
	return nil
}
