package send

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
)

// maxBatchBytes keeps a batch well inside a gateway's default body_size.
const maxBatchBytes = 8 << 20

// Options say where a file goes, and where its results go.
type Options struct {
	client.Endpoint

	// BatchSize is the most requests in one batch.
	BatchSize int
	// Continue goes on after a failure. A DSML file can ask for that itself.
	Continue bool
	// Atomic sends the whole file as one transaction. A DSML file can ask too.
	Atomic bool
	// Drop names attributes that are to be left out of the entries of an LDIF file.
	Drop []string

	// Entries gets what searches find, as LDIF.
	Entries io.Writer
	// Failures gets a line for each request that failed, and at the end says what was
	// dropped, and warns of what a failure has left behind.
	Failures io.Writer
	// Rejects, if not nil, gets every request that did not succeed.
	Rejects io.Writer
	// Progress, if not nil, is told the share of the file that is done.
	Progress func(share float64)
}

// A Summary counts each request of the file once.
type Summary struct {
	Succeeded, Failed, Unknown, NotRun int
}

func (s Summary) String() string {
	return fmt.Sprintf("%d succeeded, %d failed, %d with an unknown outcome, %d not run", s.Succeeded, s.Failed, s.Unknown, s.NotRun)
}

type sender struct {
	Options
	Summary
	in      input
	rejects rejects
	server  server
	notes   dump.Notes

	pending      []item
	pendingBytes int
	// window is the most requests in the next batch. It shrinks while entries that lack
	// their parents end batches early, since what follows each must be sent again.
	window   int
	waiting  dump.Waiting
	settling bool // the entries that waited are having their last turn
	stopped  bool
	err      error // what stopped it, if not a request's own failure
}

// File sends the requests in r, whose size may be given as 0. An error says why
// it could not go on; the summary and the rejects still cover the whole file.
func File(ctx context.Context, r io.Reader, size int64, options Options) (Summary, error) {
	in, err := readInput(r, size)
	if err != nil {
		return Summary{}, err
	}
	if in.isDSML && len(options.Drop) > 0 {
		return Summary{}, errors.New("--drop-attribute is for LDIF, and this is DSML")
	}
	in.atomic = in.atomic || options.Atomic
	in.template.Resume = !in.atomic && (in.template.Resume || options.Continue)
	s := &sender{Options: options, in: in, window: options.BatchSize}
	s.rejects, s.server.post = newRejects(options.Rejects, &s.in), s.postApart
	for it, err := range in.items {
		if err != nil {
			// An earlier cause to stop must not hide that the rejects lack the rest.
			s.stopped, s.err = true, errors.Join(s.err, fmt.Errorf("the file is cut off or damaged: %w", err))
			break
		}
		s.take(ctx, it)
	}
	s.settle(ctx)
	s.notes.Finish(s.Failures, in.unit())
	return s.Summary, errors.Join(s.err, s.rejects.close())
}

func (s *sender) take(ctx context.Context, it item) {
	add := s.addOf(it)
	if add != nil && !s.stopped && s.takeEntry(ctx, &it, add) {
		return
	}
	followsEntry := !s.waiting.Empty() || len(s.pending) > 0 && s.addOf(s.pending[len(s.pending)-1]) != nil
	if add == nil && it.request.Op != nil && followsEntry && !s.in.atomic {
		s.settle(ctx)
	}
	if it.problem == nil && !s.in.isDSML {
		it.size, it.problem = check(it.request)
	}
	if it.problem != nil {
		s.stopped = s.stopped || s.in.atomic
		s.flush(ctx)
		s.fail(&s.Failed, it, it.problem.Error())
		return
	}
	if !s.in.atomic && (len(s.pending) >= s.BatchSize || s.pendingBytes+it.size > maxBatchBytes) {
		s.flush(ctx)
	}
	s.pending, s.pendingBytes = append(s.pending, it), s.pendingBytes+it.size
}

func (s *sender) flush(ctx context.Context) {
	items := s.pending
	s.pending, s.pendingBytes = nil, 0
	if s.in.atomic {
		s.putParentsFirst(items)
		s.window = len(items)
	}
	for len(items) > 0 {
		if ctx.Err() != nil {
			s.stop(errors.New("interrupted"))
		}
		if s.stopped {
			s.skip(items...)
			return
		}
		batch := items[:min(s.window, len(items))]
		done := s.run(ctx, batch)
		if done < len(batch) {
			s.window = done
		}
		items, s.window = items[done:], min(2*s.window, s.BatchSize)
	}
}

