package main

import (
	"bufio"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/login"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/send"
)

func sendCommand() *cobra.Command {
	var l login.Login
	var options send.Options
	var rejects string
	cmd := &cobra.Command{
		Use:   "send FILE",
		Short: "Post a DSML or LDIF file to a gateway",
		Long: `Post a DSML or LDIF file to a gateway, in batches. FILE may be compressed with gzip,
and may be - for standard input. Entries that searches find are printed as LDIF.
It takes the dumps that "udgate import" takes, and drops their operational attributes.

The exit status is 0 if every request succeeded, 2 if some failed, 3 if the outcome
of some is unknown, and 1 if the file or the gateway could not be used.`,
		Example: `  udgate send subscribers.ldif --rejects rejects.ldif
  udgate send batch.xml --url https://udr.example/dsml --user provisioning --password-file secret`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, arguments []string) (err error) {
			if options.BatchSize < 1 {
				return errors.New("--batch-size must be 1 or more")
			}
			if options.Endpoint, err = l.Endpoint(); err != nil {
				return err
			}
			return sendFile(cmd, arguments[0], rejects, options)
		},
	}
	flags := cmd.Flags()
	l.AddFlags(flags, "/dsml")
	flags.IntVar(&options.BatchSize, "batch-size", 500, "the most `requests` in one batch")
	flags.BoolVar(&options.Continue, "continue", false, "go on after a request fails")
	flags.BoolVar(&options.Atomic, "atomic", false, "send the whole file as one transaction")
	addDropFlag(cmd, &options.Drop)
	flags.StringVar(&rejects, "rejects", "", "write what did not succeed to this new `file`, and go on")
	return cmd
}

func sendFile(cmd *cobra.Command, path, rejectsPath string, options send.Options) (err error) {
	ctx, stop := interruptible(cmd)
	defer stop()
	file, size, err := files.Open(ctx, path)
	if err != nil {
		return err
	}
	defer file.Close()
	if rejectsPath != "" {
		rejects, createErr := files.CreateNew(rejectsPath)
		if createErr != nil {
			return createErr
		}
		defer func() { err = errors.Join(err, rejects.Close()) }()
		options.Rejects, options.Continue = rejects, true
	}
	const steps = 1000
	bar, entries := progress.New("sending", steps), bufio.NewWriter(cmd.OutOrStdout())
	options.Entries, options.Failures = entries, bar
	if size > 0 {
		options.Progress = func(share float64) { bar.Set(int64(share * steps)) }
	}

	summary, err := send.File(ctx, file, size, options)
	bar.Finish()
	if err = errors.Join(err, entries.Flush()); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	if summary != (send.Summary{}) || err == nil {
		cmd.PrintErrln(summary)
	}
	switch {
	case summary.Unknown > 0:
		return &exitError{errors.Join(err, errors.New("read the entries whose outcome is unknown before you send them again")), 3}
	case err == nil && summary.Failed+summary.NotRun > 0:
		return &exitError{errors.New("not every request succeeded"), 2}
	}
	return err
}
