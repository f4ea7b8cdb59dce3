package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const configuration = "/etc/udgate/udgate.yaml"

// A service does what the unit tells systemd to do, without the sandbox.
type service struct {
	*host
	unit      map[string][]string
	variables map[string]string
	process   *testenv.Process
}

func newService(t *testing.T, settings string) *service {
	s := &service{host: newHost(t), unit: map[string][]string{}, variables: map[string]string{}}
	for line := range strings.Lines(read(t, "systemd/udgate.service")) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		s.unit[key] = append(s.unit[key], value)
	}
	for _, variable := range s.unit["Environment"] {
		name, value, _ := strings.Cut(variable, "=")
		s.variables[name] = value
	}
	testenv.Must(t, os.MkdirAll(filepath.Join(s.root, "var/lib", s.unit["StateDirectory"][0]), 0o700))
	testenv.Must(t, os.MkdirAll(filepath.Join(s.root, "var/log", s.unit["LogsDirectory"][0]), 0o750))
	s.write(configuration, s.move(settings))
	return s
}

func (s *service) command(line string) *exec.Cmd {
	words := strings.Fields(os.Expand(line, func(name string) string { return s.variables[name] }))
	if words[0] == "/usr/bin/udgate" {
		return s.udgate(words[1:]...)
	}
	return command(s.t, words[0], words[1:]...)
}

// try runs the commands of a key until one fails, and returns what that one printed.
func (s *service) try(key string) (failure string) {
	for _, line := range s.unit[key] {
		if output, err := s.command(line).CombinedOutput(); err != nil {
			return err.Error() + ": " + string(output)
		}
	}
	return ""
}

func (s *service) start() {
	same(s.t, "ExecStartPre", "", s.try("ExecStartPre"))
	s.process = serve(s.t, s.command(s.unit["ExecStart"][0]))
	s.variables["MAINPID"] = strconv.Itoa(s.process.Pid())
	waitForOK(s.t, "http://"+s.port("9464")+"/readyz")
}

func (s *service) waitForReload() {
	testenv.Eventually(s.t, "udgate reloads", func() bool { return strings.Contains(s.process.Output(), `"reloaded"`) })
}

func TestTheUnitStartsReloadsAndStops(t *testing.T) {
	settings := read(t, "systemd/udgate.yaml")
	s := newService(t, settings)
	s.start()
	provision(t, s.admin())
	for port, open := range s.open {
		same(t, "whether port "+port+" is open to the network", false, open)
	}

	s.write(configuration, s.move(settings+"verbosity: debug\n"))
	for _, key := range []string{"ExecStartPre", "ExecReload"} {
		if failure := s.try(key); !strings.Contains(failure, "verbosity") {
			t.Errorf("%s does not name an unknown key: %q", key, failure)
		}
	}

	s.write("/etc/udgate/admin-password", "changed\n")
	s.write(configuration, s.move(settings+"admin_password_file: /etc/udgate/admin-password\n"))
	same(t, "ExecReload", "", s.try("ExecReload"))
	s.waitForReload()
	requireProvisioned(t, s.admin().As("admin", "changed"))
	stop(t, s.process)
}

func TestTheUnitRunsTheGatewayAlone(t *testing.T) {
	s := newService(t, read(t, "systemd/udgate.yaml"))
	s.write(configuration, read(t, s.root, configuration)+"upstream: "+testenv.StartSlapd(t, testenv.SlapdOptions{}).URL)
	s.variables["ROLE"] = "gateway"
	s.start()
	provision(t, dt.New(t, "http://"+s.port("8080")+"/ud", testenv.AdminDN, testenv.AdminPassword))
}

func TestTheExamplesInTheConfigurationAreValid(t *testing.T) {
	examples := regexp.MustCompile(`(?m)^#(\w|  )`)
	s := newService(t, examples.ReplaceAllString(read(t, "systemd/udgate.yaml"), "$1"))
	certificate := testenv.Certificates(t).Issue(t, "udgate")
	s.write("/etc/udgate/tls.crt", read(t, certificate.CertFile))
	s.write("/etc/udgate/tls.key", read(t, certificate.KeyFile))
	s.write("/etc/udgate/admin-password", "one")
	s.write("/etc/udgate/provisioning-1", "two")
	s.write("/etc/udgate/store", "postgres://"+testenv.FreeAddr(t)+"/udgate")
	s.write("/usr/share/udgate/subscriber.schema", read(t, "../schemas/ldap/subscriber.schema"))
	same(t, "ExecStartPre", "", s.try("ExecStartPre"))
	if printed := run(t, s.udgate("config", "print", "--config", configuration)); !strings.Contains(printed, "provisioning-1") {
		t.Errorf("the examples were not in force:\n%s", printed)
	}
}

func TestSystemdAcceptsTheUnitAndFindsItHardened(t *testing.T) {
	// verify wants the program to exist.
	unit := testenv.File(t, "udgate.service", strings.ReplaceAll(read(t, "systemd/udgate.service"), "/usr/bin/udgate", testenv.Udgate(t).Path))
	testenv.Must(t, os.Chmod(unit, 0o644))
	// An unknown key is only a warning, so the status is not enough.
	if output := run(t, command(t, "systemd-analyze", "verify", unit)); strings.Contains(output, "udgate") {
		t.Error(output)
	}
	run(t, command(t, "systemd-analyze", "security", "--offline=true", "--threshold=16", unit)) // 1.6 of 10
}

func TestRotationLosesNoLineOfTheAccessLog(t *testing.T) {
	s := newService(t, read(t, "systemd/udgate.yaml"))
	s.start()
	provision(t, s.admin())
	log := s.root + "/var/log/udgate/access.log"
	testenv.Eventually(t, "the add is logged", func() bool { return strings.Contains(read(t, log), people) })

	// There is no user udgate here, and no systemd to pass the signal on.
	rules := strings.Replace(s.move(read(t, "systemd/logrotate")), "su udgate udgate", "", 1)
	s.write("bin/systemctl", "#!/bin/sh\ncase \"$*\" in kill*--signal=HUP*) kill -HUP "+s.variables["MAINPID"]+";; esac\n")
	testenv.Must(t, os.Chmod(s.root+"/bin/systemctl", 0o755))
	rotate := command(t, "logrotate", "--force", "--state", s.root+"/state", testenv.File(t, "udgate", rules))
	rotate.Env = append(os.Environ(), "PATH="+s.root+"/bin:"+os.Getenv("PATH"))
	same(t, "what logrotate prints", "", run(t, rotate))
	s.waitForReload()

	s.admin().Do(dt.Delete(people)).Want(t, 200, "success")
	stop(t, s.process)
	if older, newer := read(t, log+".1"), read(t, log); !strings.Contains(older, `"add"`) || !strings.Contains(newer, `"delete"`) {
		t.Errorf("want the add in the old file:\n%s\nand the delete in the new:\n%s", older, newer)
	}
}
