package manual

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestTheGuideToAFirstSubscriber(t *testing.T) {
	newReader(t, "curl", "ldapsearch").follow("first-subscriber.md")
}

func TestTheGuidesToLoadingSIMsAndRotatingTheKey(t *testing.T) {
	r := newReader(t, "openssl")
	r.instead = map[string]func(){"systemctl reload udgate\n": func() {
		reloads := func() int { return strings.Count(r.background.Output(), "reloaded") }
		before := reloads()
		r.background.Signal(t, syscall.SIGHUP)
		testenv.Eventually(t, "udgate has reloaded", func() bool { return reloads() > before })
	}}
	r.follow("load-sims.md")
	r.follow("rotate-keys.md")
}

func TestTheGuideToDailyChanges(t *testing.T) {
	newReader(t).follow("daily-changes.md")
}

func TestTheGuideToUndoingAChange(t *testing.T) {
	newReader(t).follow("undo.md")
}

func TestTheExampleOfAPlanMakesASubscriber(t *testing.T) {
	r := newReader(t)
	r.write("plans.yaml", blocks(t, "docs/reference/plans.md", "yml")[0])
	r.run("udgate serve --demo")
	r.run("udgate subscriber create --plans plans.yaml imsi=001010000000042 msisdn=15550100042")
	r.expect(r.run("udgate subscriber delete msisdn=15550100042"), "2 entries and 1 alias")
}

func TestTheGuideToAnExistingDirectory(t *testing.T) {
	r := newReader(t, "curl", "ldapwhoami")
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{
		Database: `access to * by dn.exact="uid=bss,ou=people,dc=udr" write by anonymous auth`,
		LDIF: "dn: ou=people,dc=udr\nobjectClass: organizationalUnit\nou: people\n\n" +
			"dn: uid=bss,ou=people,dc=udr\nobjectClass: account\nobjectClass: simpleSecurityObject\nuid: bss\nuserPassword: bss-secret\n",
	})
	r.write("bss-password", "bss-secret\n")
	r.replace("ldap://directory.example", slapd.URL)
	r.replace("dc=example,dc=com", testenv.Suffix)
	r.follow("existing-directory.md")
}

func TestTheGuideToActiveDirectory(t *testing.T) {
	r := newReader(t, "curl", "iconv")
	samba := testenv.StartSamba(t)
	admin := samba.Connect(t)
	const bss = "cn=bss,cn=Users,dc=udr"
	testenv.Add(t, admin, bss, "objectClass=user", "sAMAccountName=bss", "userAccountControl=512", "unicodePwd="+testenv.UnicodePwd("bss-secret"))
	testenv.Replace(t, admin, "cn=Account Operators,cn=Builtin,dc=udr", "member", bss)
	r.write("bss-password", "bss-secret\n")
	r.replace("ldaps://dc1.example.com", samba.URL)
	r.replace("/etc/udgate/ca.pem", samba.CAFile)
	r.replace("@example.com", "@udr")
	r.replace("dc=example,dc=com", testenv.Suffix)
	r.follow("active-directory.md")
}

func TestTheGuideToConnectingAnHSS(t *testing.T) {
	newReader(t, "curl", "openssl", "ldapsearch", "ldapmodify").follow("connect-hss.md")
}

func TestTheGuideToFreeRADIUS(t *testing.T) {
	r := newReader(t, "openssl", "freeradius", "radclient")
	if _, err := os.Stat("/usr/lib/freeradius/rlm_ldap.so"); err != nil {
		testenv.Missing(t, "freeradius-ldap")
	}
	probe, err := net.ListenPacket("udp", "127.0.0.1:0")
	testenv.Must(t, err)
	testenv.Must(t, probe.Close())
	r.replace("1812", strconv.Itoa(probe.LocalAddr().(*net.UDPAddr).Port))
	r.follow("freeradius.md")
}

func TestTheGuideToYourOwnSchema(t *testing.T) {
	newReader(t).follow("own-schema.md")
}

func TestTheGuideToMovingIn(t *testing.T) {
	r := newReader(t, "ldapsearch")
	const entries = "dn: ou=people,dc=udr\nobjectClass: organizationalUnit\nou: people\n\n"
	r.write("dump.ldif", testenv.Slapcat(t, "dn: dc=udr\nobjectClass: domain\ndc: udr\n\n"+entries))
	r.replace("ldap://directory.example", testenv.StartSlapd(t, testenv.SlapdOptions{}).URL)
	r.replace("dc=example,dc=com", testenv.Suffix)
	r.follow("moving-in.md")
}

// The test's folder stands in for the host, and the unit's own command for systemd.
// The tests of deploy build and unpack the package.
func TestTheGuidesToProductionAndBackup(t *testing.T) {
	r := newReader(t, "curl", "openssl")
	r.env = nil // the guide's configuration names every address
	for _, folder := range []string{"/etc/udgate", "/var/lib/udgate", "/var/log/udgate", "/usr/share/udgate"} {
		testenv.Must(t, os.MkdirAll(r.dir+folder, 0o700))
		r.replace(folder, r.dir+folder)
	}
	r.write("usr/share/udgate/subscriber.schema", read(t, "schemas/ldap/subscriber.schema"))
	for _, port := range []string{"8443", "6636"} {
		addr := testenv.FreeAddr(t)
		r.replace(" :"+port, " "+addr)
		r.replace("localhost:"+port, onLocalhost(addr))
	}
	r.replace("localhost:9464", onLocalhost(r.local("127.0.0.1:9464")))
	r.replace("sudo -u udgate ", "")
	r.replace("chgrp udgate", "ls")

	execStart := matches(`(?m)^ExecStart=/usr/bin/(.*)`, read(t, "deploy/systemd/udgate.service"))[0]
	start := func() { r.run(strings.Replace(execStart, "${ROLE}", "serve", 1)) }
	r.instead = map[string]func(){
		"make dist\nsudo apt install ./dist/udgate_*.deb\n": func() {},
		"systemctl enable --now udgate\n":                   start,
		"systemctl start udgate\n":                          start,
		"systemctl stop udgate\n": func() {
			r.background.Signal(t, syscall.SIGTERM)
			r.background.Wait(t)
		},
	}
	r.follow("production.md")
	r.follow("backup.md")
}

