// Package progress shows a person at a terminal how far a command has come.
package progress

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A Bar shows progress on standard error, if that is a terminal. Lines written
// to it appear above the bar.
type Bar struct {
	bar *progressbar.ProgressBar
}

// New counts up to total. With -1 it shows the count and a spinner.
func New(description string, total int64, options ...progressbar.Option) Bar {
	out := io.Discard
	if term.IsTerminal(int(os.Stderr.Fd())) {
		out = os.Stderr
	}
	return Bar{progressbar.NewOptions64(total, append(options,
		progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(description),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())...)}
}

// Hidden returns a bar that is never drawn.
func Hidden() Bar { return Bar{progressbar.DefaultSilent(-1)} }

// Set moves the bar. One that cannot be drawn is no reason to stop the work.
func (p Bar) Set(done int64) { _ = p.bar.Set64(done) }

// Finish clears the bar.
func (p Bar) Finish() { _ = p.bar.Finish() }

func (p Bar) Write(line []byte) (int, error) {
	_ = p.bar.Clear()
	return os.Stderr.Write(line)
}
