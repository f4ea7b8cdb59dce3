package main

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/udrcore"
)

const environmentPrefix = "UDGATE"

// settings is the whole configuration. A flag's key is its name, with
// underscores for dashes.
type settings struct {
	Listen      string `yaml:"listen"`
	LDAPListen  string `yaml:"ldap_listen"`
	LDAPSListen string `yaml:"ldaps_listen"`
	AdminListen string `yaml:"admin_listen"`

	Upstream     []string `yaml:"upstream"`
	SubscribeURL string   `yaml:"subscribe_url"`

	Data          string   `yaml:"data"`
	Store         string   `yaml:"store" secret:"true"`
	Suffix        string   `yaml:"suffix"`
	Schema        []string `yaml:"schema"`
	Seed          []string `yaml:"seed"`
	Demo          bool     `yaml:"demo"`
	AdminPassword string   `yaml:"admin_password" secret:"true"`

	LogLevel        string        `yaml:"log_level"`
	LogFormat       string        `yaml:"log_format"`
	AccessLog       string        `yaml:"access_log"`
	AccessLogReads  bool          `yaml:"access_log_reads"`
	ShutdownTimeout time.Duration `yaml:"shutdown_timeout"`

	TLS       serverTLS `yaml:"tls"`
	ClientTLS clientTLS `yaml:"client_tls"`

	Gateway gateway.Config `yaml:"gateway"`
	UDR     udrcore.Config `yaml:"udr"`
}

func defaultSettings() settings {
	return settings{
		Listen:          "127.0.0.1:8080",
		LDAPListen:      "127.0.0.1:3389",
		Data:            "udgate-data",
		Suffix:          "dc=udr",
		LogLevel:        "info",
		LogFormat:       "auto",
		ShutdownTimeout: 20 * time.Second,
	}
}

// gatewayConfig and coreConfig put the top-level keys into their sections.
func (s *settings) gatewayConfig() gateway.Config {
	c := s.Gateway
	c.Pool.Upstreams, c.SubscribeURL = s.Upstream, s.SubscribeURL
	return c
}

func (s *settings) coreConfig() udrcore.Config {
	c := s.UDR
	c.Data, c.Suffix, c.SchemaFiles, c.SeedFiles = s.Data, s.Suffix, s.Schema, s.Seed
	c.Store, c.Demo, c.AdminPassword = s.Store, s.Demo, s.AdminPassword
	if s.Demo {
		c.AdminNotifyURL = cmp.Or(c.AdminNotifyURL, "http://"+watchListen+"/")
	}
	return c
}

// A source reads the settings of one command, as often as it is asked to.
type source struct {
	role  role
	file  string
	flags *pflag.FlagSet
}

func addFlags(cmd *cobra.Command, r role) *source {
	src := &source{role: r, flags: cmd.Flags()}
	src.flags.StringVar(&src.file, "config", "", "read settings from this YAML `file`")
	bindFlags(src.flags, r, new(defaultSettings()))
	return src
}

// bindFlags defines a role's flags, with what is in s as their defaults.
func bindFlags(flags *pflag.FlagSet, r role, s *settings) {
	flags.StringVar(&s.Listen, "listen", s.Listen, "serve SOAP on this `address`")
	flags.StringVar(&s.AdminListen, "admin-listen", s.AdminListen, "serve metrics, console and profiles on this `address` (default off; "+demoAdminListen+" with --demo)")
	flags.StringVar(&s.LogLevel, "log-level", s.LogLevel, "log at this `level`: debug, info, warn or error")
	flags.StringVar(&s.AccessLog, "access-log", s.AccessLog, "log who did what to this `file`, or with - to standard output (default off)")
	if !r.core {
		flags.StringArrayVar(&s.Upstream, "upstream", s.Upstream, "an LDAP server's ldap:// or ldaps:// `URL`; repeat it, in order of preference")
		flags.StringVar(&s.SubscribeURL, "subscribe-url", s.SubscribeURL, "the `URL` of the UDR's Subscribe endpoint")
	}
	if !r.core && r != everyRole {
		return
	}
	flags.StringVar(&s.LDAPListen, "ldap-listen", s.LDAPListen, "serve LDAP on this `address`")
	flags.StringVar(&s.LDAPSListen, "ldaps-listen", s.LDAPSListen, "serve LDAPS on this `address` (default off)")
	flags.StringVar(&s.Data, "data", s.Data, "keep the directory in this `folder`")
	flags.StringVar(&s.Store, "store", s.Store, "share the directory with other cores, in PostgreSQL at this postgres:// `URL` (default the embedded store in --data)")
	flags.StringVar(&s.Suffix, "suffix", s.Suffix, "the `DN` at the top of the directory")
	flags.StringArrayVar(&s.Schema, "schema", s.Schema, "load a schema `file`, in OpenLDAP's .schema or LDIF form; may repeat")
	flags.StringArrayVar(&s.Seed, "seed", s.Seed, "add the entries of an LDIF `file` at first start; may repeat")
	flags.BoolVar(&s.Demo, "demo", s.Demo, "load the example subscriber model, with a few subscribers")
}

const demoAdminListen = "127.0.0.1:9464"

// load applies the file, then the environment, then the flags.
func (src *source) load() (*settings, error) {
	s := new(defaultSettings())
	if file := cmp.Or(src.file, os.Getenv(environmentPrefix+"_CONFIG")); file != "" {
		if err := config.LoadFile(file, s); err != nil {
			return nil, err
		}
	}
	if err := config.LoadEnvironment(environmentPrefix, os.Getenv, s); err != nil {
		return nil, err
	}
	if err := src.applyFlags(s); err != nil {
		return nil, err
	}
	if s.Demo && src.role.core && s.AdminListen == "" && !src.flags.Changed("admin-listen") {
		s.AdminListen = demoAdminListen
	}
	return s, nil
}

// applyFlags gives s the values of the flags that were on the command line.
func (src *source) applyFlags(s *settings) (err error) {
	bound := pflag.NewFlagSet("", pflag.ContinueOnError)
	bindFlags(bound, src.role, s)
	bound.VisitAll(func(target *pflag.Flag) {
		given := src.flags.Lookup(target.Name)
		if given == nil || !given.Changed {
			return
		}
		if list, ok := given.Value.(pflag.SliceValue); ok {
			err = cmp.Or(err, target.Value.(pflag.SliceValue).Replace(list.GetSlice()))
		} else {
			err = cmp.Or(err, target.Value.Set(given.Value.String()))
		}
	})
	return err
}

// unknownVariables lists the UDGATE_ variables that mean nothing. They are no
// error, since Kubernetes sets several for any Service named udgate.
func unknownVariables() []string {
	known := append(config.Variables(environmentPrefix, &settings{}), environmentPrefix+"_CONFIG", environmentPrefix+"_PASSWORD")
	var unknown []string
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		ofKubernetes := strings.Contains(name, "_PORT") || strings.HasSuffix(name, "_SERVICE_HOST")
		if strings.HasPrefix(name, environmentPrefix+"_") && !ofKubernetes && !slices.Contains(known, name) {
			unknown = append(unknown, name)
		}
	}
	return unknown
}
