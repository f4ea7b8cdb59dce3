package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// startTimeout is how long Open waits for a database that is away.
const startTimeout = 15 * time.Second

var errClosed = errors.New("it is closed")

// Access says what Open may do to tables of an older format.
type Access int

const (
	// Serving migrates them, which shuts out the cores of that format.
	Serving Access = iota
	// Loading migrates them only if no core of that format is running. It suits a process
	// that adds many entries.
	Loading
	// ReadOnly creates and migrates nothing, and is only for View.
	ReadOnly
)

// Options tune a store. The zero value works.
type Options struct {
	Access Access
	// KeepFormat makes tables of an older format [store.ErrOutdated].
	KeepFormat bool
	Logger     *zap.Logger
}

// Store implements [store.Shared].
type Store struct {
	hosts       []*pgxpool.Config
	access      Access
	keepsFormat bool
	log         *zap.Logger
	seats       *seats
	turns       *turns
	presence    *presence
	watchers    watchers

	onReconnect atomic.Pointer[func(context.Context, store.Store) error]

	open       context.Context // ends when Close has seen the last call out
	stop       context.CancelFunc
	background sync.WaitGroup

	mu     sync.Mutex
	closed bool
	link   *link
	away   error          // why link is nil
	calls  sync.WaitGroup // those that are running
}

// Open connects to the primary among the hosts of url, and creates the tables if
// there are none. Ending ctx has no effect once it has returned.
func Open(ctx context.Context, url string, opts Options) (*Store, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	s := &Store{
		hosts: byHost(config), access: opts.Access, keepsFormat: opts.KeepFormat, log: cmp.Or(opts.Logger, zap.NewNop()),
		seats: newSeats(int(config.MaxConns / 3)), turns: &turns{lines: map[string]*line{}}, presence: &presence{id: rand.Int64()},
	}
	l, err := s.awaitPrimary(ctx)
	if err != nil {
		return nil, fmt.Errorf("the store in PostgreSQL: %w", err)
	}
	s.link = l
	s.open, s.stop = context.WithCancel(context.Background())
	s.background.Go(func() { s.monitor(l) })
	return s, nil
}

func (s *Store) awaitPrimary(ctx context.Context) (*link, error) {
	deadline := time.Now().Add(startTimeout)
	for first := true; ; first = false {
		l, err := s.connect(ctx, timeline{}, true)
		if err == nil || needsMending(err) {
			return l, err
		}
		if first {
			s.log.Warn("waiting for PostgreSQL", zap.Duration("at_most", startTimeout), zap.Error(err))
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("no primary was ready within %v: %w", startTimeout, err)
		}
		if !pause(ctx, probeInterval) {
			return nil, ctx.Err()
		}
	}
}

// needsMending reports whether err is one that waiting will not cure: of the
// SQLSTATE classes for authorization, unknown names, and privileges.
func needsMending(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	for _, lasting := range []error{store.ErrOutdated, errNewerFormat, errOlderFormat, errOlderCores, errNoTables, errSharedSessions} {
		if errors.Is(err, lasting) {
			return true
		}
	}
	return ok && slices.Contains([]string{"28", "3D", "3F", "42"}, refusal.Code[:2])
}

func (s *Store) setLink(l *link, away error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.link, s.away = l, away
}

// enter admits a call, which must then call s.calls.Done. While the database is
// away it refuses at once.
func (s *Store) enter(ctx context.Context) (*link, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return nil, unavailable(errClosed)
	case s.link == nil:
		return nil, unavailable(s.away)
	}
	s.calls.Add(1)
	return s.link, nil
}

// unavailable keeps only the text of cause. A time-out of the store's own must
// not pass for the end of the caller's context.
func unavailable(cause error) error { return fmt.Errorf("%w: %s", store.ErrUnavailable, cause.Error()) }

// Ping implements [store.Store]. A store that is merely slow or busy passes: the
// monitor judges when silence has lasted too long.
func (s *Store) Ping(ctx context.Context) error {
	l, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer s.calls.Done()
	ctx, cancel := context.WithTimeout(ctx, probeInterval)
	defer cancel()
	answer := make(chan error, 1)
	s.calls.Go(func() {
		answer <- s.View(ctx, func(r store.Reader) error {
			_, err := r.Meta("")
			return err
		})
	})
	select {
	case err := <-answer:
		if errors.Is(err, store.ErrUnavailable) {
			return err
		}
	case <-ctx.Done():
	}
	return l.writable()
}

// Close implements [store.Store].
func (s *Store) Close() error {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.calls.Wait()
	s.stop()
	s.background.Wait()
	return nil
}
