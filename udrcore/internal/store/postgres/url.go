package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	defaultConnections    = 24
	defaultConnectTimeout = 5 * time.Second
)

var (
	// With an "@" anywhere else, a part of the password could pass for a host or
	// a database, and be quoted as one.
	urlForm        = regexp.MustCompile(`^postgres(ql)?://([^@/?]*@)?[^@]*$`)
	userPassword   = regexp.MustCompile(`^(postgres(?:ql)?://[^:@/?]*):[^@]*@`)
	passwordOption = regexp.MustCompile(`([?&](?:ssl)?password=)[^&]*`)
)

// CheckURL returns the error that [Open] would have for the form of url.
func CheckURL(url string) error {
	_, err := parseURL(url)
	return err
}

// parseURL never quotes a password in its error.
func parseURL(url string) (*pgxpool.Config, error) {
	if !urlForm.MatchString(url) {
		return nil, errors.New("store: give a URL of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any @, / or ? in a value percent-encoded")
	}
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		harmless := passwordOption.ReplaceAllString(userPassword.ReplaceAllString(url, "${1}:xxxxx@"), "${1}xxxxx")
		if _, err := pgxpool.ParseConfig(harmless); err != nil {
			return nil, fmt.Errorf("store: %w", err)
		}
		return nil, errors.New("store: the password in the URL is not properly percent-encoded")
	}
	if !strings.Contains(url, "pool_max_conns=") {
		config.MaxConns = defaultConnections
	}
	if config.MaxConns < 3 {
		return nil, errors.New("store: pool_max_conns must be 3 or more: updates, reads and long reads get a third each")
	}
	c := config.ConnConfig
	c.ConnectTimeout = cmp.Or(c.ConnectTimeout, defaultConnectTimeout)
	c.RuntimeParams["application_name"] = cmp.Or(c.RuntimeParams["application_name"], "udgate")
	c.OnNotice = noteUnreplicated
	return config, nil
}

// byHost returns a configuration for each host of the URL. A host has several
// ways in where sslmode allows both TLS and none.
func byHost(config *pgxpool.Config) (hosts []*pgxpool.Config) {
	all := config.ConnConfig
	ways := append([]*pgconn.FallbackConfig{{Host: all.Host, Port: all.Port, TLSConfig: all.TLSConfig}}, all.Fallbacks...)
	var c *pgconn.Config
	for _, way := range ways {
		if c != nil && c.Host == way.Host && c.Port == way.Port {
			c.Fallbacks = append(c.Fallbacks, way)
			continue
		}
		host := config.Copy()
		c = &host.ConnConfig.Config
		c.Host, c.Port, c.TLSConfig, c.Fallbacks = way.Host, way.Port, way.TLSConfig, nil
		hosts = append(hosts, host)
	}
	return hosts
}
