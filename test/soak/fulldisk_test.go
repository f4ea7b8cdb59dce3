//go:build linux

package soak

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// smallDisk is a file system of the test's own.
type smallDisk struct {
	t    *testing.T
	path string
}

func mountSmallDisk(t *testing.T) smallDisk {
	d := smallDisk{t, t.TempDir()}
	if err := syscall.Mount("tmpfs", d.path, "tmpfs", 0, "size=32m"); err != nil {
		t.Skipf("a tmpfs cannot be mounted (%v); TestAFaultAtEveryIOCall fills a simulated disk", err)
	}
	t.Cleanup(func() { testenv.Must(t, syscall.Unmount(d.path, syscall.MNT_DETACH)) })
	return d
}

func (d smallDisk) filler() string { return filepath.Join(d.path, "filler") }

// fill takes all but so many bytes.
func (d smallDisk) fill(spare int64) {
	var stat syscall.Statfs_t
	testenv.Must(d.t, syscall.Statfs(d.path, &stat))
	err := os.WriteFile(d.filler(), make([]byte, max(0, int64(stat.Bavail)*int64(stat.Bsize)-spare)), 0o600) //nolint:unconvert // Bsize differs between processors
	if !errors.Is(err, syscall.ENOSPC) {                                                                     // the store may have been quicker
		testenv.Must(d.t, err)
	}
}

func TestAFullDiskRefusesWritesAndLosesNothing(t *testing.T) {
	t.Parallel()
	disk, fe, spare := mountSmallDisk(t), startFrontEnd(t), random(1)
	n := newNode(t, "serve").configure(coreSettings(filepath.Join(disk.path, "data"), fe.url))
	n.run()
	testenv.Must(t, n.subscribe(t.Context()))

	var all []*subscriber
	rounds, stayed, startedFull := size(2, 20), 0, 0
	for range rounds {
		all = append(all, &subscriber{id: len(all), padding: 64 << 10})
		disk.fill(spare.Int64N(256 << 10))
		if writeUntilFull(n, all[max(0, len(all)-4):], disk) {
			stayed++
		}
		n.Kill()

		if n.start(); n.serves() {
			startedFull++
		} else {
			requireClearEnd(n)
		}
		n.Kill()

		testenv.Must(t, os.Remove(disk.filler()))
		n.verify()
		n.run()
		settle(t, n.client, all)
	}
	fe.await(all)
	t.Logf("%d full disks, %d commits: %d times reads went on, %d times udgate ended with its reason; %d starts on the full disk served, the others gave the reason",
		rounds, totalSteps(all), stayed, rounds-stayed, startedFull)
}

// writeUntilFull reports whether udgate still answers reads when it takes no more writes.
func writeUntilFull(n *node, all []*subscriber, disk smallDisk) (reads bool) {
	written := make(chan []error)
	go func() { written <- write(n, all, 0) }()
	for _, err := range disk.keepFull(written) {
		if !excused(err) {
			n.t.Fatal(err)
		}
	}
	for _, s := range all {
		err := s.step(n.t.Context(), n.client)
		if errors.Is(err, errRefused) {
			_, err = s.check(n.t.Context(), n.client)
		} else if err == nil {
			n.t.Fatal("a write was taken after one had failed")
		}
		if errors.Is(err, errNoAnswer) {
			requireClearEnd(n)
			return false
		}
		testenv.Must(n.t, err)
	}
	requireReason(n)
	return true
}

func requireClearEnd(n *node) {
	n.t.Helper()
	if status := n.Wait(n.t); status != 1 {
		n.t.Fatalf("udgate ended with status %d", status)
	}
	requireReason(n)
}

func requireReason(n *node) {
	n.t.Helper()
	n.requireNoPanic()
	testenv.Eventually(n.t, "the log names the cause", func() bool { return strings.Contains(n.Output(), syscall.ENOSPC.Error()) })
	if lines := strings.Count(n.Output(), "\n"); lines > 200 {
		n.t.Fatalf("the log is flooded with %d lines", lines)
	}
}

// keepFull takes the space that compactions free, until the writers have failed.
func (d smallDisk) keepFull(written <-chan []error) []error {
	filler, err := os.OpenFile(d.filler(), os.O_WRONLY|os.O_APPEND, 0)
	testenv.Must(d.t, err)
	defer filler.Close()
	for {
		select {
		case failures := <-written:
			return failures
		case <-time.After(100 * time.Millisecond):
			_, _ = filler.Write(make([]byte, 512<<10)) // it is meant to fail
		}
	}
}
