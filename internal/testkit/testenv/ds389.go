package testenv

import (
	"net"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// Start389 starts 389 Directory Server, with content synchronization (RFC 4533).
// It fills in the package's template itself, since dscreate listens on every
// address while it sets a server up.
func Start389(t testing.TB) *Directory {
	t.Helper()
	Slow(t)
	program, dir, addr := Program(t, "ns-slapd"), shortTempDir(t), FreeAddr(t)
	d := &Directory{URL: "ldap://" + addr, Admin: "cn=Directory Manager"}
	host, port, _ := net.SplitHostPort(addr)
	self, err := user.Current()
	Must(t, err)
	template, err := os.ReadFile("/usr/share/dirsrv/data/template-dse.ldif")
	Must(t, err)
	Must(t, os.Mkdir(filepath.Join(dir, "db"), 0o700))
	Must(t, os.CopyFS(filepath.Join(dir, "schema"), os.DirFS("/etc/dirsrv/schema")))
	Must(t, os.CopyFS(dir, os.DirFS("/etc/dirsrv/config")))

	config := strings.NewReplacer(
		"%schema_dir%", filepath.Join(dir, "schema"), "%ds_port%", port+"\nnsslapd-listenhost: "+host, "%fqdn%", "localhost",
		"%ds_user%", self.Username, "%ds_suffix%", Suffix, "%db_lib%", "bdb",
		"%rootdn%", d.Admin, "%ds_passwd%", strings.TrimSpace(output(t, "pwdhash", "-s", "SSHA256", AdminPassword)),
		"%ldapi_enabled%", "off", "%ldapi_autobind%", "off", "%ldapi%", filepath.Join(dir, "socket"),
		"%db_dir%", filepath.Join(dir, "db"), "%db_home_dir%", filepath.Join(dir, "db"),
	).Replace(string(template))
	config = regexp.MustCompile(`%\w+_dir%`).ReplaceAllLiteralString(config, dir)
	config = regexp.MustCompile(`(?s)(\ncn: (?:Retro Changelog Plugin|Content Synchronization)\n.*?pluginenabled:) off`).
		ReplaceAllString(config, "$1 on\nnsslapd-attribute: nsuniqueid:targetUniqueId")
	Must(t, os.WriteFile(filepath.Join(dir, "dse.ldif"), []byte(config), 0o600))

	admin := d.serve(t, dir, AdminPassword, program, "-D", dir, "-i", filepath.Join(dir, "pid"), "-d", "0")
	defer admin.Close()
	Add(t, admin, "cn=udr,cn=ldbm database,cn=plugins,cn=config", "objectClass=top|extensibleObject|nsBackendInstance", "cn=udr", "nsslapd-suffix="+Suffix)
	Add(t, admin, `cn="`+Suffix+`",cn=mapping tree,cn=config`, "objectClass=top|extensibleObject|nsMappingTree", "cn="+Suffix, "nsslapd-state=backend", "nsslapd-backend=udr")
	Add(t, admin, Suffix, "objectClass=domain", "dc=udr")
	return d
}
