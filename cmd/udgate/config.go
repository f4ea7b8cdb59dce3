package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

func configCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "config",
		Short:   "Check or print the settings that a server would run with",
		Example: "  udgate config check --config udgate.yaml",
	}
	cmd.AddCommand(settingsCommand(&cobra.Command{
		Use:     "check",
		Short:   "Check the settings and the files that they name, without serving or touching the data",
		Example: "  udgate config check --config udgate.yaml --schema subscriber.schema",
	}, func(cmd *cobra.Command, s *settings) error {
		if err := s.check(role{gateway: true, core: true}); err != nil {
			return err
		}
		for _, name := range unknownVariables() {
			cmd.PrintErrln(name, "is not a setting of udgate, and is ignored")
		}
		_, err := fmt.Fprintln(cmd.OutOrStdout(), "the settings are valid")
		return err
	}), settingsCommand(&cobra.Command{
		Use:     "print",
		Short:   "Print what file, environment and flags add up to, with secrets hidden",
		Example: "  udgate config print --config udgate.yaml",
	}, func(cmd *cobra.Command, s *settings) error {
		return config.Print(cmd.OutOrStdout(), s)
	}))
	return cmd
}

// settingsCommand gives cmd the flags of every server.
func settingsCommand(cmd *cobra.Command, run func(*cobra.Command, *settings) error) *cobra.Command {
	source := addFlags(cmd, everyRole)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := source.load()
		if err != nil {
			return err
		}
		return run(cmd, s)
	}
	return cmd
}

// check finds what would stop a start or a reload, short of a port or the store.
func (s *settings) check(r role) error {
	_, levelErr := parseLevel(s.LogLevel)
	_, formatErr := newLogEncoder(s.LogFormat)
	_, serverErr := s.TLS.load()
	_, clientErr := s.ClientTLS.load()
	if err := cmp.Or(levelErr, formatErr, serverErr, clientErr, s.checkAddresses()); err != nil {
		return err
	}
	if r.core && s.LDAPSListen != "" && s.TLS == (serverTLS{}) {
		return errors.New("--ldaps-listen needs a certificate: set tls.certificate_file and tls.key_file")
	}
	if r.gateway {
		if err := s.gatewayConfig().Check(); err != nil {
			return err
		}
	}
	if r.core {
		return s.coreConfig().Check()
	}
	return nil
}
