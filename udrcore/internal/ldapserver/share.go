package ldapserver

import (
	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

const (
	// maxRunning bounds one front end's operations, beside the first of each session.
	maxRunning = 2048
	// maxRequestBytes bounds the memory of one front end's requests, running or in
	// a transaction, and maxUnboundBytes that of the sessions that are not bound.
	maxRequestBytes = 256 << 20
	maxUnboundBytes = 16 << 20
	// smallRequest is charged to nobody while it runs, so that it always gets in.
	smallRequest = 16 << 10
)

var errNoRoom = result.Errorf(ldapwire.Busy, "this front end's requests take all of its share of the UDR's memory")

// shares are what sessions have in common. Each is charged to the front end that
// has bound, whomever it acts for.
type shares struct {
	connections                             *quota.Connections
	transactions, operations                *quota.Budget
	requestBytes, unboundBytes              *quota.Budget
	followers, followerReads, followerBytes *quota.Budget
}

func newShares(c Config) shares {
	return shares{
		connections:   quota.NewConnections("connections", c.MaxConnections),
		transactions:  quota.New("transactions", c.MaxTransactions),
		operations:    quota.New("operations", maxRunning),
		requestBytes:  quota.New("request_bytes", max(maxRequestBytes, 4*c.MaxMessageSize)),
		followers:     quota.New("followers", maxFollowers),
		followerReads: quota.PerCaller("follower_reads", followerReads),
		followerBytes: quota.PerCaller("follower_bytes", followerBytes),
		unboundBytes:  quota.New("arriving_bytes", maxUnboundBytes),
	}
}

// payer names whom the session is charged to. It is for the reading goroutine.
func (s *session) payer() string {
	if s.bound == nil {
		return quota.Unauthenticated(s.raw.RemoteAddr().String())
	}
	return s.bound.ID
}

// A charge is the memory of one request.
type charge struct {
	cost  int
	paid  int
	claim *quota.Claim // nil for a small request
}

func (c *charge) release() {
	if c.claim != nil {
		c.claim.Release()
	}
}

// admitMessage leaves a large request unread until its front end's share has room.
func (s *session) admitMessage(_ int32, bytes int) bool {
	c := &s.arriving
	c.cost += bytes
	if c.cost <= max(smallRequest, c.paid) {
		return true
	}
	due := c.cost - c.paid
	if c.claim == nil {
		budget := s.shares.requestBytes
		if s.bound == nil {
			budget = s.shares.unboundBytes
		}
		// The usual decoded form is paid for at once, since requests that each waited
		// for the rest would wait for each other.
		c.claim, due = new(budget.Claim(s.payer())), 2*due
	}
	c.paid += due
	return c.claim.Take(s.ctx, due) == nil
}

// awaitShare leaves further requests unread until op may run. An operation that is
// alone in its session always may, and so does one that ends other work.
func (s *session) awaitShare(op *operation) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.working() == 1 || op.settles {
		return
	}
	op.share = s.shares.operations.Claim(s.payer())
	for s.working() > 1 && !op.share.TryTake(1) {
		s.finished.Wait()
	}
}

func (srv *Server) errConnections() error {
	return result.Errorf(ldapwire.Busy, "the UDR has reached max_connections, which is %d", srv.MaxConnections)
}

// evict ends a session that is not bound, since a new connection needs its place.
func (s *session) evict() {
	s.interrupt(s.errConnections())
}
