package main

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A progress is a bar on standard error, if that is a terminal. Lines written
// to it appear above the bar.
type progress struct {
	bar *progressbar.ProgressBar
}

// newProgress counts up to total. With -1 it shows the count and a spinner.
func newProgress(description string, total int64, options ...progressbar.Option) progress {
	out := io.Discard
	if term.IsTerminal(int(os.Stderr.Fd())) {
		out = os.Stderr
	}
	return progress{progressbar.NewOptions64(total, append(options,
		progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(description),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())...)}
}

// A bar that cannot be drawn is no reason to stop the work.
func (p progress) set(done int64) { _ = p.bar.Set64(done) }
func (p progress) finish()        { _ = p.bar.Finish() }

func (p progress) Write(line []byte) (int, error) {
	_ = p.bar.Clear()
	return os.Stderr.Write(line)
}
