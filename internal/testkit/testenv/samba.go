package testenv

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// StartSamba starts Samba as an Active Directory domain controller that serves only
// LDAP. That takes root. Its ports are fixed, so each has a loopback address of its own.
//
// Its certificate has a negative serial number, as one that Samba makes for itself may.
func StartSamba(t testing.TB) *Directory {
	t.Helper()
	Slow(t)
	program, dir := Program(t, "samba"), shortTempDir(t)
	if os.Geteuid() != 0 {
		t.Skip("Samba runs only as root")
	}
	host := fmt.Sprintf("127.%d.%d.%d", 1+rand.IntN(254), rand.IntN(256), 1+rand.IntN(254))
	d := &Directory{URL: "ldaps://" + host, Admin: "cn=Administrator,cn=Users," + Suffix, CAFile: filepath.Join(dir, "cert.pem")}
	key := filepath.Join(dir, "key.pem")
	output(t, "openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-set_serial", "-2026",
		"-subj", "/CN=dc.udr", "-addext", "subjectAltName=IP:"+host, "-keyout", key, "-out", d.CAFile)

	const firstPassword = "First-secret-1" // provisioning insists on a complex one
	provision := []string{"domain", "provision", "--configfile=/dev/null", "--targetdir=" + dir, "--realm=UDR", "--domain=TEST", "--host-name=dc",
		"--host-ip=127.0.0.1", "--dns-backend=NONE", "--adminpass=" + firstPassword}
	for _, option := range []string{
		"interfaces=" + host + "/8", "bind interfaces only=yes", "server services=ldap", "vfs objects=dfs_samba4 acl_xattr xattr_tdb",
		"tls certfile=" + d.CAFile, "tls keyfile=" + key, "tls cafile=" + d.CAFile, "old password allowed period=0",
		"pid directory=" + dir, "ncalrpc dir=" + dir + "/rpc", "winbindd socket directory=" + dir + "/winbind", "log file=" + dir + "/log",
	} {
		provision = append(provision, "--option="+option)
	}
	output(t, "samba-tool", provision...)

	admin := d.serve(t, dir, firstPassword, program, "-i", "-M", "single", "-s", filepath.Join(dir, "etc/smb.conf"))
	defer admin.Close()
	for _, rule := range []string{"pwdProperties", "minPwdAge", "pwdHistoryLength"} {
		Replace(t, admin, Suffix, rule, "0")
	}
	Replace(t, admin, d.Admin, "unicodePwd", UnicodePwd(AdminPassword))
	return d
}

// UnicodePwd returns a password as Active Directory takes it: in quotes, in UTF-16.
func UnicodePwd(password string) string {
	encoded, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(`"` + password + `"`)
	return encoded
}
