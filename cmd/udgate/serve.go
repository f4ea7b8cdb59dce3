package main

import (
	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/node"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

func serveCommand() *cobra.Command {
	return serverCommand(settings.Role{Gateway: true, Core: true}, &cobra.Command{
		Use:   "serve",
		Short: "Run the gateway and the UDR core in one process",
		Example: `  udgate serve --demo
  udgate serve --config udgate.yaml --data /var/lib/udgate`,
	})
}

func gatewayCommand() *cobra.Command {
	return serverCommand(settings.Role{Gateway: true}, &cobra.Command{
		Use:   "gateway",
		Short: "Run the gateway alone, in front of any LDAPv3 server",
		Example: `  udgate gateway --upstream ldap://127.0.0.1:3389
  udgate gateway --upstream ldaps://udr-1.example --upstream ldaps://udr-2.example --subscribe-url https://udr.example/ud`,
	})
}

func udrCommand() *cobra.Command {
	return serverCommand(settings.Role{Core: true}, &cobra.Command{
		Use:     "udr",
		Short:   "Run the UDR core alone: LDAP, and Subscribe on --listen",
		Example: "  udgate udr --config udgate.yaml --schema subscriber.schema",
	})
}

func serverCommand(r settings.Role, cmd *cobra.Command) *cobra.Command {
	source := settings.NewSource(cmd.Flags(), r)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, stop := interruptible(cmd)
		defer stop()
		return node.Run(ctx, source, currentVersion(), cmd.OutOrStdout())
	}
	return cmd
}
