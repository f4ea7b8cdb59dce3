package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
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
	}, func(cmd *cobra.Command, s *settings.Settings) error {
		if err := s.CheckAll(); err != nil {
			return err
		}
		for _, name := range settings.UnknownVariables() {
			cmd.PrintErrln(name, "is not a setting of udgate, and is ignored")
		}
		_, err := fmt.Fprintln(cmd.OutOrStdout(), "the settings are valid")
		return err
	}), settingsCommand(&cobra.Command{
		Use:     "print",
		Short:   "Print what file, environment and flags add up to, with secrets hidden",
		Example: "  udgate config print --config udgate.yaml",
	}, func(cmd *cobra.Command, s *settings.Settings) error {
		return config.Print(cmd.OutOrStdout(), s)
	}))
	return cmd
}

// settingsCommand gives cmd the flags of every server.
func settingsCommand(cmd *cobra.Command, run func(*cobra.Command, *settings.Settings) error) *cobra.Command {
	source := settings.NewSource(cmd.Flags(), settings.EveryRole)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := source.Load()
		if err != nil {
			return err
		}
		return run(cmd, s)
	}
	return cmd
}
