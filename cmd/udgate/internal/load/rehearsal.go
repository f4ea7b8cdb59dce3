package load

import (
	"errors"
	"net/url"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/scratch"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// A rehearsal has the identities that a dry run would have given and taken, so that it
// finds a clash between two rows as a real load does. A nil one has none.
type rehearsal struct {
	// roots has a root under the key of an identity, or "" for one that has become free.
	// Under a NUL and the key of a root, it has that subscriber's fields.
	roots *scratch.Map
	// plan is nil if no later row can change a subscriber, so that fields need not be kept.
	plan *plan.Plan
}

func newRehearsal(p *plan.Plan, update bool) (*rehearsal, error) {
	roots, err := scratch.New()
	if err != nil {
		return nil, err
	}
	if !update {
		p = nil
	}
	return &rehearsal{roots, p}, nil
}

func (r *rehearsal) record(result subscriber.Result) (err error) {
	if r == nil {
		return nil
	}
	for _, id := range result.Freed {
		err = errors.Join(err, r.roots.Put(id.Key(), ""))
	}
	for _, id := range result.Taken {
		err = errors.Join(err, r.roots.Put(id.Key(), result.DN))
	}
	if r.plan == nil || len(result.Values) == 0 {
		return err
	}
	fields := url.Values{} // which can carry any bytes
	for f, values := range result.Values {
		if !f.Key { // a clear one would be stored encrypted, and so differ from the next
			fields[f.Name] = values
		}
	}
	return errors.Join(err, r.roots.Put("\x00"+dn.Key(result.DN), fields.Encode()))
}

// recall returns a subscriber as an earlier row would have left it, or nil.
func (r *rehearsal) recall(root string) (*subscriber.Subscriber, error) {
	if r == nil {
		return nil, nil
	}
	encoded, found, err := r.roots.Get("\x00" + dn.Key(root))
	if !found || err != nil {
		return nil, err
	}
	fields, err := url.ParseQuery(encoded)
	values := plan.Values{}
	for _, f := range r.plan.Fields {
		values[f] = fields[f.Name]
	}
	return subscriber.Of(r.plan, values), err
}

// amend makes holders what they would have been.
func (r *rehearsal) amend(holders subscriber.Holders, ids []subscriber.ID) error {
	for i := 0; r != nil && i < len(ids); i++ {
		switch root, found, err := r.roots.Get(ids[i].Key()); {
		case err != nil:
			return err
		case found && root == "":
			delete(holders, ids[i].Key())
		case found:
			holders[ids[i].Key()] = subscriber.Holder{Roots: []string{root}}
		}
	}
	return nil
}

func (r *rehearsal) close() error {
	if r == nil {
		return nil
	}
	return r.roots.Close()
}
