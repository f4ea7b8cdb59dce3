package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

// A login is how a client command reaches a server, and as whom.
type login struct {
	url, user, passwordFile string
	tls                     clientTLS
}

// addFlags defines the flags of a client whose default is route on this host.
func (l *login) addFlags(flags *pflag.FlagSet, route string) {
	flags.StringVar(&l.url, "url", "http://"+defaultSettings().Listen+route, "the `URL` to post to")
	flags.StringVarP(&l.user, "user", "u", "admin", "the `name` to bind as")
	flags.StringVar(&l.passwordFile, "password-file", "", "read the password from this `file`; the default is UDGATE_PASSWORD, then for admin its own password, then to ask")
	l.tls.addFlags(flags)
}

func (c *clientTLS) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&c.CAFile, "ca-file", "", "trust the authorities in this PEM `file`, and not the system's")
	flags.StringVar(&c.CertificateFile, "certificate-file", "", "present the client certificate in this PEM `file`")
	flags.StringVar(&c.KeyFile, "key-file", "", "the PEM `file` with that certificate's key")
}

// httpClient follows no redirect, which would turn a POST into a GET.
func (c *clientTLS) httpClient() (*http.Client, error) {
	trust, err := c.load()
	return &http.Client{
		Transport:     &http.Transport{TLSClientConfig: trust},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, err
}

// password is never a flag's value, where every user of the host could read it.
func (l *login) password() (string, error) {
	if l.user == "" {
		return "", nil
	}
	if l.passwordFile != "" {
		return readPassword(l.passwordFile)
	}
	if password := os.Getenv("UDGATE_PASSWORD"); password != "" {
		return password, nil
	}
	if l.user == "admin" {
		if password := os.Getenv("UDGATE_ADMIN_PASSWORD"); password != "" {
			return password, nil
		}
		kept := filepath.Join(cmp.Or(os.Getenv("UDGATE_DATA"), defaultSettings().Data), "admin-password")
		if password, err := readPassword(cmp.Or(os.Getenv("UDGATE_ADMIN_PASSWORD_FILE"), kept)); err == nil {
			return password, nil
		}
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return "", fmt.Errorf("give the password of %s in UDGATE_PASSWORD, or with --password-file", l.user)
	}
	return askPassword("Password of " + l.user + ": ")
}

func readPassword(file string) (string, error) {
	content, err := os.ReadFile(file)
	return config.Secret(content), err
}

func askPassword(prompt string) (string, error) {
	fmt.Fprint(os.Stderr, prompt)
	password, err := term.ReadPassword(int(os.Stdin.Fd()))
	fmt.Fprintln(os.Stderr)
	if err == nil && len(password) == 0 {
		err = errors.New("the password is empty")
	}
	return string(password), err
}
