package settings

import (
	"cmp"
	"os"
	"regexp"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/udrcore"
)

const environmentPrefix = "UDGATE"

// WatchListen is where `udgate watch` waits, and so where the demo notifies admin.
const WatchListen = "127.0.0.1:9465"

// Settings is the whole configuration. A flag's key is its name, with
// underscores for dashes.
type Settings struct {
	Listen      string `yaml:"listen"`
	LDAPListen  string `yaml:"ldap_listen"`
	LDAPSListen string `yaml:"ldaps_listen"`
	AdminListen string `yaml:"admin_listen"`
	// MaxConnections bounds the connections to Listen.
	MaxConnections int `yaml:"max_connections"`

	Upstream     []string `yaml:"upstream"`
	SubscribeURL string   `yaml:"subscribe_url"`

	// Plans names the file of the console's plans.
	Plans string `yaml:"plans"`

	Data          string   `yaml:"data"`
	Store         string   `yaml:"store" secret:"true"`
	Suffix        string   `yaml:"suffix"`
	Schema        []string `yaml:"schema"`
	Seed          []string `yaml:"seed"`
	Demo          bool     `yaml:"demo"`
	Prune         bool     `yaml:"prune"`
	AdminPassword string   `yaml:"admin_password" secret:"true"`

	LogLevel        string        `yaml:"log_level"`
	LogFormat       string        `yaml:"log_format"`
	AccessLog       string        `yaml:"access_log"`
	AccessLogReads  bool          `yaml:"access_log_reads"`
	ShutdownTimeout time.Duration `yaml:"shutdown_timeout"`

	TLS       ServerTLS `yaml:"tls"`
	ClientTLS ClientTLS `yaml:"client_tls"`

	Gateway gateway.Config `yaml:"gateway"`
	UDR     udrcore.Config `yaml:"udr"`
}

// Default returns the settings of a server that is given none.
func Default() Settings {
	return Settings{
		Listen:          "127.0.0.1:8080",
		LDAPListen:      "127.0.0.1:3389",
		Data:            "udgate-data",
		Suffix:          "dc=udr",
		LogLevel:        "info",
		LogFormat:       "auto",
		ShutdownTimeout: 20 * time.Second,
	}
}

// GatewayConfig returns the section "gateway", with the top-level keys that belong to it.
func (s *Settings) GatewayConfig() gateway.Config {
	c := s.Gateway
	c.Pool.Upstreams, c.SubscribeURL = s.Upstream, s.SubscribeURL
	return c
}

// CoreConfig returns the section "udr", with the top-level keys that belong to it.
func (s *Settings) CoreConfig() udrcore.Config {
	c := s.UDR
	c.Data, c.Suffix, c.SchemaFiles, c.SeedFiles = s.Data, s.Suffix, s.Schema, s.Seed
	c.Store, c.Demo, c.Prune, c.AdminPassword = s.Store, s.Demo, s.Prune, s.AdminPassword
	if s.Demo {
		c.AdminNotifyURL = cmp.Or(c.AdminNotifyURL, "http://"+WatchListen+"/")
	}
	return c
}

// ReadPassword returns the password in a file.
func ReadPassword(file string) (string, error) {
	content, err := os.ReadFile(file)
	return config.Secret(content), err
}

// storeURL has what may be shown of a store's URL: not its credentials or parameters.
var storeURL = regexp.MustCompile(`^postgres(?:ql)?://(?:[^@/?]*@)?([^@?]*)(?:\?[^@]*)?$`)

// DescribeStore names the store that the settings lead to.
func (s *Settings) DescribeStore() string {
	if s.Store == "" {
		return "the embedded store in " + s.Data
	}
	if shown := storeURL.FindStringSubmatch(s.Store); shown != nil {
		return "the store in PostgreSQL at " + shown[1]
	}
	return "a store in PostgreSQL"
}
