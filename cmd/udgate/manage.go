package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/internal/manage"
)

// This file has what `udgate subscriptions` and `udgate notifications` share.

// A filterFlags defines the flags of a filter, and returns a function that reads them.
type filterFlags func(*cobra.Command) func() manage.Filter

// listCommand prints a table, or a line of JSON for each item. items gives each to list,
// with its cells.
func listCommand(cmd *cobra.Command, flags filterFlags, action manage.Action, headings string, items func(r manage.Response, list func(item any, cells ...string))) *cobra.Command {
	filter := flags(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print a line of JSON for each")
	return clientCommand(cmd, func(ctx context.Context, connect connector, _ []string) error {
		session, err := connect()
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		if !*asJSON {
			fmt.Fprintln(table, headings)
		}
		var printErr error
		err = manage.Step(session.Manage).Each(ctx, manage.Request{Action: action, Filter: filter()}, func(r manage.Response) bool {
			listed := false
			items(r, func(item any, cells ...string) {
				for i := range cells {
					cells[i] = cmp.Or(client.OneLine(cells[i]), "-")
				}
				if listed = true; *asJSON {
					printErr = cmp.Or(printErr, printJSON(cmd, item))
				} else {
					fmt.Fprintln(table, strings.Join(cells, "\t"))
				}
			})
			if listed {
				printErr = cmp.Or(printErr, table.Flush())
			}
			return printErr == nil
		})
		if err != nil {
			return err
		}
		return cmp.Or(printErr, table.Flush())
	})
}

// bulkCommand applies an action to the items that its arguments and filters select.
func bulkCommand(cmd *cobra.Command, flags filterFlags, action manage.Action, done, item string) *cobra.Command {
	selection := selectionFlags(cmd, flags)
	cmd.Long += " It needs the user admin.\n\n" + clientStatuses
	return clientCommand(cmd, func(ctx context.Context, connect connector, ids []string) error {
		filter, err := selection(ids)
		if err != nil {
			return err
		}
		session, err := connect()
		if err != nil {
			return err
		}
		count, err := manage.Step(session.Manage).Count(ctx, action, filter)
		if err == nil || count > 0 {
			err = cmp.Or(err, printLine(cmd, "%s %s", done, counted(int64(count), item, item+"s")))
		}
		if err == nil && count < len(ids) {
			return client.Refuse("%d of those that were named were not found, or cannot be changed", len(ids)-count)
		}
		return err
	})
}

// selectionFlags defines a filter's flags and --all. It returns a function that reads
// them, and refuses to select everything by mistake.
func selectionFlags(cmd *cobra.Command, flags filterFlags) func(ids []string) (manage.Filter, error) {
	readFilter := flags(cmd)
	all := cmd.Flags().Bool("all", false, "with no filter, take every one")
	return func(ids []string) (manage.Filter, error) {
		filter := readFilter()
		if filter.IDs = ids; filter.IsZero() != *all {
			return filter, errors.New("name some, give a filter, or give --all alone")
		}
		if name := emptyFlag(cmd); name != "" {
			return filter, fmt.Errorf("--%s is empty, and would select too much", name)
		}
		return filter, nil
	}
}

// emptyFlag returns the name of a flag that was given no text, as by a variable that is unset.
func emptyFlag(cmd *cobra.Command) (name string) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if flag.Value.String() == "" && flag.Name != "user" {
			name = flag.Name
		}
	})
	return name
}
