package simfile

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/internal/ldif"
)

// startSize is how much of a file decides its form, and must hold its header.
const startSize = 64 << 10

// A File is the text of a file, in UTF-8 if it said that it was Unicode.
type File struct {
	*bufio.Reader
	start  string
	marked bool // it had a byte-order mark
}

// Open undoes compression and UTF-16.
func Open(r io.Reader) (*File, error) {
	plain, err := files.Decompressed(r)
	if err != nil {
		return nil, Explain(err)
	}
	raw := bufio.NewReader(plain)
	first, err := raw.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, Explain(err)
	}
	if string(first) == "PK\x03\x04" || string(first) == "\xd0\xcf\x11\xe0" {
		return nil, errors.New("it is a spreadsheet or a ZIP archive: save it as CSV, or unpack it")
	}
	f := &File{marked: len(first) > 0 && first[0] >= 0xef}
	f.Reader = bufio.NewReaderSize(ldif.Decode(raw), startSize)
	start, err := f.Peek(startSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, Explain(err)
	}
	f.start = string(start)
	return f, nil
}

// Explain gives the cause of an error in reading a file.
func Explain(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum) || errors.Is(err, gzip.ErrHeader) {
		return fmt.Errorf("it is cut off or damaged: %w", err)
	}
	return err
}

var (
	lineEnd      = regexp.MustCompile(`\r\n|\r|\n`)
	beforeRecord = regexp.MustCompile(`(?i)^(#|\s|$|version: *1\s*$)`)
)

// IsLDIF reports whether the first thing in the file, after comments, is a DN.
func (f *File) IsLDIF() bool {
	for line := range strings.Lines(f.start) {
		if !beforeRecord.MatchString(line) {
			return strings.HasPrefix(strings.ToLower(line), "dn:")
		}
	}
	return false
}
