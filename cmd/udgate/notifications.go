package main

import (
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/internal/manage"
)

func notificationsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "notifications",
		Short: "List parked notifications, send them again or discard them; preview a Notify",
		Long:  "List the parked notifications that pass all the filters. It needs the user admin.\n\n" + clientStatuses,
		Example: `  udgate notifications --destination hss-1
  udgate notifications --reason 'status 400' --older-than 1h --json`,
		Args: cobra.NoArgs,
	}
	cmd.AddCommand(
		backlogCommand(),
		bulkCommand(&cobra.Command{
			Use:     "resend [MSGID...]",
			Short:   "Send parked notifications again",
			Long:    "Replace the parked notifications that are named, or that pass the filters, with new ones\nthat tell the current state of the same entries.",
			Example: "  udgate notifications resend --destination hss-1",
		}, notificationFilter, manage.ResendParked, "queued again", "notification"),
		bulkCommand(&cobra.Command{
			Use:     "discard [MSGID...]",
			Short:   "Discard parked notifications for good",
			Long:    "Discard the parked notifications that are named, or that pass the filters. Their front\nends never hear of those changes.",
			Example: "  udgate notifications discard --destination old-hss --older-than 168h",
		}, notificationFilter, manage.DiscardParked, "discarded", "notification"),
		previewCommand())
	return listCommand(cmd, notificationFilter, manage.ListParked, "MSGID\tDESTINATION\tQUEUED\tFIRST ENTRY\tREASON", func(r manage.Response, list func(any, ...string)) {
		for _, n := range r.Parked {
			list(n, strconv.FormatInt(n.MsgID, 10), n.Destination, n.Queued.UTC().Format(time.RFC3339), n.DN, n.Reason)
		}
	})
}

func backlogCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "backlog", Short: "Count what waits for each destination", Example: "  udgate notifications backlog", Args: cobra.NoArgs}
	noFilter := func(*cobra.Command) func() manage.Filter { return func() manage.Filter { return manage.Filter{} } }
	return listCommand(cmd, noFilter, manage.ListBacklogs, "DESTINATION\tPENDING\tPARKED\tWAITING SINCE", func(r manage.Response, list func(any, ...string)) {
		for _, b := range r.Backlogs {
			since := ""
			if !b.Oldest.IsZero() {
				since = b.Oldest.UTC().Format(time.RFC3339)
			}
			list(b, b.Destination, strconv.FormatInt(b.Pending, 10), strconv.FormatInt(b.Parked, 10), since)
		}
	})
}

func notificationFilter(cmd *cobra.Command) func() manage.Filter {
	var f manage.Filter
	cmd.Flags().StringVar(&f.Destination, "destination", "", "only those for this front end, cluster or application `name`")
	cmd.Flags().StringVar(&f.DN, "dn", "", "only those whose first entry's DN contains this `text`")
	cmd.Flags().StringVar(&f.Reason, "reason", "", "only those whose reason for being parked contains this `text`")
	age := cmd.Flags().Duration("older-than", 0, "only those that were queued over this `long` ago")
	return func() manage.Filter {
		if *age != 0 {
			f.QueuedBefore = time.Now().Add(-age.Abs())
		}
		return f
	}
}
