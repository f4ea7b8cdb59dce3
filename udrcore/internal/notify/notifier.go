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
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Config is what a notifier is made of. All but TLS and Context must be set.
type Config struct {
	Store  store.Store
	Schema *schema.Schema
	Gate   *frontend.Gate
	TLS    *tls.Config
	Logger *zap.Logger

	// Context are the attributes that are sent even if they did not change.
	Context []*schema.AttributeType
	// Concurrency bounds the requests under way to one destination.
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
	holder  string // what this process is called in a lease
	client  *http.Client
	health  health
	metrics metrics
}

// New returns a notifier that does nothing until it is run.
func New(config Config) *Notifier {
	return &Notifier{
		Config: config, holder: rand.Text(), client: httppost.NewClient(config.TLS, config.Timeout, 4*config.Concurrency), metrics: newMetrics(),
		health: health{down: map[frontend.Endpoint]setback{}},
	}
}

// Run delivers until ctx ends. It returns once what has been delivered is
// acknowledged and the leases are given up.
func (n *Notifier) Run(ctx context.Context) {
	defer n.client.CloseIdleConnections()
	var running sync.WaitGroup
	defer running.Wait()

	var mu sync.Mutex
	couriers := map[string]*courier{}
	n.Store.Watch(ctx, func(destination string) {
		mu.Lock()
		defer mu.Unlock()
		c := couriers[destination]
		if c == nil {
			c = newCourier(n, destination)
			couriers[destination] = c
			running.Go(func() { c.run(ctx) })
		}
		select {
		case c.wake <- struct{}{}:
		default: // it will look anyway
		}
	})
}
