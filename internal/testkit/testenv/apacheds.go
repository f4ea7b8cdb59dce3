package testenv

import (
	"archive/zip"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// StartApacheDS starts Apache Directory Server, with access control. Debian's
// package does not start as it is shipped: it lacks five jars, and Java's leave to
// make a certificate.
func StartApacheDS(t testing.TB) *Directory {
	t.Helper()
	Slow(t)
	const jars = "/usr/share/java/"
	if !exists(jars + "apacheds-service.jar") {
		Missing(t, "apacheds")
	}
	java, dir, addr := Program(t, "java"), shortTempDir(t), FreeAddr(t)
	d := &Directory{URL: "ldap://" + addr, Admin: "uid=admin,ou=system"}
	jar, err := zip.OpenReader(jars + "apacheds-server-config.jar")
	Must(t, err)
	defer jar.Close()
	shipped, err := fs.ReadFile(jar, "config.ldif")
	Must(t, err)

	host, port, _ := net.SplitHostPort(addr)
	_, tlsPort, _ := net.SplitHostPort(FreeAddr(t))
	config := strings.NewReplacer(
		"0.0.0.0", host, "10389", port, "10636", tlsPort, "Suffix: dc=example,dc=com", "Suffix: "+Suffix,
		"accesscontrolenabled: FALSE", "accesscontrolenabled: TRUE", "pwdLockout: TRUE", "pwdLockout: FALSE",
	).Replace(string(shipped))
	config = regexp.MustCompile(`ads-contextentry::.*\n( .*\n)*`).ReplaceAllString(config, "")
	Must(t, os.Mkdir(filepath.Join(dir, "conf"), 0o700))
	Must(t, os.WriteFile(filepath.Join(dir, "conf/config.ldif"), []byte(config), 0o600))

	classPath := "/usr/share/apacheds/lib/*"
	for _, name := range []string{"caffeine", "commons-codec", "commons-collections4", "commons-lang3", "commons-pool2"} {
		classPath += ":" + jars + name + ".jar"
	}
	arguments := []string{"-Xmx256m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", classPath}
	for _, name := range []string{"x509", "util", "tools.keytool"} {
		arguments = append(arguments, "--add-exports=java.base/sun.security."+name+"=ALL-UNNAMED")
	}
	admin := d.serve(t, dir, "secret", java, append(arguments, "org.apache.directory.server.UberjarMain", dir)...)
	defer admin.Close()
	Replace(t, admin, d.Admin, "userPassword", AdminPassword)
	Add(t, admin, Suffix, "objectClass=domain", "dc=udr", "administrativeRole=accessControlSpecificArea")
	return d
}
