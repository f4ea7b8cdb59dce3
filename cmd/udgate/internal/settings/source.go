package settings

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

// A Role says which parts run in a process.
type Role struct{ Gateway, Core bool }

// EveryRole stands for all three servers, where their settings are only looked at.
var EveryRole = Role{}

// A Source reads the settings of one command, as often as it is asked to.
type Source struct {
	Role  Role
	file  string
	flags *pflag.FlagSet
}

// NewSource defines the flags of a role in flags, and returns the source that reads them.
func NewSource(flags *pflag.FlagSet, r Role) *Source {
	src := NewFileSource(flags)
	src.Role = r
	bindFlags(src.flags, r, new(Default()))
	return src
}

// NewFileSource is [NewSource] for a command that has no use for a server's flags but --config.
func NewFileSource(flags *pflag.FlagSet) *Source {
	src := &Source{flags: flags}
	src.flags.StringVar(&src.file, "config", "", "read settings from this YAML `file`")
	return src
}

// bindFlags defines a role's flags, with what is in s as their defaults.
func bindFlags(flags *pflag.FlagSet, r Role, s *Settings) {
	flags.StringVar(&s.Listen, "listen", s.Listen, "serve SOAP on this `address`")
	flags.StringVar(&s.AdminListen, "admin-listen", s.AdminListen, "serve metrics, console and profiles on this `address` (default off; "+demoAdminListen+" with --demo)")
	flags.StringVar(&s.LogLevel, "log-level", s.LogLevel, "log at this `level`: debug, info, warn or error")
	flags.StringVar(&s.AccessLog, "access-log", s.AccessLog, "log who did what to this `file`, or with - to standard output (default off)")
	if r.Gateway || r == EveryRole {
		flags.StringVar(&s.Plans, "plans", s.Plans, "give the console the plans of this YAML `file` (default the plan of the example model)")
	}
	if !r.Core {
		flags.StringArrayVar(&s.Upstream, "upstream", s.Upstream, "an LDAP server's ldap:// or ldaps:// `URL`; repeat it, in order of preference")
		flags.StringVar(&s.SubscribeURL, "subscribe-url", s.SubscribeURL, "the `URL` of the UDR's Subscribe endpoint")
	}
	if !r.Core && r != EveryRole {
		return
	}
	flags.StringVar(&s.LDAPListen, "ldap-listen", s.LDAPListen, "serve LDAP on this `address`")
	flags.StringVar(&s.LDAPSListen, "ldaps-listen", s.LDAPSListen, "serve LDAPS on this `address` (default off)")
	flags.StringVar(&s.Data, "data", s.Data, "keep the directory in this `folder`")
	flags.StringVar(&s.Store, "store", s.Store, "share the directory with other cores, in PostgreSQL at this postgres:// `URL` (default the embedded store in --data)")
	flags.StringVar(&s.Suffix, "suffix", s.Suffix, "the `DN` at the top of the directory")
	flags.StringArrayVar(&s.Schema, "schema", s.Schema, "load a schema `file`, in OpenLDAP's .schema or LDIF form, or a folder of them; may repeat")
	flags.StringArrayVar(&s.Seed, "seed", s.Seed, "add the entries of an LDIF `file` that the store has never been offered; may repeat")
	flags.BoolVar(&s.Prune, "prune", s.Prune, "drop the indexes, unique rules, configured subscriptions and history that the store has and these settings lack")
	flags.BoolVar(&s.Demo, "demo", s.Demo, "load the example subscriber model, with a few subscribers")
}

const demoAdminListen = "127.0.0.1:9464"

// Load applies the file, then the environment, then the flags.
func (src *Source) Load() (*Settings, error) {
	s := new(Default())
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
	if s.Demo && src.Role.Core && s.AdminListen == "" && !src.flags.Changed("admin-listen") {
		s.AdminListen = demoAdminListen
	}
	return s, nil
}

// applyFlags gives s the values of the flags that were on the command line.
func (src *Source) applyFlags(s *Settings) (err error) {
	bound := pflag.NewFlagSet("", pflag.ContinueOnError)
	bindFlags(bound, src.Role, s)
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

// UnknownVariables lists the UDGATE_ variables that mean nothing. They are no
// error, since Kubernetes sets several for any Service named udgate.
func UnknownVariables() []string {
	known := append(config.Variables(environmentPrefix, &Settings{}), environmentPrefix+"_CONFIG", environmentPrefix+"_PASSWORD")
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

// LoadForData is Load for a command that works on a store and then ends. There a
// --data on the command line beats a store that is named only in the file or the
// environment. A server needs both, since it keeps a password in its data folder.
func (src *Source) LoadForData() (*Settings, error) {
	s, err := src.Load()
	if err == nil && src.flags.Changed("data") && !src.flags.Changed("store") {
		s.Store = ""
	}
	return s, err
}
