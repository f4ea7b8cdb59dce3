package load

import (
	"cmp"
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"

	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A batch is closed at so many records or bytes. The first is small, so that a bad file is
// told of at once.
const (
	smallBatch, largeBatch = 500, 4000
	maxBatchBytes          = 4 << 20
)

// Options say what is done to each record, and what follows a failure.
type Options struct {
	Continue                 bool
	Drop                     []string  // attributes to leave out
	Sealer                   *Sealer   // nil if no attribute is sensitive
	Failures, Rejects, Notes io.Writer // each may be nil
}

// item is one record of the file.
type item struct {
	ldif.Record
	prepared directory.Imported
	removed  dump.Removed
	problem  error // why it cannot be run
}

type loader struct {
	*directory.Directory
	caller  *frontend.Identity
	goOn    bool
	sealer  *Sealer
	cleaner dump.Cleaner
	report

	// stride is the most records of the next commit. After one that was cut short, as by
	// conflicts, it is that one's length. It then doubles from commit to commit.
	stride int

	waiting   dump.Waiting
	hasSuffix bool
	stopped   context.Context // done when no more records are to be run
	stop      context.CancelFunc
	err       error // what stopped it, if not a record's own failure
}

// File runs the records of text. An error says why it could not go on; the
// summary and the rejects still cover all that could be read.
func File(ctx context.Context, d *directory.Directory, caller *frontend.Identity, text io.Reader, options Options) (Summary, error) {
	l := &loader{Directory: d, caller: caller, goOn: options.Continue, sealer: options.Sealer, cleaner: d.Cleaner(options.Drop), report: newReport(options), stride: largeBatch}
	l.stopped, l.stop = context.WithCancel(context.Background())
	defer l.stop()

	// One batch is read and checked while the one before it is committed.
	batches := make(chan []item, 1)
	var readErr error
	go func() {
		defer close(batches)
		for records, most := ldif.NewReader(text), smallBatch; readErr == nil; most = largeBatch {
			var batch []item
			batch, readErr = l.read(records, most)
			batches <- batch
		}
	}()
	for batch := range batches {
		l.take(ctx, batch)
	}
	l.settle(ctx)
	if errors.Is(readErr, io.EOF) {
		readErr = nil
	}
	l.notes.Finish(cmp.Or(options.Notes, io.Discard), "line")
	return l.Summary, errors.Join(l.err, readErr, l.rejects.Flush())
}

func (l *loader) read(records *ldif.Reader, most int) (batch []item, err error) {
	batch = make([]item, 0, most)
	for size := 0; len(batch) < most && size < maxBatchBytes && err == nil; {
		var record ldif.Record
		record, err = records.Next()
		if bad, ok := errors.AsType[*ldif.Error](err); ok {
			record.Line = bad.Line
			batch, err = append(batch, item{Record: record, problem: bad}), nil
		} else if err == nil {
			batch = append(batch, item{Record: record})
		}
		size += len(record.Raw)
	}
	l.check(batch)
	return batch, err
}

// check makes those checks of a batch that need no store, on every processor.
func (l *loader) check(batch []item) {
	var checking sync.WaitGroup
	for part := range slices.Chunk(batch, 1+len(batch)/runtime.GOMAXPROCS(0)) {
		checking.Go(func() {
			for i, it := range part {
				if it.problem == nil {
					part[i] = l.newItem(it.Record)
				}
			}
		})
	}
	checking.Wait()
}

func (l *loader) newItem(record ldif.Record) item {
	it := item{Record: record}
	if it.problem = l.sealer.checkNames(record.Op); it.problem != nil {
		it.Op = nil // so that its DN is not printed
		return it
	}
	if it.removed = l.cleaner.Clean(record.Op); it.runs() && l.stopped.Err() == nil {
		it.prepared, it.problem = l.prepare(record)
	}
	return it
}

// runs reports whether the item is to go into a commit.
func (it item) runs() bool { return it.problem == nil && !it.removed.Entry }

// prepare takes an assertion as text too, as the gateway does.
func (l *loader) prepare(record ldif.Record) (_ directory.Imported, err error) {
	for i, c := range record.Controls {
		if text := ldapext.FilterText(c.Value); c.Type == ldapext.OIDAssertion && text != "" {
			if record.Controls[i].Value, err = ldapext.EncodeAssertion(text, ldapwire.DefaultMaxFilterDepth); err != nil {
				return directory.Imported{}, result.Errorf(ldapwire.ProtocolError, "the control %s: %v", c.Type, err)
			}
		}
	}
	if err := l.sealer.seal(record); err != nil {
		return directory.Imported{}, err
	}
	return l.PrepareImport(l.caller, record.Op, record.Controls)
}

// run commits the start of a batch, accounts for those records in order, and returns
// their number. It ends where the commit is full, or a change record follows an entry that waits.
func (l *loader) run(ctx context.Context, batch []item, mayWait bool) int {
	if ctx.Err() != nil && l.stopped.Err() == nil {
		l.abort(errors.New("interrupted"))
	}
	// A commit is seen through, so that an interruption leaves no outcome unknown.
	refusals, err := l.commit(context.WithoutCancel(ctx), batch, mayWait)
	if err != nil {
		l.abort(err)
	}
	for i, it := range batch {
		switch {
		case it.runs() && len(refusals) > 0 && errors.Is(err, store.ErrOutcomeUnknown):
			refusals = refusals[1:]
			l.unknown(it)
		case it.runs() && len(refusals) > 0 && err == nil:
			it.problem, refusals = refusals[0], refusals[1:]
			l.conclude(it, mayWait)
		case l.stopped.Err() != nil:
			l.skip(it)
		case it.runs():
			return i
		default:
			l.conclude(it, false)
		}
	}
	return len(batch)
}

func (l *loader) conclude(it item, mayWait bool) {
	if mayWait && it.prepared.LacksParent(it.problem) {
		l.putAside(it)
		return
	}
	if l.account(it); it.problem != nil && !l.goOn {
		l.stop()
	}
}

// commit returns the refusal, or nil, of each record that it has run.
func (l *loader) commit(ctx context.Context, batch []item, mayWait bool) ([]error, error) {
	if l.stopped.Err() != nil {
		return nil, nil
	}
	records := make([]directory.Imported, 0, min(len(batch), l.stride))
	for _, it := range batch {
		if it.problem != nil && !l.goOn || len(records) == l.stride {
			break
		}
		if !it.runs() {
			continue
		}
		if !l.hasSuffix && !l.IsSuffix(it.Op) {
			if err := l.CreateSuffix(ctx, l.caller); err != nil {
				return nil, err
			}
		}
		l.hasSuffix, records = true, append(records, it.prepared)
	}
	refusals, err := l.Import(ctx, l.caller, records, directory.ImportRules{GoOn: l.goOn, ParentsMayFollow: mayWait})
	if l.stride = min(2*l.stride, largeBatch); len(refusals) < len(records) {
		l.stride = len(refusals)
	}
	return refusals, err
}

func (l *loader) abort(err error) {
	l.err = cmp.Or(l.err, err)
	l.stop()
}
