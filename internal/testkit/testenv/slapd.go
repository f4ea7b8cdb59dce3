package testenv

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// The directory that every test slapd starts with: the suffix entry, and a
// root DN that may do anything.
const (
	Suffix        = "dc=udr"
	AdminDN       = "cn=admin,dc=udr"
	AdminPassword = "admin-secret"
)

// SlapdOptions add to a slapd's configuration. The zero value works.
type SlapdOptions struct {
	// Schema is text in .schema form, read after core, cosine and inetOrgPerson.
	Schema string
	// Global and Database are lines for those sections of slapd.conf.
	Global, Database string
	// LDIF holds entries to load below the suffix.
	LDIF string
	// File names a file of more such entries.
	File string
	// Empty leaves out the suffix entry too, as a replica starts.
	Empty bool
	// Certificate turns on StartTLS, and LDAPS at TLSURL.
	Certificate *Certificate
}

// A Slapd is an OpenLDAP server on loopback, which ends with its test.
type Slapd struct {
	Addr, URL, TLSURL string

	// Loading is how long slapadd took.
	Loading time.Duration

	conf    string
	process *Process
}

// StartSlapd starts a slapd with an mdb database of its own.
func StartSlapd(t testing.TB, options SlapdOptions) *Slapd {
	t.Helper()
	slapadd := Program(t, "slapadd")
	dir := t.TempDir()
	s := &Slapd{Addr: FreeAddr(t), conf: filepath.Join(dir, "slapd.conf")}
	s.URL = "ldap://" + s.Addr
	if c := options.Certificate; c != nil {
		s.TLSURL = "ldaps://" + FreeAddr(t)
		options.Global += fmt.Sprintf("\nTLSCertificateFile %q\nTLSCertificateKeyFile %q", c.CertFile, c.KeyFile)
	}
	conf := fmt.Sprintf(slapdConf, options.Schema, options.Global, dir, options.Database)
	Must(t, os.WriteFile(s.conf, []byte(conf), 0o600))

	load := exec.Command(slapadd, "-q", "-f", s.conf)
	if !options.Empty {
		load.Stdin = strings.NewReader(suffixEntry + options.LDIF)
	}
	if options.File != "" {
		file, err := os.Open(options.File)
		Must(t, err)
		defer file.Close()
		load.Stdin = io.MultiReader(load.Stdin, file)
	}
	start := time.Now()
	if output, err := load.CombinedOutput(); err != nil {
		t.Fatalf("slapadd: %v\n%s", err, output)
	}
	s.Loading = time.Since(start)
	s.Start(t)
	return s
}

// Start starts the server again after Kill, on the same address and data.
func (s *Slapd) Start(t testing.TB) {
	t.Helper()
	// Any -d keeps slapd in the foreground; "none" logs only what stops it.
	s.process = Start(t, exec.Command(Program(t, "slapd"), "-f", s.conf, "-h", s.URL+" "+s.TLSURL, "-d", "none"))
	s.process.WaitForPort(t, s.Addr)
}

// Kill ends the server as kill -9 does.
func (s *Slapd) Kill() {
	s.process.Kill()
}

// ModifyFiles applies LDIF change records to the database of a server that has been killed.
func (s *Slapd) ModifyFiles(t testing.TB, changes string) {
	t.Helper()
	modify := exec.Command(Program(t, "slapd"), "-T", "modify", "-f", s.conf)
	modify.Stdin = strings.NewReader(changes)
	if output, err := modify.CombinedOutput(); err != nil {
		t.Fatalf("slapmodify: %v\n%s", err, output)
	}
}

// Pid returns the server's process ID.
func (s *Slapd) Pid() int {
	return s.process.Pid()
}

const slapdConf = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
%s

modulepath /usr/lib/ldap
moduleload back_mdb
sizelimit unlimited
%s

database mdb
suffix ` + Suffix + `
rootdn ` + AdminDN + `
rootpw ` + AdminPassword + `
directory %q
maxsize 34359738368
%s
`

const suffixEntry = "dn: " + Suffix + "\nobjectClass: domain\ndc: udr\n\n"
