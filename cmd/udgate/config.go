package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/udrcore"
)

func configCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "config",
		Short:   "Check or print the settings that a server would run with",
		Example: "  udgate config check --config udgate.yaml",
	}
	cmd.AddCommand(configCheckCommand(), configPrintCommand())
	return cmd
}

func configCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check the settings and the files that they name, and compare them with a store",
		Long: `Check the settings and the files that they name, without serving. With --compare,
also say what a start with them would build, drop, keep or strand in the store. That
changes nothing, and works beside running cores.

The exit status is 0 if the settings are valid, 2 if the store would refuse them,
and 1 if they are not valid or the store could not be read.`,
		Example: `  udgate config check --config udgate.yaml --schema subscriber.schema
  udgate config check --config next.yaml --compare`,
		Args: cobra.NoArgs,
	}
	source := settings.NewSource(cmd.Flags(), settings.EveryRole)
	compare := cmd.Flags().Bool("compare", false, "say what a start would do to the store")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		load := source.Load
		if *compare {
			load = source.LoadForData
		}
		s, err := load()
		if err == nil {
			err = s.CheckAll()
		}
		if err != nil {
			return err
		}
		for _, name := range settings.UnknownVariables() {
			cmd.PrintErrln(name, "is not a setting of udgate, and is ignored")
		}
		if _, err = fmt.Fprintln(cmd.OutOrStdout(), "the settings are valid"); err != nil || !*compare {
			return err
		}
		return onStore(cmd, s, func(ctx context.Context, config udrcore.Config) error {
			return printForecast(ctx, config, cmd.OutOrStdout())
		})
	}
	return cmd
}

func printForecast(ctx context.Context, config udrcore.Config, out io.Writer) error {
	var effects strings.Builder
	counts, err := udrcore.Compare(ctx, config, &effects)
	if err != nil {
		return err
	}
	text := "a start would change nothing in the store\n"
	if effects.Len() > 0 {
		text = "a start would:\n"
	}
	for line := range strings.Lines(effects.String()) {
		text += "  " + line
	}
	if _, err := io.WriteString(out, text); err != nil || counts.Faults == 0 {
		return err
	}
	return &exitError{errors.New("a start with these settings would be refused"), 2}
}

func configPrintCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "print",
		Short:   "Print what file, environment and flags add up to, with secrets hidden",
		Example: "  udgate config print --config udgate.yaml",
		Args:    cobra.NoArgs,
	}
	source := settings.NewSource(cmd.Flags(), settings.EveryRole)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := source.Load()
		if err != nil {
			return err
		}
		return config.Print(cmd.OutOrStdout(), s)
	}
	return cmd
}
