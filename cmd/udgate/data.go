package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/node"
	"github.com/udgate/udgate/cmd/udgate/internal/progress"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/udrcore"
)

// dataCommand gives cmd those of a core's flags that say where its data is and
// what it looks like. The file and the environment count as they do for a server.
func dataCommand(cmd *cobra.Command, run func(ctx context.Context, config udrcore.Config, arguments []string) error) *cobra.Command {
	serverFlags := pflag.NewFlagSet("", pflag.ContinueOnError)
	server := settings.NewSource(serverFlags, settings.Role{Core: true})
	serverFlags.VisitAll(func(flag *pflag.Flag) {
		switch flag.Name {
		case "data":
			flag.Usage = "the server's data `folder`"
		case "store":
			flag.Usage = "the server's PostgreSQL `URL`, in place of --data"
		case "demo":
			flag.Usage = "use the example subscriber model"
		case "config", "suffix", "schema":
		default:
			return
		}
		cmd.Flags().AddFlag(flag)
	})
	cmd.RunE = func(cmd *cobra.Command, arguments []string) error {
		s, err := server.LoadForData()
		if err != nil {
			return err
		}
		return onStore(cmd, s, func(ctx context.Context, config udrcore.Config) error { return run(ctx, config, arguments) })
	}
	return cmd
}

// onStore names the store of the settings, and runs a command's work on it.
func onStore(cmd *cobra.Command, s *settings.Settings, run func(context.Context, udrcore.Config) error) (err error) {
	if s.LogLevel == "info" {
		s.LogLevel = "warn" // a server's running commentary would bury the report
	}
	config := s.CoreConfig()
	config.Sensitive = udrcore.Sensitive{KeyFile: s.Gateway.Sensitive.KeyFile, Attributes: s.Gateway.Sensitive.Attributes}
	if config.Logger, _, err = s.NewLogger(); err != nil {
		return err
	}
	cmd.PrintErrln("using", s.DescribeStore())
	node.TuneCollectorForBulk(s)
	ctx, stop := interruptible(cmd)
	defer stop()
	if err = run(ctx, config); errors.Is(err, context.Canceled) {
		return fmt.Errorf("interrupted: %w", err)
	}
	return err
}

func describeCounts(c udrcore.Counts) string {
	return fmt.Sprintf("%s, %s and %s", counted(c.Entries, "entry", "entries"),
		counted(c.Subscriptions, "subscription", "subscriptions"), counted(c.Notifications, "notification", "notifications"))
}

func counted(n int64, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}

// writeMetered is files.WriteWhole with a progress bar.
func writeMetered(description, path string, write func(io.Writer) error) error {
	return files.WriteWhole(path, func(file *os.File) error {
		if files.IsTerminal(file) { // the bar would run through the text
			return write(file)
		}
		out := progress.NewWriter(description, file)
		defer out.Bar.Finish()
		return write(out)
	})
}
