package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"unicode"
	"unicode/utf16"

	"github.com/spf13/cobra"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/login"
)

const clientStatuses = `The exit status is 0 for success, 2 if the work or some of it was refused, 3 if an
outcome is unknown, and 1 if the arguments or the gateway could not be used.`

// clientCommand gives cmd the connection flags of `udgate send`, and its exit statuses.
// run gets a function that connects, to call once it has checked its arguments.
func clientCommand(cmd *cobra.Command, run func(ctx context.Context, connect connector, arguments []string) error) *cobra.Command {
	var l login.Login
	l.AddFlags(cmd.Flags(), "/dsml")
	cmd.RunE = func(cmd *cobra.Command, arguments []string) error {
		// The password is asked for with signals as they are, so that Ctrl-C ends the question.
		endpoint, err := l.Endpoint()
		if err != nil {
			return err
		}
		ctx, stop := interruptible(cmd)
		defer stop()
		var incomplete atomic.Bool
		err = run(ctx, func() (*client.Session, error) {
			session, err := client.Connect(ctx, endpoint)
			if err == nil {
				session.LeftOut = func(note string) {
					incomplete.Store(true)
					fmt.Fprintln(os.Stderr, "warning:", note)
				}
			}
			return session, err
		}, arguments)
		if err == nil && incomplete.Load() && cmd.Annotations[printsEntries] != "" {
			err = client.Refuse("the result lacks what the gateway has left out")
		}
		return withStatus(err)
	}
	return cmd
}

// printsEntries is the annotation of a command whose result is what it has read.
const printsEntries = "prints entries"

type connector func() (*client.Session, error)

func withStatus(err error) error {
	_, has := errors.AsType[*exitError](err)
	switch {
	case has:
		return err
	case errors.Is(err, client.ErrUnknown):
		return &exitError{err, 3}
	case client.IsRefusal(err):
		return &exitError{err, 2}
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted")
	}
	return err
}

// printJSON writes one value on one line, and escapes each character that could act on a terminal.
func printJSON(cmd *cobra.Command, value any) error {
	var encoded, line bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	for _, r := range encoded.String() {
		if r == '\n' || unicode.IsPrint(r) {
			line.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&line, `\u%04x`, unit)
		}
	}
	_, err := line.WriteTo(cmd.OutOrStdout())
	return err
}

// printLine writes a command's result to standard output.
func printLine(cmd *cobra.Command, format string, values ...any) error {
	_, err := fmt.Fprintln(cmd.OutOrStdout(), client.OneLine(fmt.Sprintf(format, values...)))
	return err
}

// groupCommand is a command that only has others below it. It fails for a name that is
// none of them, where cobra would print its help and succeed.
func groupCommand(cmd *cobra.Command, below ...*cobra.Command) *cobra.Command {
	cmd.AddCommand(below...)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	return cmd
}
