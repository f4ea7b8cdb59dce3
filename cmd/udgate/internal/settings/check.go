package settings

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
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
	if r.Core && s.LDAPSListen != "" && s.TLS == (ServerTLS{}) {
		return errors.New("--ldaps-listen needs a certificate: set tls.certificate_file and tls.key_file")
	}
	if r.Gateway {
		if err := s.GatewayConfig().Check(); err != nil {
			return err
		}
	}
	if r.Core {
		return s.CoreConfig().Check()
	}
	return nil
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
