// Package login finds out how a client command reaches a server, and as whom.
package login

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

// A Login holds the connection flags of a client command.
type Login struct {
	URL, User    string
	passwordFile string
	TLS          settings.ClientTLS
}

// AddFlags defines the flags of a client whose default is route on this host.
func (l *Login) AddFlags(flags *pflag.FlagSet, route string) {
	flags.StringVar(&l.URL, "url", "http://"+settings.Default().Listen+route, "the `URL` to post to")
	flags.StringVarP(&l.User, "user", "u", "admin", "the `name` to bind as")
	flags.StringVar(&l.passwordFile, "password-file", "", "read the password from this `file`; the default is UDGATE_PASSWORD, then for admin its own password, then to ask")
	l.TLS.AddFlags(flags)
}

// Endpoint returns the gateway and the credentials, once it has found the password.
func (l *Login) Endpoint() (e client.Endpoint, err error) {
	e = client.Endpoint{URL: l.URL, Name: l.User}
	if e.HTTP, err = l.TLS.HTTPClient(); err == nil {
		e.Password, err = l.Password()
	}
	return e, err
}

// Password returns the user's. It is never a flag's value, where every user of
// the host could read it.
func (l *Login) Password() (string, error) {
	if l.User == "" {
		return "", nil
	}
	if l.passwordFile != "" {
		return settings.ReadPassword(l.passwordFile)
	}
	if password := os.Getenv("UDGATE_PASSWORD"); password != "" {
		return password, nil
	}
	if l.User == "admin" {
		if password := os.Getenv("UDGATE_ADMIN_PASSWORD"); password != "" {
			return password, nil
		}
		kept := filepath.Join(cmp.Or(os.Getenv("UDGATE_DATA"), settings.Default().Data), "admin-password")
		if password, err := settings.ReadPassword(cmp.Or(os.Getenv("UDGATE_ADMIN_PASSWORD_FILE"), kept)); err == nil {
			return password, nil
		}
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return "", fmt.Errorf("give the password of %s in UDGATE_PASSWORD, or with --password-file", l.User)
	}
	return Ask("Password of " + l.User + ": ")
}

// Ask reads a password at the terminal, without echo.
func Ask(prompt string) (string, error) {
	fmt.Fprint(os.Stderr, prompt)
	password, err := term.ReadPassword(int(os.Stdin.Fd()))
	fmt.Fprintln(os.Stderr)
	if err == nil && len(password) == 0 {
		err = errors.New("the password is empty")
	}
	return string(password), err
}
