package gateway

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/gateway/internal/caller"
	"github.com/udgate/udgate/gateway/internal/message"
	"github.com/udgate/udgate/gateway/internal/sealing"
	"github.com/udgate/udgate/gateway/internal/servers"
	"github.com/udgate/udgate/pool"
)

// A policy is the part of the configuration that can change while the gateway
// runs, checked and in the form that requests need. It is never modified.
type policy struct {
	callers    caller.Rules
	udr        caller.UDR
	sealer     *sealing.Sealer // nil if nothing is sensitive
	vouched    servers.Vouched
	trimValues bool

	publicURL     string
	subscribeURL  string
	notifyTargets map[string]string
}

func newPolicy(c Config) (*policy, error) {
	p := &policy{
		callers: caller.Rules{
			BindTemplate: c.BindTemplate, AllowAnonymous: c.AllowAnonymous, AllowEmptyPassword: c.AllowEmptyPassword,
			ServiceIdentity: pool.Identity(c.ServiceIdentity), ClientCertificates: map[string]pool.Identity{},
		},
		udr:        caller.UDR{Name: c.NotifyFrom.Name, Password: c.NotifyFrom.Password, Certificates: c.NotifyFrom.Certificates},
		trimValues: c.TrimValues,
		publicURL:  c.PublicURL, subscribeURL: c.SubscribeURL, notifyTargets: c.NotifyTargets,
	}
	for subject, id := range c.ClientCertificates {
		p.callers.ClientCertificates[subject] = pool.Identity(id)
	}
	for _, network := range c.NotifyFrom.Networks {
		prefix, err := netip.ParsePrefix(network)
		if err != nil {
			return nil, fmt.Errorf("notify_from.networks: %q is not a network such as 10.0.0.0/8 or 127.0.0.1/32", network)
		}
		p.udr.Networks = append(p.udr.Networks, prefix)
	}
	var err error
	if p.vouched, err = servers.ParseVouched(c.VouchFor); err != nil {
		return nil, err
	}
	if p.sealer, err = sealing.New(sealing.Config(c.Sensitive)); err != nil {
		return nil, err
	}
	return p, errors.Join(c.checkIdentities(), c.checkURLs(), c.Limits.withDefaults().check())
}

func (p *policy) decoding(limits Limits) message.Options {
	return message.Options{
		XMLDepth: limits.XMLDepth,
		DSML:     dsml.Options{MaxRequests: limits.BatchOperations, MaxFilterDepth: limits.FilterDepth, TrimValues: p.trimValues},
	}
}

func (c *Config) checkIdentities() error {
	if c.BindTemplate != "" && !strings.Contains(c.BindTemplate, caller.UserPlaceholder) {
		return errors.New("bind_template must contain " + caller.UserPlaceholder)
	}
	if (c.NotifyFrom.Name == "") != (c.NotifyFrom.Password == "") {
		return errors.New("notify_from needs both name and password, or neither")
	}
	incomplete := func(id Identity) bool { return id.Name == "" || id.Password == "" && !c.AllowEmptyPassword }
	if c.ServiceIdentity != (Identity{}) && incomplete(c.ServiceIdentity) {
		return errors.New("service_identity needs both name and password")
	}
	for subject, id := range c.ClientCertificates {
		if subject == "" || incomplete(id) {
			return fmt.Errorf("client_certificates: %q needs a common name, and both name and password", subject)
		}
	}
	return nil
}

func (c *Config) checkURLs() error {
	var errs []error
	if c.SubscribeURL != "" {
		errs = append(errs, checkURL("subscribe_url", c.SubscribeURL))
	}
	if c.PublicURL != "" {
		errs = append(errs, checkURL("public_url", c.PublicURL))
	}
	for frontEnd, target := range c.NotifyTargets {
		errs = append(errs, checkURL("notify_targets."+frontEnd, target))
	}
	return errors.Join(errs...)
}

// checkURL does not quote the URL, which may hold a password.
func checkURL(key, text string) error {
	if u, err := url.Parse(text); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return fmt.Errorf("%s must be an http:// or https:// URL", key)
	}
	return nil
}

func (l Limits) check() error {
	least := min(l.BodySize, l.HeldReplies, l.BatchOperations, l.XMLDepth, l.FilterDepth, l.ParallelOperations,
		l.StreamedSearches, l.PinnedSessions, l.IdentityRequests, l.IdentityRate)
	if least < 0 || min(l.PinIdleTimeout, l.ReadTimeout, l.WriteTimeout, l.RelayTimeout) < 0 {
		return errors.New("limits: a limit cannot be negative")
	}
	if l.HeldBodies < l.BodySize {
		return fmt.Errorf("limits: held_bodies (%d) must be at least body_size (%d)", l.HeldBodies, l.BodySize)
	}
	return nil
}
