package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/udgate/udgate/udrcore"
)

// dataCommand gives cmd those of a core's flags that say where its data is and
// what it looks like. The file and the environment count as they do for a server.
func dataCommand(cmd *cobra.Command, run func(ctx context.Context, config udrcore.Config, arguments []string) error) *cobra.Command {
	server := addFlags(&cobra.Command{}, role{core: true})
	server.flags.VisitAll(func(flag *pflag.Flag) {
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
		s, err := server.load()
		if err != nil {
			return err
		}
		if s.LogLevel == "info" {
			s.LogLevel = "warn" // a server's running commentary would bury the report
		}
		config := s.coreConfig()
		if config.Logger, _, err = newLogger(s); err != nil {
			return err
		}
		ctx, stop := interruptible(cmd)
		defer stop()
		if err = run(ctx, config, arguments); errors.Is(err, context.Canceled) {
			return fmt.Errorf("interrupted: %w", err)
		}
		return err
	}
	return cmd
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

// A meteredFile moves a progress bar by the bytes that pass.
type meteredFile struct {
	file *os.File
	bar  progress
	done int64
}

// meter takes a size of 0 for one that is not known.
func meter(description string, file *os.File, size int64) *meteredFile {
	if size == 0 {
		size = -1
	}
	return &meteredFile{file: file, bar: newProgress(description, size, progressbar.OptionShowBytes(true), progressbar.OptionShowCount())}
}

func (m *meteredFile) Read(p []byte) (int, error)  { return m.count(m.file.Read(p)) }
func (m *meteredFile) Write(p []byte) (int, error) { return m.count(m.file.Write(p)) }

func (m *meteredFile) Seek(offset int64, whence int) (int64, error) {
	return m.file.Seek(offset, whence)
}

func (m *meteredFile) count(n int, err error) (int, error) {
	m.done += int64(n)
	m.bar.set(m.done)
	return n, err
}

// writeMetered is writeWhole with a progress bar.
func writeMetered(description, path string, write func(io.Writer) error) error {
	return writeWhole(path, func(file *os.File) error {
		if isTerminal(file) { // the bar would run through the text
			return write(file)
		}
		out := meter(description, file, 0)
		defer out.bar.finish()
		return write(out)
	})
}
