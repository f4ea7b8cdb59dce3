package udrcore

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/directory"
)

// demoKeep is how long the demo keeps its history.
const demoKeep = 7 * 24 * time.Hour

// History says how much of the past the store holds.
type History struct {
	// Keep is how long each change is kept. By default none is recorded, unless the
	// store has a history already, which only [Config.Prune] ends. With
	// [Config.Demo] the default is seven days, or what the store keeps if that is more.
	Keep time.Duration `yaml:"keep"`
}

// wantHistory gives the model its history. The demo's default drops none that a store has.
func (c *Config) wantHistory(m *directory.Config) {
	if m.HistoryKeep = c.History.Keep; c.Demo && m.HistoryKeep == 0 {
		m.HistoryKeep, m.HistoryAtLeast = demoKeep, true
	}
}

// trimHistory removes each change soon after its time is up, until ctx ends.
func (c *Core) trimHistory(ctx context.Context, d *directory.Directory) {
	const shortestPause, longestPause = 100 * time.Millisecond, 10 * time.Second
	for failing := false; ctx.Err() == nil; {
		keep, err := d.TrimHistory(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			c.log.Warn("the history could not be trimmed; this is tried again", zap.Error(err))
		}
		failing = err != nil
		pause := longestPause
		if keep > 0 {
			pause = min(max(keep/10, shortestPause), longestPause)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}
