package history

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/udgate/udgate/internal/ldapext"
)

// Erased says what an erasure has done.
type Erased struct {
	Commits int64
	// Sharers are the other subscribers that have had one of its identities, such as a SIM
	// that it took from stock. Their history stays.
	Sharers []Past
}

// Erase removes the history of all a subscriber's lives. It starts with the oldest, since
// only a later life leads to an earlier one.
func (h *History) Erase(ctx context.Context, p Past) (erased Erased, err error) {
	sharers, err := h.sharers(ctx, p)
	if err != nil {
		return erased, err
	}
	for _, other := range sharers {
		life, err := h.findLife(ctx, other.uuid, other.root)
		if err != nil {
			return erased, err
		}
		erased.Sharers = append(erased.Sharers, Past{Lives: []Life{life}})
	}
	for i, life := range slices.Backward(p.Lives) {
		value, err := h.Session.Extended(ctx, ldapext.OIDEraseHistory, []byte(life.UUID))
		if err != nil && len(p.Lives) > 1 {
			var left []string
			for _, life := range p.Lives[:i+1] {
				left = append(left, uuidName+"="+life.UUID)
			}
			err = fmt.Errorf("%w; still to be erased: %v", err, left)
		}
		if err != nil {
			return erased, err
		}
		count, _ := strconv.ParseInt(string(value), 10, 64) // it is only reported
		erased.Commits += count
	}
	return erased, nil
}
