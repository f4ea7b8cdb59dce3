package testenv

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// A Process is a program that a test started, and that ends with the test.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}

	mu     sync.Mutex
	output bytes.Buffer
}

// Start runs cmd in the background, and collects what it prints.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = p, p
	Must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // Wait reports it, from ProcessState
		close(p.exited)
	}()
	t.Cleanup(p.Kill)
	return p
}

// Write collects output.
func (p *Process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

// Output returns all that the process has printed so far.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// WaitForPort waits until addr takes connections, and fails the test if the
// process ends first.
func (p *Process) WaitForPort(t testing.TB, addr string) {
	t.Helper()
	Eventually(t, p.cmd.Path+" listens on "+addr, func() bool {
		if p.Exited() {
			t.Fatalf("%s ended: %v\n%s", p.cmd.Path, p.cmd.ProcessState, p.Output())
		}
		return Accepts(addr)
	})
}

// Signal sends the process a signal.
func (p *Process) Signal(t testing.TB, signal os.Signal) {
	t.Helper()
	Must(t, p.cmd.Process.Signal(signal))
}

// Wait waits for the process to end, and returns its exit status.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	Eventually(t, p.cmd.Path+" ends", p.Exited)
	return p.cmd.ProcessState.ExitCode()
}

// Kill ends the process as kill -9 does, and waits until it is gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.exited
}

// Pid returns the process's ID.
func (p *Process) Pid() int {
	return p.cmd.Process.Pid
}

// PeakMiB returns the most memory that a process has had resident.
func PeakMiB(t testing.TB, pid int) float64 {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells a process's peak memory")
	}
	mebibytes, err := ReadPeakMiB(pid)
	Must(t, err)
	return mebibytes
}

// ReadPeakMiB is [PeakMiB] for a process that may have ended, which is an error.
func ReadPeakMiB(pid int) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes / 1024, err
}
