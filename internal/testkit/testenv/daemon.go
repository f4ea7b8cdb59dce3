package testenv

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
)

// tether runs a program in a process group of its own, and kills the group at the
// end of its input, which comes however the tests end.
const tether = `trap '' INT; setsid "$@" </dev/null >"$0" 2>&1 & read -r _; kill -KILL $! -$!; wait`

// startDaemon runs a program in p's folder, as p's user, until kill or the end of
// the test. A test that fails shows the end of what it has printed.
func (p *Postgres) startDaemon(t testing.TB, program string, arguments ...string) (kill func()) {
	t.Helper()
	log, err := os.CreateTemp(p.dir, filepath.Base(program)+"-*.log")
	Must(t, err)
	Must(t, log.Close())
	p.give(t, log.Name())
	cmd := p.command("/bin/sh", append([]string{"-c", tether, log.Name(), program}, arguments...)...)
	lifeline, err := cmd.StdinPipe()
	Must(t, err)
	Must(t, cmd.Start())
	kill = sync.OnceFunc(func() {
		_ = lifeline.Close()
		_ = cmd.Wait() // the log tells of a program that failed
	})
	t.Cleanup(func() {
		kill()
		if printed, err := os.ReadFile(log.Name()); err == nil && t.Failed() {
			t.Logf("%s beside %s printed:\n%s", program, p.Addr, printed[max(0, len(printed)-3000):])
		}
	})
	return kill
}

// writeFile puts a file in p's folder for p's user, and returns its path.
func (p *Postgres) writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(p.dir, name)
	Must(t, os.WriteFile(path, []byte(content), 0o600))
	p.give(t, path)
	return path
}

func (p *Postgres) give(t testing.TB, path string) {
	t.Helper()
	if p.owner != nil {
		Must(t, os.Chown(path, int(p.owner.Uid), int(p.owner.Gid)))
	}
}
