package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/udrcore"
)

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check entries against their indexes, parents and schema",
		Long: `Check one snapshot of the store, whether or not a core is running, and print a line
for each fault. It also warns of aliases that lead nowhere, and counts encrypted
values by their key's ID. It changes nothing. Give the server's own settings.

The exit status is 0 if the store is sound, 2 if it has faults, and 1 if it could
not be checked.`,
		Example: "  udgate verify --config udgate.yaml",
		Args:    cobra.NoArgs,
	}
	return dataCommand(cmd, func(ctx context.Context, config udrcore.Config, _ []string) error {
		counts, err := udrcore.Verify(ctx, config, cmd.OutOrStdout())
		if err == nil {
			cmd.PrintErrln("checked", describeCounts(counts))
		}
		if counts.Warnings > 0 {
			cmd.PrintErrln(counted(counts.Warnings, "warning", "warnings"))
		}
		if counts.Faults > 0 {
			return &exitError{errors.Join(err, errors.New("the store has "+counted(counts.Faults, "fault", "faults"))), 2}
		}
		return err
	})
}
