package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/show"
	"github.com/udgate/udgate/ldapwire"
)

func searchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "search FILTER [ATTRIBUTE...]",
		Short: "Search the directory, and print the entries",
		Long: `Search the directory through a gateway, page by page, and print the entries as LDIF or
as one line of JSON each. A key is printed only if it is encrypted.

` + clientStatuses,
		Example: `  udgate search '(msisdn=1555*)' imsi subscriberStatus
  udgate search '(objectClass=*)' --base msisdn=15550100001,ou=identities,dc=udr --deref always --json`,
		Annotations: map[string]string{printsEntries: "yes"},
		Args:        cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	base := flags.String("base", "", "search below this `DN` (default each suffix of the server)")
	scope := flags.String("scope", "sub", "base, one or sub")
	deref := flags.String("deref", "never", "when to follow aliases: never, search, find or always")
	limit := flags.Int("limit", 0, "stop after this `number` of entries (default all)")
	asJSON := flags.Bool("json", false, "print JSON")
	plans := addPlansFlag(cmd)
	return clientCommand(cmd, func(ctx context.Context, connect connector, arguments []string) error {
		search := ldapwire.SearchRequest{
			Scope:        ldapwire.Scope(slices.Index([]string{"base", "one", "sub"}, *scope)),
			DerefAliases: ldapwire.DerefAliases(slices.Index([]string{"never", "search", "find", "always"}, *deref)),
			Attributes:   arguments[1:],
		}
		if search.Scope < 0 || search.DerefAliases < 0 || *limit < 0 {
			return errors.New("--scope is base, one or sub; --deref is never, search, find or always; and --limit is not negative")
		}
		file, err := plans()
		if err != nil {
			return err
		}
		if search.Filter, err = client.ParseFilter(arguments[0]); err != nil {
			return err
		}
		session, err := connect()
		if err != nil {
			return err
		}
		bases := []string{*base}
		if !flags.Changed("base") {
			if bases, err = session.Suffixes(ctx); err != nil {
				return err
			}
		}
		rule := show.Rule{IsKey: func(name string) bool { return file.IsKey(name) || session.Encrypts(name) }, KeepEncrypted: true, MayBeDecrypted: session.Outdated}
		out, count := bufio.NewWriter(cmd.OutOrStdout()), 0
		cmd.SetOut(out)
		err = eachEntry(ctx, session, search, bases, *limit, func(e client.Entry) error {
			if count++; *asJSON {
				return printJSON(cmd, rule.Apply(e))
			}
			return rule.Apply(e).WriteLDIF(out)
		})
		if err = errors.Join(err, out.Flush()); err != nil && count > 0 {
			return fmt.Errorf("the search is incomplete after %s: %w", counted(int64(count), "entry", "entries"), err)
		} else if err == nil {
			cmd.PrintErrln("found", counted(int64(count), "entry", "entries"))
		}
		return err
	})
}

// eachEntry visits what a search finds below each base, up to limit unless that is 0.
func eachEntry(ctx context.Context, session *client.Session, search ldapwire.SearchRequest, bases []string, limit int, visit func(client.Entry) error) error {
	size, count := 500, 0
	if limit > 0 {
		size = min(size, limit)
	}
	for _, search.BaseDN = range bases {
		for page, err := range session.Pages(ctx, &search, int32(size)) {
			for _, e := range page {
				visitErr := visit(e)
				if count++; visitErr != nil || count == limit {
					return visitErr
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
