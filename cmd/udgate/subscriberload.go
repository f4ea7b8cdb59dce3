package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/load"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

func subscriberLoadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load FILE",
		Short: "Add the subscribers of a CSV file, a SIM vendor's output file or LDIF",
		Long: `Add the subscribers of a file, each whole or not at all. FILE may be compressed with gzip,
and may be - for standard input. Columns are found by name, and those that the plan does
not use are never sent. A subscriber that is there already is skipped, so after any
failure the same file can be loaded again.`,
		Example: `  udgate subscriber load sims.csv --dry-run
  udgate subscriber load batch.out --transport-key-file transport.key --op-file op.key --rejects rejects.out
  udgate subscriber load unpaid.csv --update --set status=barred`,
		Args: cobra.ExactArgs(1),
	}
	var options load.Options
	flags := cmd.Flags()
	flags.BoolVar(&options.DryRun, "dry-run", false, "only say what would be added, changed, skipped and refused")
	flags.BoolVar(&options.Update, "update", false, "give a subscriber that is there already the fields that the file has")
	flags.BoolVar(&options.Continue, "continue", false, "go on after a subscriber fails")
	flags.IntVar(&options.Parallel, "parallel", load.DefaultParallel, "the `number` of transactions at once")
	rejects := flags.String("rejects", "", "write the rows that did not succeed to this new `file`, and go on")
	set := flags.StringArray("set", nil, "a `FIELD=VALUE` for each row that has none; may repeat")
	transportKey := flags.String("transport-key-file", "", "decrypt the file's keys with the AES key whose hex digits are in this `file`")
	transportIV := flags.String("transport-iv", "", "the initialisation vector of that encryption, in `hex` (default zeros)")
	op := flags.String("op-file", "", "derive each OPc from the OP whose hex digits are in this `file`")
	addClearKeysFlag(cmd)
	return planCommand(cmd, func(p provisioning) (err error) {
		if options.Parallel < 1 || options.Parallel > load.MostParallel {
			return fmt.Errorf("--parallel is from 1 to %d", load.MostParallel)
		}
		if len(*set) > 0 {
			if options.Set, err = p.values(*set); err != nil {
				return fmt.Errorf("--set: %s", err.Error())
			}
		}
		secrets := load.Secrets{TransportIV: *transportIV}
		if secrets.TransportKey, err = readSecret(*transportKey); err != nil {
			return err
		}
		if secrets.OP, err = readSecret(*op); err != nil {
			return err
		}
		if err := options.Use(secrets); err != nil {
			return err
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		return loadStatus(loadFile(cmd, p, d, *rejects, options))
	})
}

// readSecret returns what a file holds, or "" if none is named.
func readSecret(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	content, err := os.ReadFile(path)
	if err == nil && config.Secret(content) == "" {
		err = fmt.Errorf("%s is empty", path)
	}
	return config.Secret(content), err
}

func loadFile(cmd *cobra.Command, p provisioning, d *subscriber.Directory, rejectsPath string, options load.Options) (summary load.Summary, err error) {
	path := p.arguments[0]
	file, size, err := files.Open(p, path)
	if err != nil {
		return summary, err
	}
	defer file.Close()
	if rejectsPath != "" {
		rejects, createErr := files.CreateNew(rejectsPath)
		if createErr != nil {
			return summary, createErr
		}
		defer func() {
			if err = errors.Join(err, rejects.Sync(), rejects.Close()); summary.Failed+summary.Unknown+summary.NotRun == 0 {
				err = errors.Join(err, os.Remove(rejectsPath)) // it has no row, and would be in the way of the next run
			}
		}()
		options.Rejects, options.Continue = rejects, true
	}
	defer runtime.KeepAlive(make([]byte, 16<<20)) // or a heap this small is collected every few rows
	const steps = 1000
	bar := progress.New("loading", steps)
	options.Progress = func(share float64) { bar.Set(int64(share * steps)) }
	options.Failure = func(text string) { fmt.Fprintln(bar, text) }
	options.Note = func(text string) { fmt.Fprintf(bar, "%s: %s\n", path, text) }
	summary, err = load.File(p, d, file, size, options)
	if bar.Finish(); err == nil || summary != (load.Summary{DryRun: options.DryRun}) {
		cmd.PrintErrln(summary)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return summary, err
}

func loadStatus(summary load.Summary, err error) error {
	switch {
	case summary.Unknown > 0:
		return &exitError{errors.Join(err, errors.New("the outcome of some is unknown: load the file again, which is safe")), 3}
	case err != nil:
		return &exitError{err, 1}
	case summary.NotRun > 0:
		return &exitError{errors.New("the load has stopped at a failure; --continue or --rejects goes on"), 2}
	case summary.Failed > 0:
		return &exitError{errors.New("not every subscriber can be loaded"), 2}
	}
	return nil
}
