package load

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A batch is closed at either limit.
const (
	maxBatchRecords = 500
	maxBatchBytes   = 4 << 20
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

	hasSuffix bool
	stopped   context.Context // done when no more records are to be run
	stop      context.CancelFunc
	err       error // what stopped it, if not a record's own failure
}

// File runs the records of text. An error says why it could not go on; the
// summary and the rejects still cover all that could be read.
func File(ctx context.Context, d *directory.Directory, caller *frontend.Identity, text io.Reader, options Options) (Summary, error) {
	l := &loader{Directory: d, caller: caller, goOn: options.Continue, sealer: options.Sealer, cleaner: d.Cleaner(options.Drop), report: newReport(options)}
	l.stopped, l.stop = context.WithCancel(context.Background())
	defer l.stop()

	// One batch is read and checked while the one before it is committed.
	batches := make(chan []item, 1)
	var readErr error
	go func() {
		defer close(batches)
		for records := ldif.NewReader(text); readErr == nil; {
			var batch []item
			batch, readErr = l.read(records)
			batches <- batch
		}
	}()
	for batch := range batches {
		l.run(ctx, batch)
	}
	if errors.Is(readErr, io.EOF) {
		readErr = nil
	}
	l.notes.Finish(cmp.Or(options.Notes, io.Discard), "line")
	return l.Summary, errors.Join(l.err, readErr, l.rejects.Flush())
}

func (l *loader) read(records *ldif.Reader) (batch []item, err error) {
	for size := 0; len(batch) < maxBatchRecords && size < maxBatchBytes; {
		record, err := records.Next()
		it := item{Record: record}
		if bad, ok := errors.AsType[*ldif.Error](err); ok {
			it.Line, it.problem = bad.Line, bad
		} else if err != nil {
			return batch, err
		} else if it.problem = l.sealer.checkNames(record.Op); it.problem != nil {
			it.Op = nil // so that its DN is not printed
		} else if l.stopped.Err() == nil {
			it.removed = l.cleaner.Clean(record.Op)
			it.prepared, it.problem = l.prepare(record)
		}
		batch, size = append(batch, it), size+len(record.Raw)
	}
	return batch, nil
}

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

// run commits a batch, and accounts for its records in the order of the file.
func (l *loader) run(ctx context.Context, batch []item) {
	if ctx.Err() != nil && l.stopped.Err() == nil {
		l.abort(errors.New("interrupted"))
	}
	// A commit is seen through, so that an interruption leaves no outcome unknown.
	refusals, err := l.commit(context.WithoutCancel(ctx), batch)
	if err != nil {
		l.abort(err)
	}
	for _, it := range batch {
		switch {
		case it.problem == nil && errors.Is(err, store.ErrOutcomeUnknown):
			l.unknown(it)
		case l.stopped.Err() != nil:
			l.skip(it)
		default:
			if it.problem == nil {
				it.problem, refusals = refusals[0], refusals[1:]
			}
			if l.account(it); it.problem != nil && !l.goOn {
				l.stop()
			}
		}
	}
}

// commit returns the refusal, or nil, of each record that it has run.
func (l *loader) commit(ctx context.Context, batch []item) ([]error, error) {
	if l.stopped.Err() != nil {
		return nil, nil
	}
	var records []directory.Imported
	for _, it := range batch {
		if it.problem != nil && !l.goOn {
			break
		}
		if it.problem != nil {
			continue
		}
		if !l.hasSuffix && !l.IsSuffix(it.Op) {
			if err := l.CreateSuffix(ctx, l.caller); err != nil {
				return nil, err
			}
		}
		l.hasSuffix, records = true, append(records, it.prepared)
	}
	return l.Import(ctx, l.caller, records, l.goOn)
}

func (l *loader) abort(err error) {
	l.err = err
	l.stop()
}
