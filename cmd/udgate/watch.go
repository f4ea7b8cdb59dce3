package main

import (
	"fmt"
	"net"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/login"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/cmd/udgate/internal/watch"
	"github.com/udgate/udgate/internal/annexa"
)

func watchCommand() *cobra.Command {
	var l login.Login
	var listen, class string
	cmd := &cobra.Command{
		Use:   "watch [DN...]",
		Short: "Subscribe to changes, and print them as they are notified",
		Long: `Act as a front end: subscribe to each DN and all below it, or with none to every
entry, print the changes that are notified, and unsubscribe on exit.

The UDR must know where to notify the user: its notify_url, or for admin the key
udr.admin_notify_url, must lead to --listen. With --demo it does.`,
		Example: `  udgate watch
  udgate watch msisdn=15550100001,ou=identities,dc=udr --class udrEpsProfile
  udgate watch --url https://udr.example/ud --user hss-1 --password-file secret --listen :9000`,
		RunE: func(cmd *cobra.Command, dns []string) (err error) {
			options := watch.Options{
				URL: l.URL, Name: l.User, Lifetime: 5 * time.Minute, Changes: cmd.OutOrStdout(), Status: cmd.ErrOrStderr(),
				Subscribe: annexa.Subscribe{FrontEndID: l.User, ServiceName: "udgate-watch", Requested: watched(dns, class)},
			}
			if options.Client, err = l.TLS.HTTPClient(); err != nil {
				return err
			}
			if options.Password, err = l.Password(); err != nil {
				return err
			}
			listener, err := net.Listen("tcp", listen)
			if err != nil {
				return fmt.Errorf("--listen takes a free address of this host: %w", err)
			}
			signal.Ignore(syscall.SIGPIPE) // so that `udgate watch | head` unsubscribes too
			ctx, stop := interruptible(cmd)
			defer stop()
			return watch.Run(ctx, listener, options)
		},
	}
	l.AddFlags(cmd.Flags(), "/ud")
	cmd.Flags().StringVar(&listen, "listen", settings.WatchListen, "take Notify on this `address`")
	cmd.Flags().StringVar(&class, "class", "", "watch only the entries of this object `class`")
	return cmd
}

func watched(dns []string, class string) (all []annexa.RequestedData) {
	if len(dns) == 0 {
		dns = []string{""}
		if class == "" {
			class = "top" // which every entry has
		}
	}
	for _, dn := range dns {
		all = append(all, annexa.RequestedData{DN: dn, ObjectClass: class, Conditions: []annexa.Operation{annexa.Add, annexa.Modify, annexa.Delete}})
	}
	return all
}
