package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

func subscriberGetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get ID",
		Short: "Print a whole subscriber, with its aliases",
		Long:  "Print the subscriber that has an identity, with its aliases, as LDIF or JSON. Keys are left out.",
		Example: `  udgate subscriber get msisdn=15550100001
  udgate subscriber get imsi=001010000000001 --json`,
		Annotations: map[string]string{printsEntries: "yes"},
		Args:        cobra.ExactArgs(1),
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON, with the plan's fields")
	return planCommand(cmd, func(p provisioning) error {
		id, err := subscriber.ParseID(p.plan, p.arguments[0])
		if err != nil {
			return err
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		s, err := d.Get(p, id)
		if err != nil {
			return err
		}
		view := d.View(s)
		if *asJSON {
			return printJSON(cmd, view)
		}
		for _, e := range slices.Concat(view.Entries, view.Aliases) {
			err = cmp.Or(err, e.WriteLDIF(cmd.OutOrStdout()))
		}
		return err
	})
}

func subscriberExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [FILTER]",
		Short: "Write subscribers as CSV that load reads back",
		Long: `Write all subscribers, or those that match a filter, as CSV with a column for each field
of the plan. A key is written only if it is encrypted.`,
		Example: `  udgate subscriber export --output subscribers.csv
  udgate subscriber export '(&(status=active)(!(msisdn=*)))'`,
		Annotations: map[string]string{printsEntries: "yes"},
		Args:        cobra.MaximumNArgs(1),
	}
	path := cmd.Flags().StringP("output", "o", "-", "write to this new `file`, with mode 0600, once all is there")
	return planCommand(cmd, func(p provisioning) error {
		conditions, err := p.conditions(cmp.Or(p.arguments...), len(p.arguments) > 0)
		if err != nil {
			return err
		}
		if info, err := os.Stat(*path); err == nil && info.Mode().IsRegular() && *path != "-" {
			return fmt.Errorf("%s exists: remove it, or name another file", *path) // it may be the only copy of some keys
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		var count subscriber.Exported
		err = files.WriteWhole(*path, func(file *os.File) (err error) {
			bar := progress.New("exporting", -1)
			if files.IsTerminal(file) { // the bar would run through the text
				bar = progress.Hidden()
			}
			defer bar.Finish()
			count, err = d.Export(p, file, conditions, func(done int) { bar.Set(int64(done)) })
			return err
		})
		if count.Withheld > 0 && d.Session.Outdated {
			cmd.PrintErrln("left out", counted(int64(count.Withheld), "key", "keys"), "that this older gateway has sent in the clear")
		} else if count.Withheld > 0 {
			cmd.PrintErrln("left out", counted(int64(count.Withheld), "key that is", "keys that are"), "not encrypted; with gateway.sensitive set, `udgate keys rotate` encrypts them")
		}
		if err == nil {
			cmd.PrintErrln("exported", counted(int64(count.Subscribers), "subscriber", "subscribers"))
		}
		return err
	})
}
