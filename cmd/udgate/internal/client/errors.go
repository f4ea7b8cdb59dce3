package client

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/ldapwire"
)

// ErrUnknown marks an update that may have been made.
var ErrUnknown = errors.New("outcome unknown")

// unknown is an ErrUnknown with its cause, which is all that matters of a read.
type unknown struct{ cause error }

func (u unknown) Error() string   { return ErrUnknown.Error() + ": " + u.cause.Error() }
func (u unknown) Unwrap() []error { return []error{ErrUnknown, u.cause} }

// A Refusal is the failure of one piece of work, which has changed nothing. Other
// work may go on.
type Refusal struct {
	// Code is the server's. It is zero if the server was not asked.
	Code   ldapwire.ResultCode
	Reason string
	// Index is that of the update at fault, among those of a transaction.
	Index int
}

func (r *Refusal) Error() string { return r.Reason }

// Refuse returns a Refusal that no server has given.
func Refuse(format string, values ...any) error {
	return &Refusal{Reason: fmt.Sprintf(format, values...)}
}

// IsRefusal reports whether err is a Refusal: with one of these codes, if any are given.
func IsRefusal(err error, codes ...ldapwire.ResultCode) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	return ok && (len(codes) == 0 || slices.Contains(codes, refusal.Code))
}

// errorOf returns nil for a response that is a success.
func errorOf(r dsmlreply.Response) error {
	detail, isUnknown := strings.CutPrefix(r.Diagnostic, ErrUnknown.Error())
	switch {
	case r.ErrorType == "" && r.Code == ldapwire.Success:
		return nil
	case isUnknown && (r.ErrorType != "" || r.Code == ldapwire.Other):
		return unknown{errors.New(OneLine(strings.TrimLeft(detail, ": ")))}
	case r.ErrorType == string(dsml.MalformedRequest), r.ErrorType == "" && r.Code != ldapwire.Unavailable && r.Code != ldapwire.Busy:
		return &Refusal{Code: r.Code, Reason: Describe(r)}
	}
	return errors.New(Describe(r))
}

// LeftOut returns what the gateway says that it has left out of a search's results, or "".
func LeftOut(r dsmlreply.Response) string {
	if at := strings.Index(r.Diagnostic, "[left out"); at >= 0 && r.Name == "searchResponse" {
		return OneLine(r.Diagnostic[at:])
	}
	return ""
}

// Describe gives a response's result or error in one line.
func Describe(r dsmlreply.Response) string {
	name := r.ErrorType
	if name == "" {
		name = r.Code.String()
	}
	return strings.TrimSuffix(name+": "+OneLine(r.Diagnostic), ": ")
}

// OneLine keeps a server's or a file's text from breaking a comment or a terminal.
func OneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
