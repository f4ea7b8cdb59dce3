package main

import (
	"cmp"
	"compress/gzip"
	"context"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/udrcore"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [FILE]",
		Short: "Write every entry as LDIF",
		Long: `Write every entry as LDIF, from one snapshot, whether or not a core is running.
FILE is compressed if its name ends in .gz. Without one, or with -, the LDIF goes
to standard output.`,
		Example: `  udgate export subscribers.ldif.gz --data /var/lib/udgate
  udgate export --config udgate.yaml | grep -c '^dn:'`,
		Args: cobra.MaximumNArgs(1),
	}
	return dataCommand(cmd, func(ctx context.Context, config udrcore.Config, arguments []string) error {
		path := cmp.Or(append(arguments, "-")...)
		var counts udrcore.Counts
		err := writeMetered("exporting", path, func(out io.Writer) (err error) {
			if !strings.HasSuffix(strings.ToLower(path), ".gz") {
				counts, err = udrcore.Export(ctx, config, out)
				return err
			}
			zip := gzip.NewWriter(out)
			if counts, err = udrcore.Export(ctx, config, zip); err != nil {
				return err
			}
			return zip.Close()
		})
		if err == nil {
			cmd.PrintErrln("exported", counted(counts.Entries, "entry", "entries"))
		}
		return err
	})
}
