package main

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/udrcore"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy entries, subscriptions and undelivered notifications to a file",
		Long: `Copy one snapshot of the store to a file, whether or not a core is running: entries,
indexes, subscriptions and undelivered notifications. FILE may be - for standard output.`,
		Example: "  udgate backup udr.backup --data /var/lib/udgate",
		Args:    cobra.ExactArgs(1),
	}
	return dataCommand(cmd, func(ctx context.Context, config udrcore.Config, arguments []string) error {
		if arguments[0] == "-" && files.IsTerminal(os.Stdout) {
			return errors.New("a backup is not text: name a file, or redirect the output")
		}
		var counts udrcore.Counts
		err := writeMetered("backing up", arguments[0], func(out io.Writer) (err error) {
			counts, err = udrcore.Backup(ctx, config, out)
			return err
		})
		if err == nil {
			cmd.PrintErrln("backed up", describeCounts(counts))
		}
		return err
	})
}
