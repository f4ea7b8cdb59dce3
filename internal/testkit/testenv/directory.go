package testenv

import (
	"crypto/tls"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// A Directory is an LDAP server of another make than OpenLDAP, on loopback. It
// holds Suffix, and ends with its test.
type Directory struct {
	URL string
	// Admin may do anything, with the password AdminPassword.
	Admin string
	// CAFile verifies the server, if URL is ldaps.
	CAFile string
}

// Connect returns the administrator's own connection, which passes through no gateway.
func (d *Directory) Connect(t testing.TB) *ldap.Conn {
	t.Helper()
	conn, err := d.connect(AdminPassword)
	Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (d *Directory) connect(password string) (*ldap.Conn, error) {
	conn, err := ldap.DialURL(d.URL, ldap.DialWithTLSConfig(&tls.Config{InsecureSkipVerify: true}))
	if err != nil {
		return nil, err
	}
	if err := conn.Bind(d.Admin, password); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// Add adds an entry. Each attribute is "name=value", or "name=one|two".
func Add(t testing.TB, conn *ldap.Conn, dn string, attributes ...string) {
	t.Helper()
	request := ldap.NewAddRequest(dn, nil)
	for _, attribute := range attributes {
		name, values, _ := strings.Cut(attribute, "=")
		request.Attribute(name, strings.Split(values, "|"))
	}
	if err := conn.Add(request); err != nil {
		t.Fatalf("adding %s: %v", dn, err)
	}
}

// Replace replaces the values of an entry's attribute.
func Replace(t testing.TB, conn *ldap.Conn, dn, name string, values ...string) {
	t.Helper()
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace(name, values)
	if err := conn.Modify(request); err != nil {
		t.Fatalf("replacing %s of %s: %v", name, dn, err)
	}
}

// serve runs the server's program, with its output in dir, and returns the first
// connection on which the administrator could bind.
func (d *Directory) serve(t testing.TB, dir, password, program string, arguments ...string) *ldap.Conn {
	t.Helper()
	log := filepath.Join(dir, "output")
	cmd := exec.Command("/bin/sh", append([]string{"-c", tether, log, program}, arguments...)...)
	lifeline, err := cmd.StdinPipe()
	Must(t, err)
	Must(t, cmd.Start())
	t.Cleanup(func() {
		_ = lifeline.Close()
		_ = cmd.Wait() // it has been killed
	})
	// These servers take up to half a minute to start on an idle machine.
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		conn, err := d.connect(password)
		if err == nil {
			return conn
		}
		if time.Now().After(deadline) {
			printed, _ := os.ReadFile(log)
			t.Fatalf("%s does not serve: %v\n%s", program, err, printed)
		}
	}
}

// output runs a program to its end.
func output(t testing.TB, program string, arguments ...string) string {
	t.Helper()
	printed, err := exec.Command(Program(t, program), arguments...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, printed)
	}
	return string(printed)
}
