package settings

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/udgate/udgate/cmd/udgate/internal/plan"
)

// Check finds what would stop a start or a reload, short of a port or the store.
func (s *Settings) Check(r Role) error {
	_, levelErr := s.Level()
	_, formatErr := NewLogEncoder(s.LogFormat)
	_, serverErr := s.TLS.Load()
	_, clientErr := s.ClientTLS.Load()
	if err := cmp.Or(levelErr, formatErr, serverErr, clientErr, s.checkAddresses()); err != nil {
		return err
	}
	if s.MaxConnections < 0 {
		return errors.New("max_connections cannot be negative")
	}
	if r.Core && s.LDAPSListen != "" && s.TLS == (ServerTLS{}) {
		return errors.New("--ldaps-listen needs a certificate: set tls.certificate_file and tls.key_file")
	}
	if r.Gateway {
		_, plansErr := plan.Load(s.Plans)
		if err := cmp.Or(s.GatewayConfig().Check(), plansErr); err != nil {
			return err
		}
	}
	if r.Core {
		if err := s.CoreConfig().Check(); err != nil {
			return err
		}
	}
	return s.checkSides(r)
}

// CheckAll is Check for settings whose command is not known. Those that name an
// upstream are taken to have a gateway that runs apart from the core.
func (s *Settings) CheckAll() error {
	if len(s.Upstream) == 0 {
		return s.Check(Role{Gateway: true, Core: true})
	}
	return cmp.Or(s.Check(Role{Gateway: true}), s.Check(Role{Core: true}))
}

// checkSides checks the gateway's settings against the server that is behind it.
func (s *Settings) checkSides(r Role) error {
	c := s.GatewayConfig()
	switch {
	case !r.Gateway:
		return nil
	case r.Core && len(c.Sensitive.Attributes) > 0:
		// A misspelt name would leave the attribute in the clear.
		if err := s.CoreConfig().CheckAttributes(c.Sensitive.Attributes...); err != nil {
			return fmt.Errorf("gateway.sensitive.attributes: %w", err)
		}
	}
	if r.Core || len(c.Pool.Upstreams) == 0 { // then only the pool's limits are to be checked
		c.Pool.Upstreams = []string{"ldap://localhost"}
	}
	return c.Pool.Check()
}

func (s *Settings) checkAddresses() error {
	for flag, addr := range map[string]string{"listen": s.Listen, "ldap-listen": s.LDAPListen, "ldaps-listen": s.LDAPSListen, "admin-listen": s.AdminListen} {
		optional := flag == "ldaps-listen" || flag == "admin-listen"
		_, port, _ := net.SplitHostPort(addr) // with an error there is no port
		if _, err := strconv.ParseUint(port, 10, 16); err != nil && (addr != "" || !optional) {
			return fmt.Errorf("--%s is %q, and must be a host and a port, such as 127.0.0.1:8080 or :8080", flag, addr)
		}
	}
	return nil
}
