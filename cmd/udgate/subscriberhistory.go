package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/history"
)

const aboutTimes = `A time is one that history prints, any other in RFC 3339, a local one such as
"2026-01-02 15:04", or one such as "2h ago" or "3d ago".`

// openHistory reads the command's ID, and connects.
func (p provisioning) openHistory() (*history.History, history.Name, error) {
	name, err := history.ParseName(p.plan, p.arguments[0])
	if err != nil {
		return nil, name, err
	}
	d, err := p.open()
	if err != nil {
		return nil, name, err
	}
	h, err := history.Open(p, d)
	return h, name, err
}

// timeFlag returns the zero time for a flag that was not given.
func timeFlag(cmd *cobra.Command, name string) (time.Time, error) {
	if !cmd.Flags().Changed(name) {
		return time.Time{}, nil
	}
	t, err := history.ParseTime(cmd.Flag(name).Value.String(), time.Now())
	if err != nil {
		err = fmt.Errorf("--%s: %w", name, err)
	}
	return t, err
}

func subscriberHistoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history ID",
		Short: "Print who changed a subscriber, when, and from what to what",
		Long: `Print a subscriber's changes, the newest first. ID may be an identity that it no longer
has, and the subscriber may have been deleted. If several have had the identity, the
latest is shown, and uuid=... names another. Keys are left out.

` + aboutTimes,
		Example: `  udgate subscriber history msisdn=15550100001 --no-counters
  udgate subscriber history imsi=001010000000001 --since "2d ago" --json`,
		Annotations: map[string]string{printsEntries: "yes"},
		Args:        cobra.ExactArgs(1),
	}
	var query history.Query
	cmd.Flags().String("since", "", "only commits at or after this `time`")
	cmd.Flags().String("until", "", "only commits at or before this `time`")
	cmd.Flags().BoolVar(&query.NoCounters, "no-counters", false, "leave out commits that change only a counter, such as sqn")
	limit := cmd.Flags().Uint("limit", 0, "at most this `number` of commits (default all)")
	asJSON := cmd.Flags().Bool("json", false, "print a line of JSON for each commit")
	return planCommand(cmd, func(p provisioning) (err error) {
		if query.Since, err = timeFlag(cmd, "since"); err != nil {
			return err
		}
		if query.Until, err = timeFlag(cmd, "until"); err != nil {
			return err
		}
		h, name, err := p.openHistory()
		if err != nil {
			return err
		}
		found, err := h.Find(p, name)
		if err != nil {
			return err
		}
		cmd.PrintErrln("the history of", found[0])
		if len(found) > 1 {
			cmd.PrintErrf("warning: other subscribers have had %v, and their changes are not shown:\n", name)
		}
		for _, other := range found[1:] {
			cmd.PrintErrln(" ", other.Holding())
		}
		var count uint
		for commit, err := range h.Commits(p, found[0], query) {
			if err == nil && *asJSON {
				err = printJSON(cmd, commit)
			} else if err == nil {
				_, err = fmt.Fprint(cmd.OutOrStdout(), "\n", commit)
			}
			if count++; err != nil || count == *limit {
				return err
			}
		}
		if count == 0 {
			cmd.PrintErrln("no change was found; the history starts at", history.FormatTime(h.Start))
		}
		return nil
	})
}

func subscriberRevertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revert ID --to TIME",
		Short: "Put a subscriber back as it was, as a new change",
		Long: `Give a subscriber the entries and aliases that it had at a time, in one transaction, even
if it has been deleted. A counter such as sqn keeps the highest value that it has had.
Nothing is changed if one of its identities has since gone to someone else.

` + aboutTimes,
		Example: `  udgate subscriber revert msisdn=15550100001 --to "2h ago" --dry-run
  udgate subscriber revert msisdn=15550100001 --before 2026-01-02T15:04:05.123456Z`,
		Args: cobra.ExactArgs(1),
	}
	var revert history.Revert
	cmd.Flags().String("to", "", "go back to this `time`, and keep the commit that has it")
	cmd.Flags().String("before", "", "go back to just before this `time`, and undo the commit that has it")
	cmd.Flags().BoolVar(&revert.DryRun, "dry-run", false, "only print what would change")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	addClearKeysFlag(cmd)
	return planCommand(cmd, func(p provisioning) (err error) {
		flag := "to"
		switch revert.To.Before = cmd.Flags().Changed("before"); {
		case revert.To.Before == cmd.Flags().Changed("to"):
			return errors.New("give a time with either --to or --before")
		case revert.To.Before:
			flag = "before"
		}
		if revert.To.Time, err = timeFlag(cmd, flag); err != nil {
			return err
		}
		h, name, err := p.openHistory()
		if err != nil {
			return err
		}
		past, err := h.FindOne(p, name, revert.To.Time)
		if err != nil {
			return err
		}
		result, err := h.Revert(p, past, revert)
		if err != nil {
			return err
		}
		for _, note := range result.Notes {
			cmd.PrintErrln("note:", note)
		}
		switch {
		case *asJSON:
			return printJSON(cmd, result)
		case len(result.Changes) == 0:
			return printLine(cmd, "%s is as it was at %s already", result.DN, result.To)
		case revert.DryRun:
			err = printLine(cmd, "a dry run: %s would be reverted to %s", result.DN, result.To)
		default:
			err = printLine(cmd, "reverted %s to %s", result.DN, result.To)
		}
		if err == nil {
			_, err = fmt.Fprint(cmd.OutOrStdout(), history.Lines(result.Changes))
		}
		return err
	})
}

func subscriberEraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erase-history ID",
		Short: "Erase one subscriber's history, for good",
		Long: `Erase all changes of one subscriber from the history, whether or not it still exists. This
is for admin only, and cannot be undone. If several have had the identity, name one by uuid=....`,
		Example: "  udgate subscriber erase-history msisdn=15550100001",
		Args:    cobra.ExactArgs(1),
	}
	return planCommand(cmd, func(p provisioning) error {
		h, name, err := p.openHistory()
		if err != nil {
			return err
		}
		past, err := h.FindOne(p, name, time.Time{})
		if err != nil {
			return err
		}
		erased, err := h.Erase(p, past)
		if err != nil {
			return err
		}
		text := fmt.Sprintf("erased %s of %v\nwhat remains:\n", counted(erased.Commits, "commit", "commits"), past)
		if past.Exists() {
			text += "  the subscriber itself: delete it, and erase again\n"
		}
		for _, other := range erased.Sharers {
			text += fmt.Sprintf("  the history of %v, which has had one of its identities\n", other)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), text, "  a note of who erased it, and when\n  backups, access logs, and notifications that are pending or parked\n")
		return err
	})
}
