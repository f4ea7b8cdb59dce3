package udrcore

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
)

const (
	defaultData   = "udgate-data"
	defaultSuffix = "dc=udr"
)

// fillDefaults replaces zero values, and refuses negative ones.
func (c *Config) fillDefaults() error {
	c.Data = cmp.Or(c.Data, defaultData)
	c.Suffix = cmp.Or(c.Suffix, defaultSuffix)
	c.Logger = cmp.Or(c.Logger, zap.NewNop())
	c.AccessLog = cmp.Or(c.AccessLog, zap.NewNop())
	if c.Metrics == nil {
		c.Metrics = prometheus.NewRegistry()
	}
	l := &c.Limits
	return errors.Join(
		fill("cache_size", &c.CacheSize, 256<<20),
		c.Notifications.fillDefaults(),
		fill("history.keep", &c.History.Keep, 0),
		fill("limits.max_connections", &l.MaxConnections, 10_000),
		fill("limits.max_message_size", &l.MaxMessageSize, ldapwire.DefaultMaxMessageSize),
		fill("limits.max_message_size_before_bind", &l.MaxMessageSizeBeforeBind, 256<<10),
		fill("limits.max_entry_size", &l.MaxEntrySize, 12<<20),
		fill("limits.max_filter_depth", &l.MaxFilterDepth, ldapwire.DefaultMaxFilterDepth),
		fill("limits.max_sort_entries", &l.MaxSortEntries, 100_000),
		fill("limits.max_subtree_entries", &l.MaxSubtreeEntries, 10_000),
		fill("limits.max_subscriptions", &l.MaxSubscriptions, 100_000_000),
		fill("limits.max_transactions", &l.MaxTransactions, 1000),
		fill("limits.max_transaction_updates", &l.MaxTransactionUpdates, 1000),
		fill("limits.transaction_timeout", &l.TransactionTimeout, 30*time.Second),
		fill("limits.idle_timeout", &l.IdleTimeout, time.Hour),
		fill("limits.write_timeout", &l.WriteTimeout, time.Minute),
	)
}

func fill[T ~int | ~int64](key string, value *T, fallback T) error {
	if *value < 0 {
		return fmt.Errorf("udr.%s: %v is negative; leave the key out for its default of %v", key, *value, fallback)
	}
	*value = cmp.Or(*value, fallback)
	return nil
}
