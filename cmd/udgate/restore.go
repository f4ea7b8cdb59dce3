package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/udrcore"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Put a backup into an empty store of either kind",
		Long:  "Put a backup into an empty store, embedded or PostgreSQL. FILE may be - for standard input.",
		Example: `  udgate restore udr.backup --data /var/lib/udgate
  udgate restore udr.backup --store postgres://udgate@db.example/udr`,
		Args: cobra.ExactArgs(1),
	}
	return dataCommand(cmd, func(ctx context.Context, config udrcore.Config, arguments []string) error {
		file, size, err := files.Open(ctx, arguments[0])
		if err != nil {
			return err
		}
		defer file.Close()
		in := progress.NewReader("restoring", file, 2*size) // a file is read twice: to check it, and to restore it
		counts, err := udrcore.Restore(ctx, config, in)
		in.Bar.Finish()
		if err == nil {
			cmd.PrintErrln("restored", describeCounts(counts))
		}
		return err
	})
}
