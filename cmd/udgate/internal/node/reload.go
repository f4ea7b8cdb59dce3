package node

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

// reload answers SIGHUP.
func (n *node) reload(ctx context.Context) {
	if err := n.accessLog.reopen(); err != nil {
		n.log.Error("the access log stays in its old file", zap.Error(err))
	}
	s, err := n.source.Load()
	if err == nil {
		// This comes first, since a rule may fail for naming what only the edited schema has.
		if waiting := n.settings.NeedingRestart(s, n.files); len(waiting) > 0 {
			n.log.Warn("these settings or their files have changed, and take effect only with a restart", zap.Strings("keys", waiting))
		}
		err = n.adopt(ctx, s)
	}
	if err != nil {
		n.reloaded.Set(0)
		n.log.Error("the reload failed, and the old settings stay", zap.Error(err))
		return
	}
	n.reloaded.Set(1)
	n.log.Info("reloaded")
	level, _ := s.Level() // adopt has checked it
	n.level.SetLevel(level)
}

// adopt checks all of s before it applies any.
func (n *node) adopt(ctx context.Context, s *settings.Settings) error {
	if err := s.Check(n.role); err != nil {
		return err
	}
	if (s.TLS == settings.ServerTLS{}) != (n.settings.TLS == settings.ServerTLS{}) {
		return errors.New("turning tls on or off needs a restart")
	}
	// The core goes first: it alone can still refuse, against the schema in use.
	if n.core != nil {
		if err := n.core.Reload(ctx, s.CoreConfig()); err != nil {
			return err
		}
	}
	if n.gateway != nil {
		c := s.GatewayConfig()
		c.SubscribeURL = n.subscribeURL
		if err := n.gateway.Reload(c); err != nil {
			return err
		}
	}
	n.accessLog.includeReads(s.AccessLogReads)
	return errors.Join(n.certificates.load(s), n.loadAdminPassword(s), n.loadPlans(s))
}
