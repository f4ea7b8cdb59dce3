package reply

import (
	"context"
	"errors"

	"github.com/udgate/udgate/internal/quota"
)

const (
	// small is the part of a reply that is charged to nobody, so that a small
	// request always gets its answer. The limit on connections bounds it.
	small = 16 << 10
	// compressorCost is the memory of a gzip.Writer at its best speed.
	compressorCost = 1 << 20
)

var errFull = errors.New("the reply alone is over the limit")

// ChargeTo names the reply's caller, before anything is written. Until then the
// reply is charged to the client's address.
func (r *Reply) ChargeTo(caller string) {
	r.claim, r.named = r.limits.Held.Claim(caller), true
}

// Claim returns what the reply, and the results on their way to it, are charged to.
// Unlike the Reply, it is safe for concurrent use once ChargeTo has been called.
func (r *Reply) Claim() *quota.Claim {
	if !r.named {
		r.ChargeTo(quota.Unauthenticated(r.request.RemoteAddr))
	}
	return &r.claim
}

// Limit returns the most that one caller's replies may take.
func (r *Reply) Limit() int {
	return r.limits.Held.Limit()
}

// Reserve waits until there is room for a further small response. After an error
// the reply may grow no further: to stream it instead would put 200 on a batch
// whose later updates can still fail.
func (r *Reply) Reserve(ctx context.Context) error {
	if r.IsHeld() && r.heldBytes > r.Limit() {
		return errFull
	}
	due := r.size() + ChunkSize - r.paid
	if r.heldBytes+len(r.tail.Bytes) < small/2 || due <= 0 {
		return nil
	}
	if err := r.Claim().Take(ctx, due); err != nil {
		return err
	}
	r.paid += due
	return nil
}

func (r *Reply) size() int {
	return r.heldBytes + cap(r.tail.Bytes) - small
}

// charge pays for what has been written. Its writer has paid for it until now.
func (r *Reply) charge() {
	if due := r.size() - r.paid; due > 0 {
		r.Claim().Force(due)
		r.paid += due
	}
}

// dropChunk gives back the first chunk that is held.
func (r *Reply) dropChunk() {
	sent := len(r.held[0])
	r.held[0] = nil
	r.held, r.heldBytes = r.held[1:], r.heldBytes-sent
	refund := min(sent, r.paid)
	r.Claim().Give(refund)
	r.paid -= refund
}
