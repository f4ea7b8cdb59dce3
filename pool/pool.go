package pool

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/udgate/udgate/internal/quota"
	"github.com/udgate/udgate/ldapwire"
)

// A Pool holds LDAP sessions for many identities. It is safe for concurrent use.
type Pool struct {
	config    Config
	upstreams upstreams

	life    context.Context // ends with Close; dials live by it, not by their callers
	stop    context.CancelFunc
	running sync.WaitGroup

	binds      *semaphore.Weighted // the Binds that check credentials
	firstBinds *quota.Budget       // those of identities that no server has accepted yet
	long       *quota.Budget       // slots that one caller has to itself

	readinessKnown    chan struct{} // closed once an upstream is up, or each has failed a probe
	announceReadiness sync.Once

	// mu guards what follows, and every account, slot and waiter. It may be held
	// while a conn's mutex is taken, and never the other way round.
	mu       sync.Mutex
	closed   bool
	accounts map[Identity]*account
	checks   map[Identity]*check
	slots    map[*slot]struct{}
	waiters  []*waiter
}

// New returns a Pool, which starts to probe its upstreams but does not need one
// to be up. Close it when done.
func New(config Config) (*Pool, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	p := &Pool{
		config:         config,
		binds:          semaphore.NewWeighted(int64(config.MaxChecks)),
		firstBinds:     firstBindsBudget(config.MaxChecks),
		long:           longBudget(config.MaxSessions),
		readinessKnown: make(chan struct{}),
		accounts:       map[Identity]*account{},
		checks:         map[Identity]*check{},
		slots:          map[*slot]struct{}{},
	}
	var err error
	if p.upstreams, err = parseUpstreams(&p.config); err != nil {
		return nil, err
	}
	p.life, p.stop = context.WithCancel(context.Background())
	for _, u := range p.upstreams {
		p.running.Go(func() { u.health.watch(p.life, p.healthChanged) })
	}
	p.running.Go(p.upkeep)
	return p, nil
}

// Do runs an operation as id, and returns its final response, whose Op is the
// [ldapwire.Response] that fits the request. An LDAP failure code is not an
// error. Ending ctx abandons the operation, and returns at once.
//
// If a session is lost, Do tries once more, but only a request that was never
// sent, or a read for which Each has not been called.
func (p *Pool) Do(ctx context.Context, id Identity, r Request) (ldapwire.Message, error) {
	op, err := classify(r)
	if err != nil {
		return ldapwire.Message{}, err
	}
	var made progress
	response, elsewhere, err := p.attempt(ctx, id, r, op, &made)
	if elsewhere && (!err.Sent || op.read && !made.delivered) {
		sent := err.Sent
		if response, _, err = p.attempt(ctx, id, r, op, &made); err != nil && sent {
			err = err.withSent(true)
		}
	}
	if tookEffect(response, err) {
		p.doubt(credentialsChangedBy(id, r))
	}
	return response, err.orNil()
}

// attempt runs a request on one session. elsewhere is true if it failed in a way
// that another session may not.
func (p *Pool) attempt(ctx context.Context, id Identity, r Request, op traits, made *progress) (response ldapwire.Message, elsewhere bool, err *Error) {
	s, err := p.acquire(ctx, id, op.long)
	if err != nil {
		return ldapwire.Message{}, false, err
	}
	discard := op.leavesState
	defer func() { p.release(s, discard) }()
	if response, err = s.conn.do(ctx, r, op.long, made); err != nil {
		elsewhere = p.retireFailed(s, err)
	}
	discard = discard && !s.conn.tookNoState(ctx, r, response)
	return response, elsewhere, err
}

// Close fails the operations that are running, unbinds every session, and waits
// for the pool's goroutines. A server that does not respond delays it by a second.
func (p *Pool) Close() {
	p.mu.Lock()
	p.closed = true
	for _, a := range p.accounts {
		p.dismiss(a, poolClosed())
	}
	p.mu.Unlock()
	p.stop()
	p.running.Wait()
}
