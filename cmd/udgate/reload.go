package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

// reloadable lists the keys that SIGHUP takes, each with all that is below it.
var reloadable = []string{
	"log_level", "access_log_reads", "admin_password",
	"tls", "client_tls.certificate_file", "client_tls.key_file",
	"gateway.bind_template", "gateway.allow_anonymous", "gateway.allow_empty_password", "gateway.service_identity",
	"gateway.client_certificates", "gateway.trim_values", "gateway.sensitive", "gateway.public_url",
	"gateway.notify_targets", "gateway.notify_from",
	"udr.applications", "udr.front_ends", "udr.admin_notify_url", "udr.subscriptions",
}

func isReloadable(key string) bool {
	return slices.ContainsFunc(reloadable, func(section string) bool { return strings.HasPrefix(key+".", section+".") })
}

// reload answers SIGHUP.
func (n *node) reload(ctx context.Context) {
	if err := n.accessLog.reopen(); err != nil {
		n.log.Error("the access log stays in its old file", zap.Error(err))
	}
	s, err := n.source.load()
	if err == nil {
		err = n.adopt(ctx, s)
	}
	if err != nil {
		n.reloaded.Set(0)
		n.log.Error("the reload failed, and the old settings stay", zap.Error(err))
		return
	}
	if waiting := slices.DeleteFunc(config.Differences(n.settings, s), isReloadable); len(waiting) > 0 {
		n.log.Warn("these settings have changed, and take effect only with a restart", zap.Strings("keys", waiting))
	}
	n.reloaded.Set(1)
	n.log.Info("reloaded")
	level, _ := parseLevel(s.LogLevel) // adopt has checked it
	n.level.SetLevel(level)
}

// adopt checks all of s before it applies any.
func (n *node) adopt(ctx context.Context, s *settings) error {
	if err := s.check(n.role); err != nil {
		return err
	}
	if (s.TLS == serverTLS{}) != (n.settings.TLS == serverTLS{}) {
		return errors.New("turning tls on or off needs a restart")
	}
	// The core goes first: it alone can still refuse, against the schema in use.
	if n.core != nil {
		if err := n.core.Reload(ctx, s.coreConfig()); err != nil {
			return err
		}
	}
	if n.gateway != nil {
		c := s.gatewayConfig()
		c.SubscribeURL = n.subscribeURL
		if err := n.gateway.Reload(c); err != nil {
			return err
		}
	}
	n.accessLog.includeReads(s.AccessLogReads)
	return errors.Join(n.certificates.load(s), n.loadAdminPassword(s))
}
