package main

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/send"
	"github.com/udgate/udgate/udrcore"
)

func importCommand() *cobra.Command {
	var options udrcore.ImportOptions
	var rejects string
	var drop []string
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Load entries and changes from LDIF straight into the store",
		Long: `Load entries and changes from LDIF straight into the store. FILE may be compressed
with gzip, and may be - for standard input. Give the server's own settings.
It takes the dumps of other servers, and drops their operational attributes.
A core on the embedded store must be stopped; while it runs, use "udgate send".

The exit status is 0 if every record succeeded, 2 if some failed, 3 if the outcome
of some is unknown, and 1 if the file or the store could not be used.`,
		Example: `  udgate import subscribers.ldif --config udgate.yaml --rejects rejects.ldif
  slapcat | udgate import - --suffix dc=example,dc=com`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&options.Continue, "continue", false, "go on after a record fails")
	addDropFlag(cmd, &drop)
	cmd.Flags().StringVar(&rejects, "rejects", "", "write what did not succeed to this new `file`, or - for standard output, and go on")
	return dataCommand(cmd, func(ctx context.Context, config udrcore.Config, arguments []string) error {
		options.DropAttributes = strings.Join(drop, ",")
		summary, err := importFile(ctx, config, arguments[0], rejects, options)
		if summary != (udrcore.ImportSummary{}) || err == nil {
			cmd.PrintErrln(send.Summary(summary))
		}
		switch {
		case summary.Unknown > 0:
			return &exitError{errors.Join(err, errors.New("read the entries whose outcome is unknown before you import them again")), 3}
		case err == nil && summary.Failed+summary.NotRun > 0:
			return &exitError{errors.New("not every record succeeded"), 2}
		}
		return err
	})
}

func importFile(ctx context.Context, config udrcore.Config, path, rejectsPath string, options udrcore.ImportOptions) (summary udrcore.ImportSummary, err error) {
	file, size, err := files.Open(ctx, path)
	if err != nil {
		return summary, err
	}
	defer file.Close()
	in := progress.NewReader("importing", file, size)
	defer in.Bar.Finish()
	text, err := files.Decompressed(in)
	if err != nil {
		return summary, fmt.Errorf("%s: %w", path, err)
	}
	if rejectsPath == "-" {
		options.Rejects, options.Continue = os.Stdout, true
	} else if rejectsPath != "" {
		rejects, createErr := files.CreateNew(rejectsPath)
		if createErr != nil {
			return summary, createErr
		}
		defer func() {
			if err = errors.Join(err, rejects.Sync(), rejects.Close()); err != nil && summary == (udrcore.ImportSummary{}) {
				_ = os.Remove(rejectsPath) // it is empty, and would be in the way of the next try
			}
		}()
		options.Rejects, options.Continue = rejects, true
	}
	options.Failures, options.Notes = in.Bar, in.Bar
	if summary, err = udrcore.Import(ctx, config, text, options); errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum) {
		err = fmt.Errorf("%s is cut off or damaged: %w", path, err)
	}
	return summary, err
}

func addDropFlag(cmd *cobra.Command, names *[]string) {
	cmd.Flags().StringSliceVar(names, "drop-attribute", nil, "leave the attribute of this `name` out of every entry; may repeat")
}
