package node

import (
	"bytes"
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/udgate/udgate/internal/quota"
)

const (
	// headerTimeout bounds the time that a request's header takes to arrive.
	headerTimeout = 10 * time.Second
	// heldHeaders bounds the memory of the large headers from one address.
	heldHeaders = 32 << 20

	// fieldCost is what net/http takes for a field, beside its text.
	fieldCost = 120
	// smallHeader is the memory that is charged to nobody.
	smallHeader = 32 << 10
	// Under TLS the fields cannot be counted, so each is taken to be as short as can
	// be. smallSecured has room for a handshake with a client certificate.
	securedFactor = fieldCost / 5
	smallSecured  = securedFactor * 8 << 10
	// headerBlock is paid for at once. It covers a whole TLS record, so only a header
	// that is really large has to wait a second time.
	headerBlock = securedFactor * 20 << 10
)

// A headerMeter charges a connection's address for the header of each request, which
// net/http parses before any handler can refuse it. A header of tiny fields takes
// over twenty times its size.
type headerMeter struct {
	budget  *quota.Budget
	from    string
	secured bool

	mu     sync.Mutex
	parsed bool // what is read now is the body
	cost   int
	paid   int
	claim  *quota.Claim // nil while the header is small
}

// pay waits until there is room for what has just been read.
func (m *headerMeter) pay(ctx context.Context, data []byte) error {
	claim, due := m.count(data)
	if due == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, headerTimeout)
	defer cancel()
	return claim.Take(ctx, due)
}

func (m *headerMeter) count(data []byte) (claim *quota.Claim, due int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	free := smallHeader
	switch {
	case m.parsed:
		return nil, 0
	case m.secured:
		m.cost, free = m.cost+securedFactor*len(data), smallSecured
	default:
		m.cost += len(data) + fieldCost*bytes.Count(data, []byte("\n"))
	}
	for m.cost > free+m.paid {
		m.paid, due = m.paid+headerBlock, due+headerBlock
	}
	if due > 0 && m.claim == nil {
		m.claim = new(m.budget.Claim(quota.Unauthenticated(m.from)))
	}
	return m.claim, due
}

// settle keeps only what the parsed header takes, until the request ends.
func (m *headerMeter) settle(r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.parsed = true
	if m.claim == nil {
		return
	}
	cost := len(r.RequestURI) - smallHeader
	for name, values := range r.Header {
		for _, value := range values {
			cost += fieldCost + len(name) + len(value)
		}
	}
	m.claim.Give(m.paid - min(max(cost, 0), m.paid))
}

// reset makes ready for the next request.
func (m *headerMeter) reset() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.claim != nil {
		m.claim.Release()
	}
	m.parsed, m.cost, m.paid, m.claim = false, 0, 0, nil
}
