package data

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// startOnPipe writes text to a command, and leaves the pipe open. If text is longer than a
// pipe holds, the command is reading by the time it returns.
func startOnPipe(t *testing.T, text string, arguments ...string) (*testenv.Process, io.WriteCloser) {
	cmd := testenv.Udgate(t, arguments...)
	cmd.Env = append(cmd.Env, "UDGATE_PASSWORD="+testenv.AdminPassword)
	input, err := cmd.StdinPipe()
	testenv.Must(t, err)
	process := testenv.Start(t, cmd)
	if _, err := fmt.Fprint(input, text); err != nil {
		t.Fatalf("%v\n%s", err, process.Output())
	}
	return process, input
}

// Ctrl-C ends the writer of a pipe too, in the middle of a record. A writer that is stuck stays.
func TestAnInterruptedCommandTakesNoHalfRecordFromAPipeAndDoesNotWaitForMore(t *testing.T) {
	const whole, half = 3000, "dn: cn=half,ou=people,dc=udr\nobjectClass: inetOrgPerson\nsn: ha"
	for _, command := range []string{"import", "send"} {
		for _, writer := range []string{"dies", "is stuck"} {
			t.Run(command+" whose writer "+writer, func(t *testing.T) {
				t.Parallel()
				p, rejects := embedded(t), filepath.Join(t.TempDir(), "rejects.ldif")
				to := p
				if command == "send" {
					addr := testenv.FreeAddr(t)
					testenv.Start(t, testenv.Udgate(t, p.with("serve", "--listen", addr, "--ldap-listen", testenv.FreeAddr(t), "--admin-listen=")...)).WaitForPort(t, addr)
					to = place{"--url", "http://" + addr + "/dsml", "--user", "admin"}
				}
				process, input := startOnPipe(t, people+many(0, whole)+half, to.with(command, "-", "--rejects", rejects)...)
				if process.Signal(t, syscall.SIGINT); writer == "dies" {
					testenv.Must(t, input.Close())
				}
				if status := process.Wait(t); status != 1 && !strings.Contains(process.Output(), "outcome is unknown") {
					t.Errorf("the exit status is %d", status)
				}
				mentions(t, process.Output(), "may have cut the pipe short")
				taken := map[string]bool{}
				for _, cn := range matches(`(?m)^dn: cn=(\w+)`, p.export(t)+read(t, rejects)) {
					taken[cn] = true
				}
				same(t, false, taken["half"])
				same(t, whole, len(taken))
			})
		}
	}
}

func TestAnInterruptedRestoreDoesNotWaitForAPipe(t *testing.T) {
	source := embedded(t)
	source.load(t, people+many(0, 8000))
	backup := source.run(t, 0, "backup", "-").out
	process, _ := startOnPipe(t, backup[:len(backup)-100], embedded(t).with("restore", "-")...)
	process.Signal(t, syscall.SIGINT)
	same(t, 1, process.Wait(t))
	mentions(t, process.Output(), "interrupt")
}
