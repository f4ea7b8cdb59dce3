package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
	"github.com/udgate/udgate/cmd/udgate/internal/login"
	"github.com/udgate/udgate/internal/password"
)

func hashPasswordCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "hash-password",
		Short: "Make a front end's password_hash from a password that is typed or piped in",
		Example: `  udgate hash-password
  udgate hash-password < secret`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			secret, err := newPassword()
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), password.New(secret))
			return err
		},
	}
}

func newPassword() (string, error) {
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		piped, err := io.ReadAll(io.LimitReader(os.Stdin, 64<<10))
		secret := config.Secret(piped)
		if err == nil && (secret == "" || strings.Contains(secret, "\n")) {
			err = errors.New("standard input must hold one password, on one line")
		}
		return secret, err
	}
	secret, err := login.Ask("Password: ")
	if err != nil {
		return "", err
	}
	if again, err := login.Ask("Again: "); err != nil || again != secret {
		return "", errors.New("the two passwords differ")
	}
	return secret, nil
}
