package ldif

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/udgate/udgate/ldapwire"
)

// MaxRecordSize bounds the text of one record, in bytes. It leaves room for
// the largest LDAP message, of 16 MiB, in base64.
const MaxRecordSize = 32 << 20

// Record is one entry or one change.
type Record struct {
	Line int // of its "dn:", counted from 1

	// Op is an *AddRequest (for an entry too), *ModifyRequest, *ModifyDNRequest
	// or *DeleteRequest.
	Op       ldapwire.Op
	Controls []ldapwire.Control

	// Raw is the record as it was written, with its comments, for a rejects
	// file. It ends with a newline; the empty line after it is not included.
	Raw string
}

// Error is a fault in one record. Reading can go on with the next.
type Error struct {
	Line   int
	Reason string // never quotes a value
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Reason) }

func errorAt(line int, format string, args ...any) error {
	return &Error{Line: line, Reason: fmt.Sprintf(format, args...)}
}

// Reader reads records one at a time.
type Reader struct {
	source io.Reader
	in     *bufio.Reader // made at the first read, so that NewReader never blocks
	line   int           // lines read so far
	buffer []byte
	err    error // what ended the input
}

// NewReader returns a Reader of LDIF in UTF-8 or UTF-16.
func NewReader(r io.Reader) *Reader { return &Reader{source: r} }

// Next returns the next record, or io.EOF after the last.
//
// For a bad record it returns an [*Error], and a Record with only Line and Raw
// set; Raw is empty if the record is over [MaxRecordSize]. Any other error
// comes from the underlying reader, and is final.
func (r *Reader) Next() (Record, error) {
	record, fields, err := r.next()
	if err == nil {
		record.Op, record.Controls, err = parseRecord(fields)
	}
	return record, err
}

// Reread returns a record that Next has returned before, from its Line and Raw.
func Reread(line int, raw string) (record Record, err error) {
	record = Record{Line: line, Raw: raw}
	fields, err := parseFields(raw, line)
	if err == nil {
		fields, err = dropFraming(fields)
	}
	if err != nil || len(fields) == 0 {
		return record, cmp.Or(err, errorAt(line, "the text has no record"))
	}
	record.Op, record.Controls, err = parseRecord(fields)
	return record, err
}

// NextFields is Next for those who need the line of each value: it returns the
// fields of the next record without interpreting them.
func (r *Reader) NextFields() ([]Field, error) {
	_, fields, err := r.next()
	return fields, err
}

func (r *Reader) next() (Record, []Field, error) {
	for {
		record, err := r.paragraph()
		if err != nil {
			return record, nil, err
		}
		fields, err := parseFields(record.Raw, record.Line)
		if len(fields) > 0 {
			record.Line = fields[0].Line
		}
		if err == nil {
			fields, err = dropFraming(fields)
		}
		if err != nil {
			return record, nil, err
		}
		if len(fields) > 0 {
			record.Line = fields[0].Line
			return record, fields, nil
		}
	}
}

// paragraph reads up to the next empty line, and sets Line and Raw.
func (r *Reader) paragraph() (Record, error) {
	if r.in == nil {
		r.in = bufio.NewReaderSize(Decode(r.source), 64<<10)
	}
	r.buffer = r.buffer[:0]
	first, tooLarge := r.line+1, false
	for r.err == nil {
		start := len(r.buffer)
		blank := r.appendLine()
		if blank && start == 0 {
			r.buffer, first = r.buffer[:0], r.line+1
			continue
		}
		if blank && !r.continuesAfter(r.buffer[start:]) {
			r.buffer = r.buffer[:start]
			break
		}
		if len(r.buffer) > MaxRecordSize {
			tooLarge, r.buffer = true, r.buffer[:1] // keep reading to its end
		}
	}
	switch {
	case r.err != nil && (!errors.Is(r.err, io.EOF) || len(r.buffer) == 0):
		return Record{}, r.err // what was read before a failure may be half a record
	case tooLarge:
		return Record{Line: first}, errorAt(first, "the record is larger than the limit of %d MiB", MaxRecordSize>>20)
	}
	return Record{Line: first, Raw: string(r.buffer)}, nil
}

// appendLine adds a line and its newline to the buffer, as far as the limit
// allows, and reports whether it has only white space.
func (r *Reader) appendLine() (blank bool) {
	r.line++
	for blank = true; ; {
		chunk, err := r.in.ReadSlice('\n')
		blank = blank && len(bytes.TrimLeft(chunk, " \t\r\n")) == 0
		if len(r.buffer) <= MaxRecordSize {
			r.buffer = append(r.buffer, chunk...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if r.err = err; err != nil {
			r.buffer = append(r.buffer, '\n')
		}
		return blank
	}
}

// continuesAfter decides about a line of only white space. To RFC 2849 it
// continues a value; from an editor it is an empty line with stray blanks.
// It is a continuation if the record plainly goes on after it.
func (r *Reader) continuesAfter(blankLine []byte) bool {
	if r.err != nil || len(blankLine) == 0 || blankLine[0] != ' ' {
		return false
	}
	next, err := r.in.Peek(len("version:"))
	if err != nil && !errors.Is(err, io.EOF) {
		r.err = err
	}
	next = bytes.ToLower(next)
	for _, start := range []string{"dn:", "#", "version:", "search:", "\n", "\r"} {
		if bytes.HasPrefix(next, []byte(start)) {
			return false
		}
	}
	return len(bytes.TrimSpace(next)) > 0
}
