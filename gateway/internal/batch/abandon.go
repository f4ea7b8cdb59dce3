package batch

import (
	"slices"
	"sync"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// running is the operations that an abandonRequest can find, in any HTTP request.
type running struct {
	mu    sync.Mutex
	byKey map[runningKey][]*operation
}

type runningKey struct {
	caller    caller.Key
	requestID string
}

func (op *operation) key() runningKey {
	return runningKey{op.batch.job.Caller, *op.request.RequestID}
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

// OnlyAbandons reports whether a batch does nothing but cancel other work.
func OnlyAbandons(batch *dsml.Batch) bool {
	for i := range batch.Requests {
		if !isAbandon(&batch.Requests[i]) {
			return false
		}
	}
	return len(batch.Requests) > 0 && batch.Auth == nil
}

// abandon cancels what the request at index names, and the pool sends the LDAP
// Abandon. As in LDAP there is no response, and finding nothing is no error.
func (b *run) abandon(index int) {
	request := &b.job.Batch.Requests[index]
	own, found := b.abandonsOwn(index), false
	for _, op := range b.runner.running.find(runningKey{b.job.Caller, request.AbandonID}) {
		if (op.batch == b) == own {
			op.cancel(&pool.Abandon{Controls: request.Controls})
			found = true
		}
	}
	b.job.Record.Abandon(b.job.Batch, request, found)
}

// abandonsOwn reports whether the abandonRequest at index names an earlier
// request of its own batch. Then it means no other, even if that one has ended:
// many clients number the requests of every batch from 1.
func (b *run) abandonsOwn(index int) bool {
	if b.firstWithID == nil {
		b.firstWithID = map[string]int{}
		for i, r := range slices.Backward(b.job.Batch.Requests) {
			if r.RequestID != nil && !isAbandon(&r) {
				b.firstWithID[*r.RequestID] = i
			}
		}
	}
	first, ok := b.firstWithID[b.job.Batch.Requests[index].AbandonID]
	return ok && first < index
}
