// Udgate is a SOAP/DSML-to-LDAP gateway with a User Data Repository of its own
// (3GPP TS 29.335). Run "udgate help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	if err := newCommand().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "udgate:", err)
		status := 1
		if exit, ok := errors.AsType[*exitError](err); ok {
			status = exit.status
		}
		os.Exit(status)
	}
}

// An exitError ends the process with a status other than 1.
type exitError struct {
	error
	status int
}

// interruptible returns a context that SIGINT or SIGTERM ends. A second signal
// ends the process at once.
func interruptible(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

func newCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "udgate",
		Short:         "A SOAP/DSML-to-LDAP gateway and User Data Repository (3GPP TS 29.335)",
		Example:       "  udgate serve --demo",
		Version:       currentVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	cobra.EnableCommandSorting = false
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Servers:", []*cobra.Command{serveCommand(), gatewayCommand(), udrCommand()}},
		{"Provisioning:", []*cobra.Command{subscriberCommand(), keysCommand(), subscriptionsCommand(), notificationsCommand()}},
		{"Clients:", []*cobra.Command{searchCommand(), sendCommand(), watchCommand(), benchCommand(), healthcheckCommand()}},
		{"Data:", []*cobra.Command{importCommand(), exportCommand(), backupCommand(), restoreCommand(), verifyCommand()}},
		{"Setting up:", []*cobra.Command{configCommand(), hashPasswordCommand(), versionCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	return root
}
