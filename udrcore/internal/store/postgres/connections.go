package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	// connectionWait is how long a call waits for its turn at a connection.
	connectionWait = 10 * time.Second
	// dialPatience is how long a call waits for a new connection before it would
	// rather have one that is in use. A pooler that is full lets it wait in silence.
	dialPatience = 250 * time.Millisecond
	// limitMemory is how long the server's refusal of a connection is believed.
	limitMemory = time.Second

	// A core keeps the two connections that a delivery needs at once, and closes
	// the others when idle. Under a limit, one core could otherwise shut out the rest.
	keptConnections = 2
	idleLifetime    = 5 * time.Second
)

var errNoConnection = fmt.Errorf("%w: no connection came free in %v: raise pool_max_conns, or the server's limit", store.ErrBusy, connectionWait)

// connections is a pool that shrinks to what the server allows. Where it is
// refused another connection, calls wait for those that it has.
type connections struct {
	pool *pgxpool.Pool
	// places has a token for each connection that is in use, or was lately refused.
	places chan struct{}
}

func (c *connections) open(ctx context.Context, config *pgxpool.Config) (err error) {
	config.MinConns = max(config.MinConns, keptConnections)
	config.MaxConnIdleTime, config.HealthCheckPeriod = idleLifetime, time.Second
	c.places = make(chan struct{}, config.MaxConns)
	c.pool, err = pgxpool.NewWithConfig(ctx, config)
	return err
}

func (c *connections) acquire(ctx context.Context) (*pgxpool.Conn, error) {
	for {
		select {
		case c.places <- struct{}{}:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		dialing, cancel := context.WithTimeout(ctx, dialPatience)
		conn, err := c.pool.Acquire(dialing)
		slow := dialing.Err() != nil && ctx.Err() == nil
		cancel()
		switch {
		case err == nil:
			return conn, nil
		case slow:
			<-c.places // the dial goes on, and its connection joins the pool
		case isOverLimit(err):
			time.AfterFunc(limitMemory, func() { <-c.places })
		default:
			<-c.places
			return nil, err
		}
	}
}

func (c *connections) release(conn *pgxpool.Conn) {
	conn.Release()
	<-c.places
}

// isOverLimit knows too_many_connections, and PgBouncer's word for the same.
func isOverLimit(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (refusal.Code == "53300" || refusal.Code == "08P01" && strings.Contains(refusal.Message, "no more connections allowed"))
}
