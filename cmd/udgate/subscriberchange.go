package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

func subscriberCreateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create FIELD=VALUE...",
		Short: "Create a subscriber from a plan",
		Long: `Create a subscriber with its aliases, in one transaction. A field that is not given has
the plan's default. A key may be given as @FILE, and op=... derives opc.`,
		Example: `  udgate subscriber create imsi=001010000000042 msisdn=15550100042
  udgate subscriber create imsi=001010000000043 ki=@ki.txt op=@op.txt apn=internet apn=mms`,
		Args: cobra.MinimumNArgs(1),
	}
	addClearKeysFlag(cmd)
	return planCommand(cmd, func(p provisioning) error {
		values, err := p.values(p.arguments)
		if err != nil {
			return err
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		s, err := d.Create(p, values)
		if err != nil {
			return err
		}
		return printLine(cmd, "created %s", s.DN())
	})
}

func subscriberSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set ID FIELD=VALUE...",
		Short: "Change fields of a subscriber",
		Long: `Change fields in whichever entries hold them, in one transaction. FIELD= removes one.
Aliases, and values that the plan derives from a field, follow it. If someone else changes
one of the fields at the same moment, this change is refused.`,
		Example: `  udgate subscriber set msisdn=15550100001 status=barred
  udgate subscriber set imsi=001010000000001 msisdn=15550100099 --if '(status=active)'`,
		Args: cobra.MinimumNArgs(2),
	}
	filter := cmd.Flags().String("if", "", "change it only if it matches this `filter`")
	addClearKeysFlag(cmd)
	return planCommand(cmd, func(p provisioning) error {
		id, err := subscriber.ParseID(p.plan, p.arguments[0])
		if err != nil {
			return err
		}
		var change subscriber.Change
		if change.Set, err = p.values(p.arguments[1:]); err != nil {
			return err
		}
		if change.If, err = p.conditions(*filter, cmd.Flags().Changed("if")); err != nil {
			return err
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		result, err := d.Set(p, id, change)
		switch {
		case err != nil:
			return err
		case !result.Changed:
			return printLine(cmd, "%s has these values already", result.DN)
		}
		return printLine(cmd, "changed %s", result.DN)
	})
}

func subscriberSwapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "swap-sim ID FIELD=VALUE...",
		Short: "Give a subscriber a new SIM, and keep its numbers and services",
		Long: `Give a subscriber a new SIM. Its numbers and services stay, and nothing of the old SIM
does. A SIM that has been loaded, and has no number, is named by its IMSI or ICCID and
brings its keys. If the command is cut short, run it again.`,
		Example: `  udgate subscriber swap-sim msisdn=15550100001 iccid=8988211000000000042
  udgate subscriber swap-sim msisdn=15550100001 imsi=001010000000043 ki=@ki.txt opc=@opc.txt`,
		Args: cobra.MinimumNArgs(2),
	}
	addClearKeysFlag(cmd)
	return planCommand(cmd, func(p provisioning) error {
		id, err := subscriber.ParseID(p.plan, p.arguments[0])
		if err != nil {
			return err
		}
		sim, err := p.values(p.arguments[1:])
		if err != nil {
			return err
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		swap, err := d.SwapSIM(p, id, sim, false)
		switch {
		case err != nil:
			return err
		case !swap.Changed:
			return printLine(cmd, "%s has this SIM already, so nothing was changed; `set` changes its keys", swap.DN)
		case swap.Lacking != nil:
			cmd.PrintErrf("warning: the new SIM has no %s, and cannot authenticate until that is set\n", strings.Join(swap.Lacking, " or "))
		}
		if swap.FromStock {
			return printLine(cmd, "swapped to the loaded SIM: the subscriber is now %s", swap.DN)
		}
		return printLine(cmd, "swapped: the subscriber is now %s", swap.DN)
	})
}

func subscriberDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "delete ID",
		Short: "Delete a subscriber, with its aliases",
		Long: `Delete a subscriber's entries and every alias that leads to them, in one transaction.
If no subscriber has the identity and a stray alias does, that alias is deleted.`,
		Example: "  udgate subscriber delete msisdn=15550100001 --if '(status=barred)'",
		Args:    cobra.ExactArgs(1),
	}
	filter := cmd.Flags().String("if", "", "delete it only if it matches this `filter`")
	return planCommand(cmd, func(p provisioning) error {
		id, err := subscriber.ParseID(p.plan, p.arguments[0])
		if err != nil {
			return err
		}
		conditions, err := p.conditions(*filter, cmd.Flags().Changed("if"))
		if err != nil {
			return err
		}
		d, err := p.open()
		if err != nil {
			return err
		}
		s, err := d.Delete(p, id, conditions...)
		switch {
		case err != nil:
			return err
		case s.Entries == nil:
			return printLine(cmd, "deleted the stray alias %s", s.Aliases[0].DN)
		}
		return printLine(cmd, "deleted %s: %s and %s", s.DN(), counted(int64(len(s.Entries)), "entry", "entries"), counted(int64(len(s.Aliases)), "alias", "aliases"))
	})
}
