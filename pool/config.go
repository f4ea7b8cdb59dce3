package pool

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
)

// Config describes a Pool. Only Upstreams is required: the zero value of any
// other field is its default.
type Config struct {
	// Upstreams are ldap:// or ldaps:// URLs, in order of preference.
	Upstreams []string `yaml:"-"`
	// TLS serves LDAPS and StartTLS. If nil, the system's roots verify the server.
	TLS *tls.Config `yaml:"-"`
	// Dial opens a connection to an upstream's host and port. If nil, TCP does.
	Dial func(ctx context.Context, network, address string) (net.Conn, error) `yaml:"-"`
	// Logger hears of changes in health and of lost sessions. It may be nil.
	Logger *zap.Logger `yaml:"-"`

	// StartTLS protects ldap:// upstreams before anything else is sent. A
	// server that refuses it is not used.
	StartTLS bool `yaml:"start_tls"`

	// MaxSessions caps the sessions of all identities together. Default 512.
	MaxSessions int `yaml:"max_sessions"`
	// MaxSessionsPerIdentity caps those of one. Default 128.
	MaxSessionsPerIdentity int `yaml:"max_sessions_per_identity"`
	// MaxIdentities caps the identities whose credentials are held. Default 1024.
	MaxIdentities int `yaml:"max_identities"`
	// MaxChecks caps the Binds that check credentials at once. Each has a brief
	// connection outside MaxSessions, so that a check neither waits for a
	// session nor closes one for a wrong password. Default 16.
	MaxChecks int `yaml:"max_checks"`
	// MaxWaiters caps the callers that wait for a session, and likewise the
	// unknown identities that wait for a check. Default 4096.
	MaxWaiters int `yaml:"max_waiters"`
	// MaxWait bounds either wait. Default 5 s.
	MaxWait time.Duration `yaml:"max_wait"`
	// MaxMessageSize bounds a message in either direction. Default 16 MiB.
	MaxMessageSize int `yaml:"max_message_size" unit:"bytes"`

	// ConnectTimeout bounds connecting to one upstream, with TLS and the Bind
	// or the health probe. Default 5 s.
	ConnectTimeout time.Duration `yaml:"connect_timeout"`
	// ResponseTimeout bounds the server's silence during an operation. It
	// stretches to a search's own time limit. Default 30 s.
	ResponseTimeout time.Duration `yaml:"response_timeout"`
	// IdleTimeout closes a session that no caller has used. Default 5 min.
	IdleTimeout time.Duration `yaml:"idle_timeout"`
	// MaxAge replaces a session, once its operations have ended. Default 30 min.
	MaxAge time.Duration `yaml:"max_age"`
	// Heartbeat is how long the server is silent on a session before that is probed. Default 30 s.
	Heartbeat time.Duration `yaml:"heartbeat"`
	// Recheck is how long a Bind vouches for its credentials. Default 1 min.
	Recheck time.Duration `yaml:"recheck"`
	// HealthInterval is the time between probes of an upstream that is up, and
	// the longest back-off for one that is down. Default 2 s.
	HealthInterval time.Duration `yaml:"health_interval"`
}

// Check returns the error that New would have. It connects to nothing.
func (c Config) Check() error {
	if err := c.complete(); err != nil {
		return err
	}
	_, err := parseUpstreams(&c)
	return err
}

// complete fills in the defaults, and reports every value that cannot be.
func (c *Config) complete() error {
	if c.Logger == nil {
		c.Logger = zap.NewNop()
	}
	if c.Dial == nil {
		c.Dial = new(net.Dialer).DialContext
	}
	return errors.Join(
		setDefault("max_sessions", &c.MaxSessions, 512),
		setDefault("max_sessions_per_identity", &c.MaxSessionsPerIdentity, 128),
		setDefault("max_identities", &c.MaxIdentities, 1024),
		setDefault("max_checks", &c.MaxChecks, 16),
		setDefault("max_waiters", &c.MaxWaiters, 4096),
		setDefault("max_wait", &c.MaxWait, 5*time.Second),
		setDefault("max_message_size", &c.MaxMessageSize, ldapwire.DefaultMaxMessageSize),
		setDefault("connect_timeout", &c.ConnectTimeout, 5*time.Second),
		setDefault("response_timeout", &c.ResponseTimeout, 30*time.Second),
		setDefault("idle_timeout", &c.IdleTimeout, 5*time.Minute),
		setDefault("max_age", &c.MaxAge, 30*time.Minute),
		setDefault("heartbeat", &c.Heartbeat, 30*time.Second),
		setDefault("recheck", &c.Recheck, time.Minute),
		setDefault("health_interval", &c.HealthInterval, 2*time.Second),
	)
}

func setDefault[T int | time.Duration](key string, field *T, value T) error {
	if *field < 0 {
		return fmt.Errorf("pool.%s is %v: give a positive value, or none for the default of %v", key, *field, value)
	}
	*field = cmp.Or(*field, value)
	return nil
}
