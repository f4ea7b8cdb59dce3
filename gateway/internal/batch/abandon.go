package gateway

import (
	"slices"
	"sync"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// running is the operations that an abandonRequest can find, in any HTTP request.
type running struct {
	mu    sync.Mutex
	byKey map[runningKey][]*operation
}

type runningKey struct{ caller, requestID string }

func (op *operation) key() runningKey {
	return runningKey{op.batch.caller, *op.request.RequestID}
}

func (r *running) add(op *operation) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.byKey[op.key()] = append(r.byKey[op.key()], op)
}

func (r *running) remove(op *operation) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if rest := slices.DeleteFunc(r.byKey[op.key()], func(other *operation) bool { return other == op }); len(rest) > 0 {
		r.byKey[op.key()] = rest
	} else {
		delete(r.byKey, op.key())
	}
}

func (r *running) find(key runningKey) []*operation {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.byKey[key])
}

func isAbandon(r *dsml.Request) bool {
	_, ok := r.Op.(*ldapwire.AbandonRequest)
	return ok
}

func (b *batch) onlyAbandons() bool {
	for i := range b.Requests {
		if !isAbandon(&b.Requests[i]) {
			return false
		}
	}
	return len(b.Requests) > 0 && b.Auth == nil
}

// abandon cancels what the request at index names, and the pool sends the LDAP
// Abandon. As in LDAP there is no response, and finding nothing is no error.
func (b *batch) abandon(index int) {
	request := &b.Requests[index]
	own, result := b.abandonsOwn(index), ldapwire.NoSuchOperation
	for _, op := range b.running.find(runningKey{b.caller, request.AbandonID}) {
		if (op.batch == b) == own {
			op.cancel(&pool.Abandon{Controls: request.Controls})
			result = ldapwire.Success
		}
	}
	b.recordOperation(request, result, result.String(), 0)
}

// abandonsOwn reports whether the abandonRequest at index names an earlier
// request of its own batch. Then it means no other, even if that one has ended:
// many clients number the requests of every batch from 1.
func (b *batch) abandonsOwn(index int) bool {
	if b.firstWithID == nil {
		b.firstWithID = map[string]int{}
		for i, r := range slices.Backward(b.Requests) {
			if r.RequestID != nil && !isAbandon(&r) {
				b.firstWithID[*r.RequestID] = i
			}
		}
	}
	first, ok := b.firstWithID[b.Requests[index].AbandonID]
	return ok && first < index
}
