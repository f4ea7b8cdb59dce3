package main

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/cmd/udgate/internal/login"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

func benchCommand() *cobra.Command {
	var l login.Login
	var target bench.Target
	var workload string
	var duration time.Duration
	var load bool
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Put a gateway or an LDAP server under load, and check every response",
		Long: `Put a gateway or an LDAP server under load, and check every response.

It works on made-up inetOrgPerson entries below ou=bench,SUFFIX, which --load adds and
nothing removes. For query-identity, index ` + bench.IdentityAttribute + ` on the server.
With --example each subscriber is the seven entries of the example model instead.`,
		Example: `  udgate bench --load --subscribers 10000
  udgate bench --subscribers 10000 --workload update --url ldap://127.0.0.1:3389`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if target.Size < 1 || target.Connections < 1 || duration <= 0 {
				return errors.New("--subscribers, --connections and --duration must be above zero")
			}
			target.URL, target.Name = l.URL, l.User
			if target.TLS, err = l.TLS.Load(); err != nil {
				return err
			}
			if target.Password, err = l.Password(); err != nil {
				return err
			}
			// go-ldap makes much garbage. With this process's few MiB, collecting it would take
			// a third of the time, as it does in no front end that holds data of its own.
			defer runtime.KeepAlive(make([]byte, 64<<20))
			ctx, stop := interruptible(cmd)
			defer stop()
			if load {
				bar := progress.New("loading", int64(target.Size))
				err := target.Load(ctx, func(done int) { bar.Set(int64(done)) })
				bar.Finish()
				if err != nil {
					return err
				}
			}
			result, err := target.Run(ctx, bench.Workload(workload), duration)
			if err != nil {
				return fmt.Errorf("%w (--load adds the subscribers)", err)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %d requests on %d connections: %v\n", workload, len(result.Latencies), target.Connections, result)
			return err
		},
	}
	flags := cmd.Flags()
	l.AddFlags(flags, "/dsml")
	flags.Lookup("url").Usage = "the `URL` of a gateway's route, or an ldap:// or ldaps:// one"
	flags.StringVar(&workload, "workload", string(bench.Query), "query, query-identity, update, mixed, or batch for 100 updates to a request")
	flags.BoolVar(&target.Example, "example", false, "use subscribers of the example model, whose schema the server must have")
	flags.BoolVar(&load, "load", false, "first add the subscribers that are missing")
	flags.IntVar(&target.Size, "subscribers", 100_000, "the `number` of subscribers")
	flags.StringVar(&target.Suffix, "suffix", settings.Default().Suffix, "the `DN` below which ou=bench is")
	flags.IntVar(&target.Connections, "connections", 32, "the `number` of connections")
	flags.DurationVar(&duration, "duration", 10*time.Second, "how long to run")
	return cmd
}
