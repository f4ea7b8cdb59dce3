package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/rotate"
)

func keysCommand() *cobra.Command {
	return groupCommand(&cobra.Command{Use: "keys", Short: "Work on encrypted values", Example: "  udgate keys rotate"}, keysRotateCommand())
}

func keysRotateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate",
		Short: "Encrypt every sensitive value again, under the newest key",
		Long: `Have the gateway encrypt every sensitive value under the last key of its key file. It runs
beside live traffic, needs no key itself, and goes on where an earlier run has stopped.

` + clientStatuses,
		Example: `  udgate keys rotate --dry-run
  udgate keys rotate --rate 200`,
		Args: cobra.NoArgs,
	}
	var options rotate.Options
	cmd.Flags().StringArrayVar(&options.Bases, "base", nil, "only below this `DN`; may repeat (default each suffix of the server)")
	cmd.Flags().Float64Var(&options.Rate, "rate", 0, "at most this `number` of updates in a second (default no limit)")
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "only count the values")
	return clientCommand(cmd, func(ctx context.Context, connect connector, _ []string) error {
		if options.Rate < 0 {
			return errors.New("--rate cannot be negative")
		}
		session, err := connect()
		if err == nil && options.Bases == nil {
			options.Bases, err = session.Suffixes(ctx)
		}
		if err != nil {
			return err
		}
		bar := progress.New("encrypting", -1)
		options.Progress = func(done int) { bar.Set(int64(done)) }
		options.Failure = func(text string) { fmt.Fprintln(bar, text) }
		summary, err := rotate.Run(ctx, session, options)
		bar.Finish()
		switch values := counted(int64(summary.Renewed), "value", "values"); {
		case err != nil && summary == rotate.Summary{}:
			return err
		case summary == rotate.Summary{}:
			return client.Refuse("no sensitive value was found: is there none, or may this user not read them?")
		case options.DryRun:
			cmd.PrintErrf("a dry run: %s would be encrypted again, and %d are under the key %s\n", values, summary.Current, session.Key)
		case err != nil:
			cmd.PrintErrf("encrypted %s again\n", values)
		default:
			cmd.PrintErrf("encrypted %s again; %d are under the key %s, and %d are not\n", values, summary.Current, session.Key, summary.Left)
		}
		if err == nil && summary.Left > 0 {
			return client.Refuse("keep the older keys, since not every value could be encrypted again")
		}
		return err
	})
}
