// Udgate is a SOAP/DSML-to-LDAP gateway with a User Data Repository of its own
// (3GPP TS 29.335). Run "udgate help" for its commands.
package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
)

func main() {
	if err := newCommand().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "udgate:", err)
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "udgate",
		Short:         "A SOAP/DSML-to-LDAP gateway and User Data Repository (3GPP TS 29.335)",
		Example:       "  udgate serve --demo",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.AddCommand(serveCommand(), gatewayCommand(), udrCommand())
	return root
}
