package settings

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

// reloadable lists the keys that SIGHUP takes, each with all that is below it.
var reloadable = []string{
	"log_level", "access_log_reads", "admin_password", "plans",
	"tls", "client_tls.certificate_file", "client_tls.key_file",
	"gateway.bind_template", "gateway.allow_anonymous", "gateway.allow_empty_password", "gateway.service_identity",
	"gateway.client_certificates", "gateway.trim_values", "gateway.sensitive", "gateway.public_url",
	"gateway.notify_targets", "gateway.notify_from", "gateway.vouch_for",
	"udr.applications", "udr.front_ends", "udr.admin_notify_url", "udr.subscriptions",
}

func isReloadable(key string) bool {
	return slices.ContainsFunc(reloadable, func(section string) bool { return strings.HasPrefix(key+".", section+".") })
}

// NeedingRestart lists the keys that a reload does not take, and whose values differ
// in next or whose files are no longer as they were at the start.
func (s *Settings) NeedingRestart(next *Settings, atStart Fingerprints) []string {
	keys := slices.DeleteFunc(config.Differences(s, next), isReloadable)
	for key, now := range next.Fingerprints() {
		if now != atStart[key] && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}
