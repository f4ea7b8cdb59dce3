package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/internal/manage"
)

func subscriptionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "subscriptions",
		Short: "List the core's subscriptions, end them or refresh them",
		Long:  "List the subscriptions that pass all the filters. It needs the user admin.\n\n" + clientStatuses,
		Example: `  udgate subscriptions --front-end hss-1
  udgate subscriptions --dn 001010000000001 --json`,
		Args: cobra.NoArgs,
	}
	cmd.AddCommand(bulkCommand(&cobra.Command{
		Use:     "end [ID...]",
		Short:   "End the subscriptions that are named, or that pass the filters",
		Long:    "End subscriptions. Their front ends are not told, and those in the configuration stay.",
		Example: "  udgate subscriptions end --front-end hss-1 --service old",
	}, subscriptionFilter, manage.EndSubscriptions, "ended", "subscription"), refreshCommand())
	headings := "ID\tFRONT END\tSERVICE\tDN\tCLASS\tON\tNOTIFIES\tEXPIRES"
	return listCommand(cmd, subscriptionFilter, manage.ListSubscriptions, headings, func(r manage.Response, list func(any, ...string)) {
		for _, s := range r.Subscriptions {
			expires := "never"
			if !s.Expires.IsZero() {
				expires = s.Expires.UTC().Format(time.RFC3339)
			}
			list(s, s.ID, s.FrontEnd, s.ServiceName, s.DN, s.ObjectClass, strings.Join(s.Conditions, ","), s.Destination, expires)
		}
	})
}

func subscriptionFilter(cmd *cobra.Command) func() manage.Filter {
	var f manage.Filter
	cmd.Flags().StringVar(&f.FrontEnd, "front-end", "", "only those of the front end or cluster with this `ID`")
	cmd.Flags().StringVar(&f.ServiceName, "service", "", "only those with this service `name`")
	cmd.Flags().StringVar(&f.ObjectClass, "class", "", "only those to this object `class`")
	cmd.Flags().StringVar(&f.DN, "dn", "", "only those whose DN contains this `text`")
	cmd.Flags().StringVar(&f.Destination, "destination", "", "only those that notify this front end, cluster or application `name`")
	return func() manage.Filter { return f }
}
