package notify

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"net/http"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/httppost"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/peer"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Config is what a notifier is made of. All but TLS, Context and Sealed must be set.
type Config struct {
	Store  store.Store
	Schema *schema.Schema
	Suffix schema.DN
	// Stored returns the schema that a store has recorded.
	Stored func(store.Reader) (*model.Model, error)
	// EndSubscriptions removes those of a destination.
	EndSubscriptions func(ctx context.Context, destination string) error
	// Interests returns those of this core and of the peers.
	Interests func([]*peer.Core) interest.Tables
	Gate      *frontend.Gate
	TLS       *tls.Config
	Logger    *zap.Logger

	// Context are the attributes that are sent even if they did not change.
	Context []*schema.AttributeType
	// Sealed are those whose clear values are never sent.
	Sealed []*schema.AttributeType
	// Concurrency bounds the requests that this core has under way to one destination.
	Concurrency int
	// Timeout bounds one request.
	Timeout time.Duration
	// A notification is parked after MaxRefusals, or once it has waited for MaxAge.
	MaxRefusals int
	MaxAge      time.Duration
}

// Notifier delivers the outbox of one store. It is a prometheus.Collector.
type Notifier struct {
	Config
	holder   string // what this process is called in a lease
	client   *http.Client
	health   health
	metrics  metrics
	renderer renderer
	peers    peer.Cache

	mu       sync.Mutex
	couriers map[string]*courier // by destination
}

// New returns a notifier that does nothing until it is run.
func New(config Config) *Notifier {
	return &Notifier{
		Config: config, holder: rand.Text(), client: httppost.NewClient(config.TLS, config.Timeout, 4*config.Concurrency), metrics: newMetrics(),
		health: health{down: map[string]setback{}}, renderer: renderer{schema: config.Schema, context: config.Context, sealed: config.Sealed}, couriers: map[string]*courier{},
	}
}

// Run delivers until ctx ends. It returns once what has been delivered is
// acknowledged and the leases are given up.
func (n *Notifier) Run(ctx context.Context) {
	defer n.client.CloseIdleConnections()
	var running sync.WaitGroup
	defer running.Wait()

	n.Store.Watch(ctx, func(destination string) {
		n.mu.Lock()
		defer n.mu.Unlock()
		c := n.couriers[destination]
		if c == nil {
			c = newCourier(n, destination)
			n.couriers[destination] = c
			running.Go(func() { c.run(ctx) })
		}
		select {
		case c.wake <- struct{}{}:
		default: // it will look anyway
		}
	})
}

// Discard removes parked notifications for an operator, and returns how many.
func (n *Notifier) Discard(ctx context.Context, destination string, ids []int64) (int, error) {
	if len(ids) == 0 {
		return 0, nil
	}
	if err := n.Store.Acknowledge(ctx, destination, ids); err != nil {
		return 0, err
	}
	n.metrics.count(discarded, len(ids))
	n.Logger.Warn("parked notifications are discarded", zap.String("destination", destination), zap.Int("count", len(ids)), zap.Int64s("msg_ids", ids))
	return len(ids), nil
}

func (n *Notifier) isOrphaned(destination string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.couriers[destination] != nil && n.couriers[destination].orphaned.Load()
}