func onLocalhost(addr string) string {
	return strings.Replace(addr, "127.0.0.1", "localhost", 1)
}

// A reader follows a guide in a folder of its own, on ports of its own.
type reader struct {
	t            *testing.T
	dir          string
	env          []string
	replacements []string          // pairs: the guide's text, and this test's
	instead      map[string]func() // for the blocks that would change the host
	background   *testenv.Process  // the latest command that keeps running
}

// udgateOnOtherPorts points the client commands at the test's server, unless the guide
// gives a --url.
const udgateOnOtherPorts = `#!/bin/sh
case $1 in
send | search | subscriber | keys | subscriptions | notifications) route=dsml ;;
watch) route=ud ;;
healthcheck) route=readyz ;;
*) exec "$REAL_UDGATE" "$@" ;;
esac
case "$*" in *--url*) exec "$REAL_UDGATE" "$@" ;; esac
exec "$REAL_UDGATE" "$@" --url "http://$UDGATE_LISTEN/$route"
`

func newReader(t *testing.T, programs ...string) *reader {
	if testing.Short() {
		t.Skip("builds udgate, and runs it")
	}
	for _, program := range programs {
		testenv.Program(t, program)
	}
	r := &reader{t: t, dir: t.TempDir()}
	for _, addr := range []string{"127.0.0.1:8080", "127.0.0.1:3389", "127.0.0.1:9464", "127.0.0.1:9000"} {
		r.replace(addr, testenv.FreeAddr(t))
	}
	r.env = []string{
		r.local("UDGATE_LISTEN=127.0.0.1:8080"),
		r.local("UDGATE_LDAP_LISTEN=127.0.0.1:3389"),
		r.local("UDGATE_ADMIN_LISTEN=127.0.0.1:9464"),
	}
	testenv.Must(t, os.WriteFile(filepath.Join(r.dir, "udgate"), []byte(udgateOnOtherPorts), 0o700))
	return r
}

func (r *reader) replace(inGuide, inTest string) {
	r.replacements = append(r.replacements, inGuide, inTest)
}

// local returns the guide's text with this test's addresses and folders.
func (r *reader) local(text string) string {
	return strings.NewReplacer(r.replacements...).Replace(text)
}

func (r *reader) write(path, content string) {
	testenv.Must(r.t, os.WriteFile(filepath.Join(r.dir, path), []byte(content), 0o600))
}

var guideBlock = regexp.MustCompile("(?ms)(?:Save this as `([^`]+)`:\n\n)?^```(\\w+)\n(.*?)^```")

// follow takes the guide's blocks in order. It saves those that have a file name,
// and runs the commands. A text block is what the command before it prints, and a
// second one is what the command in the background prints then.
func (r *reader) follow(guide string) {
	var printer *testenv.Process
	for _, block := range guideBlock.FindAllStringSubmatch(read(r.t, "docs/guides/"+guide), -1) {
		file, language, text := block[1], block[2], block[3]
		switch {
		case file != "":
			r.write(file, r.local(text))
		case r.instead[text] != nil:
			r.instead[text]()
		case language == "sh":
			printer = r.run(text)
		case language == "text":
			r.expect(printer, text)
			printer = r.background
		}
	}
}

// run waits until the commands have succeeded or, for one that keeps running, until it is ready.
func (r *reader) run(commands string) *testenv.Process {
	t := r.t
	var ready []string
	switch {
	case strings.HasPrefix(commands, "udgate serve"), strings.HasPrefix(commands, "udgate gateway"):
		ready = []string{"serving", "upstream is up"}
	case strings.HasPrefix(commands, "udgate watch"):
		ready = []string{"subscribed"}
	case strings.Contains(commands, "/usr/sbin/freeradius"):
		ready = []string{"Ready to process requests"}
	}
	if ready != nil {
		commands = "exec " + commands
	}
	cmd := exec.Command("sh", "-ec", r.local(commands))
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "PATH="+r.dir+":"+os.Getenv("PATH"), "REAL_UDGATE="+testenv.Udgate(t).Path, "UDGATE_LOG_FORMAT=text")
	cmd.Env = append(cmd.Env, r.env...)
	p := testenv.Start(t, cmd)
	if ready != nil {
		for _, text := range ready {
			waitFor(t, p, text)
		}
		r.background = p
	} else if status := p.Wait(t); status != 0 {
		t.Fatalf("%s\nends with status %d:\n%s", commands, status, p.Output())
	}
	return p
}

// expect waits until p has printed what the guide shows, in which "..." stands for anything.
func (r *reader) expect(p *testenv.Process, shown string) {
	words := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	pattern := regexp.MustCompile(regexp.MustCompile(` ?\\\.\\\.\\\. ?`).ReplaceAllString(regexp.QuoteMeta(words(r.local(shown))), ".*"))
	found := false
	defer func() {
		if !found {
			r.t.Errorf("the guide shows\n%s\nand the command prints\n%s", shown, p.Output())
		}
	}()
	testenv.Eventually(r.t, "the command prints what the guide shows", func() bool {
		exited := p.Exited()
		found = pattern.MatchString(words(p.Output()))
		return found || exited
	})
}
