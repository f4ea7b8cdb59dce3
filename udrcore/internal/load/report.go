package load

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// endsInSpace finds what an editor does not show: a space at the end of a line
// that no other continues.
var endsInSpace = regexp.MustCompile(`(?m) \r?\n(\z|[^ ])`)

// Summary counts each record of the file once.
type Summary struct{ Succeeded, Failed, Unknown, NotRun int }

// report writes what did not succeed as it was given, each under a comment with
// the reason, so that it can be mended and imported again.
type report struct {
	Summary
	notes    dump.Notes
	failures io.Writer
	rejects  *bufio.Writer // it keeps its first error for Flush
}

func newReport(options Options) report {
	return report{failures: cmp.Or(options.Failures, io.Discard), rejects: bufio.NewWriter(cmp.Or(options.Rejects, io.Discard))}
}

func (r *report) account(it item) {
	if it.problem == nil {
		r.Succeeded++
		r.notes.Succeeded(it.Line, it.Op, it.removed)
		return
	}
	r.Failed++
	reason := describe(it.problem)
	if result.Of(it.problem).Code == ldapwire.InvalidAttributeSyntax && endsInSpace.MatchString(it.Raw) {
		reason += "; a line of the record ends in a space, which is part of its value"
	}
	r.reject(it, reason)
	if it.Op != nil {
		name, dn := activity.Describe(it.Op)
		reason = fmt.Sprintf("%s %q: %s", name, dn, reason)
	}
	fmt.Fprintf(r.failures, "line %d: %s\n", it.Line, reason)
}

func (r *report) unknown(it item) {
	r.Unknown++
	r.reject(it, "outcome unknown")
}

func (r *report) skip(it item) {
	r.NotRun++
	r.reject(it, "not run")
}

func (r *report) reject(it item, reason string) {
	r.notes.Missed(it.Op)
	fmt.Fprintf(r.rejects, "# line %d: %s\n%s\n", it.Line, reason, it.Raw)
}

// describe returns one line, which can break neither a comment nor a terminal.
func describe(problem error) string {
	if bad, ok := errors.AsType[*ldif.Error](problem); ok {
		return bad.Reason
	}
	return strings.Join(strings.FieldsFunc(fmt.Sprintf("%v: %v", result.Of(problem).Code, problem), unicode.IsControl), " ")
}