func (s *sender) skip(items ...item) {
	for _, it := range items {
		s.NotRun++
		s.notes.Missed(it.request.Op)
		s.rejects.add(it, "not run")
	}
}

// run posts a batch and accounts for its responses. It returns the number of items
// that are done with. The others followed an entry that now waits, and were not run.
func (s *sender) run(ctx context.Context, items []item) int {
	all := len(items)
	batch := s.in.template
	for _, it := range items {
		batch.Requests = append(batch.Requests, it.request)
	}
	reply, err := s.Post(ctx, s.in.blocks(), batch)
	if errors.Is(err, client.ErrUnknown) {
		for _, it := range items {
			s.Unknown++
			s.notes.Missed(it.request.Op)
			s.rejects.add(it, client.ErrUnknown.Error())
		}
		items = nil
	}
	responses := reply.Responses
	if err == nil {
		responses, err = opening(responses, batch.Auth != nil)
	}
	if err != nil {
		s.stop(err)
		s.skip(items...)
		return all
	}
	for i, it := range items {
		switch _, abandon := it.request.Op.(*ldapwire.AbandonRequest); {
		case abandon && !s.stopped:
			s.Succeeded++
		case abandon, len(responses) == 0:
			s.skip(it)
		case s.putAside(it, responses[0]):
			if responses = responses[1:]; !batch.Resume {
				return i + 1
			}
		default:
			s.account(it, responses[0])
			responses = responses[1:]
		}
		if s.Progress != nil && !s.settling {
			s.Progress(min(it.share, 1))
		}
	}
	return all
}

// opening returns the error of a batch that was refused as a whole, or else its
// responses after that to the authRequest.
func opening(responses []dsmlreply.Response, hasAuth bool) ([]dsmlreply.Response, error) {
	if len(responses) == 0 {
		return nil, nil
	}
	first := responses[0]
	switch errorType := dsml.ErrorType(first.ErrorType); {
	case errorType == dsml.AuthenticationFailed, errorType == dsml.MalformedRequest, errorType == dsml.UnresolvableURI,
		hasAuth && (errorType != "" || first.Code != ldapwire.Success):
		return nil, errors.New(client.Describe(first))
	case hasAuth:
		return responses[1:], nil
	}
	return responses, nil
}

func (s *sender) account(it item, r dsmlreply.Response) {
	entries := ldif.NewWriter(s.Entries)
	for _, entry := range r.Entries {
		if err := entries.WriteEntry(entry.DN, entry.Attributes); err != nil {
			s.stop(err)
		}
	}
	switch {
	case r.ErrorType == string(dsml.NotAttempted):
		s.skip(it)
	case r.ErrorType == string(dsml.CouldNotConnect): // the rest would fare no better
		s.stop(errors.New(client.Describe(r)))
		s.skip(it)
	case r.ErrorType != "" && strings.HasPrefix(r.Diagnostic, client.ErrUnknown.Error()):
		s.fail(&s.Unknown, it, client.Describe(r))
	case r.ErrorType != "", dsml.IsFailure(r.Code), r.Code == ldapwire.Referral: // which means that it was not done here
		s.fail(&s.Failed, it, client.Describe(r))
	case client.LeftOut(r) != "":
		s.fail(&s.Failed, it, "the result is incomplete: "+client.LeftOut(r))
	default:
		if s.succeed(it); r.Code != ldapwire.Success { // the answer to a compare
			fmt.Fprintf(s.Entries, "# %s: %v\n\n", s.in.place(it), r.Code)
		}
	}
}

func (s *sender) succeed(it item) {
	s.Succeeded++
	s.notes.Succeeded(it.where, it.request.Op, it.removed)
}

func (s *sender) fail(count *int, it item, reason string) {
	*count++
	s.notes.Missed(it.request.Op)
	s.rejects.add(it, reason)
	if name, dn := activity.Describe(it.request.Op); it.request.Op != nil {
		reason = fmt.Sprintf("%s %q: %s", name, dn, reason)
	}
	fmt.Fprintf(s.Failures, "%s: %s\n", s.in.place(it), reason)
	s.stopped = s.stopped || !s.in.template.Resume
}

func (s *sender) stop(err error) {
	if s.stopped = true; s.err == nil {
		s.err = err
	}
}
