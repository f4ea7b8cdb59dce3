package load

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// How many transactions run at once.
const (
	DefaultParallel = 16
	MostParallel    = 256
)

// Options say what a load does, and where its results go.
type Options struct {
	// Update changes a subscriber that is there already, where a load would skip it.
	Update bool
	// DryRun sends no update, and goes on after a refusal.
	DryRun bool
	// Continue goes on after a subscriber fails.
	Continue bool
	Parallel int

	// Set has values for the fields that a row leaves empty.
	Set plan.Values

	transport *simfile.Transport // if not nil, it decrypts the file's keys
	op        []byte             // if not nil, it gives each OPc

	// Note is told what there is to know about the file as a whole.
	Note func(string)
	// Failure is told of each subscriber that fails, in the file's order.
	Failure func(string)
	// Rejects, if not nil, gets each subscriber that did not succeed, as the file has it.
	Rejects RejectsFile
	// Progress is told the share of the work that is done, if the file's size is known.
	Progress func(share float64)
}

// A Summary counts each subscriber of the file once.
type Summary struct {
	Added, Changed, Skipped, Failed, Unknown, NotRun int
	DryRun                                           bool
}

func (s Summary) String() string {
	if s.DryRun {
		return fmt.Sprintf("a dry run: %d would be added, %d changed, %d skipped and %d refused", s.Added, s.Changed, s.Skipped, s.Failed)
	}
	return fmt.Sprintf("%d added, %d changed, %d skipped, %d failed, %d with an unknown outcome, %d not run",
		s.Added, s.Changed, s.Skipped, s.Failed, s.Unknown, s.NotRun)
}

// A row is one subscriber of the file.
type row struct {
	where string // "row 12" or "line 40"
	text  string // for a rejects file
	share float64

	given plan.Values
	// draft is the subscriber to add. It is nil, with a reason, if the row can only change one.
	draft   *subscriber.Subscriber
	noDraft error

	outcome outcome
	err     error // with the outcome failed, which a row may have from the start
}

type outcome int

const (
	notRun outcome = iota
	added
	changed
	skipped
	failed
)

func (r *row) fail(err error) {
	r.outcome, r.err = failed, err
}

// A source is the subscribers of a file.
type source struct {
	rows    iter.Seq2[*row, error]
	rejects rejects
}

// File loads the subscribers in r, whose size may be given as 0. An error says why it could
// not go on; the summary and the rejects still cover all of the file that could be read.
func File(ctx context.Context, d *subscriber.Directory, r io.Reader, size int64, options Options) (_ Summary, err error) {
	options.Continue = options.Continue || options.DryRun
	l := &loader{Options: options, directory: d, Summary: Summary{DryRun: options.DryRun}}
	if l.Parallel == 0 {
		l.Parallel = DefaultParallel
	}
	in := &meter{Counter: files.Counter{Reader: r}, size: size}
	file, err := simfile.Open(in)
	if err != nil {
		return l.Summary, err
	}
	var from source
	if file.IsLDIF() {
		from, err = l.readLDIF(ctx, file)
	} else {
		from, err = l.readTable(file, in)
	}
	if err == nil && options.DryRun {
		l.rehearsal, err = newRehearsal(d.Plan, options.Update)
	}
	if err != nil {
		return l.Summary, err
	}
	l.rejects = from.rejects
	l.rejects.begin(options.Rejects)

	// One window is read while the one before it is loaded.
	windows := make(chan []*row)
	var readErr error
	go func() {
		defer close(windows)
		var window []*row
		for r, err := range from.rows {
			if readErr = err; err != nil {
				break
			}
			if window = append(window, r); len(window) == windowRows*l.Parallel {
				windows <- window
				window = nil
			}
		}
		windows <- window
	}()
	for window := range windows {
		l.run(ctx, window)
	}
	if errors.Is(readErr, context.Canceled) {
		l.stop(readErr)
		readErr = nil
	}
	return l.Summary, errors.Join(l.err, readErr, l.rejects.close(), l.rehearsal.close())
}

// account reports a row whose work has ended.
func (l *loader) account(r *row) {
	switch {
	case r.outcome == added:
		l.Summary.Added++
	case r.outcome == changed:
		l.Summary.Changed++
	case r.outcome == skipped:
		l.Summary.Skipped++
	case r.outcome == failed && errors.Is(r.err, client.ErrUnknown):
		l.Summary.Unknown++
		l.report(r)
	case r.outcome == failed && client.IsRefusal(r.err):
		l.Summary.Failed++
		l.report(r)
	default: // what has stopped the load is told once
		l.Summary.NotRun++
		l.rejects.add(r, "not run")
	}
	if r.share > 0 {
		l.Progress(min(r.share, 1))
	}
}

func (l *loader) report(r *row) {
	reason := client.OneLine(r.err.Error())
	l.Failure(r.where + ": " + reason)
	l.rejects.add(r, reason)
}

// A meter tells what share of a file has been read.
type meter struct {
	files.Counter
	size int64
}

func (m *meter) share() float64 {
	if m.size == 0 {
		return 0
	}
	return float64(m.Count) / float64(m.size)
}
