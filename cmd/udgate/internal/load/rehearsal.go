package load

import (
	"errors"

	"github.com/udgate/udgate/cmd/udgate/internal/scratch"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// A rehearsal has the identities that a dry run would have given and taken, so that it
// finds a clash between two rows as a real load does. A nil one has none.
type rehearsal struct {
	roots *scratch.Map // by the key of an identity; "" for one that has become free
}

func newRehearsal() (*rehearsal, error) {
	roots, err := scratch.New()
	if err != nil {
		return nil, err
	}
	return &rehearsal{roots}, nil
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
	return err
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
