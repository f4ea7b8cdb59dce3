// Package peer is what the running cores of a shared store tell each other of
// their configurations, so that none undoes what another relies on, and each
// leaves to the others what they know better.
package peer

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/index"
	"github.com/udgate/udgate/udrcore/internal/interest"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A Core is the announcement of one. Cores of different releases read each other's,
// so a field keeps its name and meaning.
type Core struct {
	// Names and Attributes are what its schema adds to the built-in one.
	Names      []model.Name      `json:"names"`
	Attributes []model.Signature `json:"attributes"`

	Indexes           []index.Definition `json:"indexes"`
	SubscriberClasses []string           `json:"subscriber_classes"` // OIDs

	// HistoryKeep is its udr.history.keep.
	HistoryKeep time.Duration `json:"history_keep"`

	// Subscriptions are its configured ones, by ID.
	Subscriptions map[string]Subscription `json:"subscriptions"`
	// Recipients has, for each destination that it can notify, the access rules of
	// the front ends there. Those of the administrator are nil.
	Recipients map[string][][]access.Rule `json:"recipients"`
	// Interests are the triggers and the context of those front ends and subscriptions.
	Interests interest.Table `json:"interests"`
}

// A Subscription is what can differ between configured ones that share an ID.
type Subscription struct {
	Destination string             `json:"destination"`
	Conditions  []annexa.Operation `json:"conditions"`
}

// Announce shows c to the other cores, if s is shared.
func (c *Core) Announce(ctx context.Context, s store.Store) error {
	shared, ok := s.(store.Shared)
	if !ok {
		return nil
	}
	text, err := json.Marshal(c)
	if err != nil {
		return err
	}
	return shared.Announce(ctx, string(text))
}

// A Cache saves parsing the same announcements again. It is safe for concurrent use.
type Cache struct {
	last atomic.Pointer[parsed]
}

type parsed struct {
	texts []string
	cores []*Core
}

// Running returns the other cores that are running on r's store. They must not be changed.
func (cache *Cache) Running(r store.Reader) ([]*Core, error) {
	texts, err := store.Peers(r)
	if err != nil || len(texts) == 0 {
		return nil, err
	}
	if last := cache.last.Load(); last != nil && slices.Equal(last.texts, texts) {
		return last.cores, nil
	}
	cores := make([]*Core, len(texts))
	for i, text := range texts {
		if err := json.Unmarshal([]byte(text), &cores[i]); err != nil {
			return nil, fmt.Errorf("the announcement of another core is damaged: %w", err)
		}
	}
	cache.last.Store(&parsed{texts, cores})
	return cores, nil
}

// Running is [Cache.Running] for a caller that asks seldom.
func Running(r store.Reader) ([]*Core, error) { return new(Cache).Running(r) }

// Knows reports whether c's schema has all of the names, none of which is built in.
func (c *Core) Knows(names ...model.Name) bool {
	return !slices.ContainsFunc(names, func(n model.Name) bool { return !slices.Contains(c.Names, n) })
}
