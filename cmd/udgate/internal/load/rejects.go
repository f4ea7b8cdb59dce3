package load

import (
	"bufio"
	"fmt"
	"io"
)

// A RejectsFile is new and empty.
type RejectsFile interface {
	io.Writer
	io.WriterAt
}

// rejects writes what did not succeed in the input's own form, so that it can be mended
// and loaded again.
type rejects struct {
	// head returns the start of a table that has that many rows. It is nil for LDIF,
	// which has no header, and has room for the reason in a comment.
	head func(rows int) string

	file RejectsFile
	out  *bufio.Writer // it keeps its first error for close
	rows int
}

func (r *rejects) begin(file RejectsFile) {
	if r.file, r.out = file, bufio.NewWriter(io.Discard); file != nil {
		r.out.Reset(file)
	}
	if r.head != nil {
		_, _ = r.out.WriteString(r.head(0))
	}
}

func (r *rejects) add(rejected *row, reason string) {
	if r.rows++; r.head == nil {
		fmt.Fprintf(r.out, "# %s: %s\n", rejected.where, reason)
	}
	_, _ = r.out.WriteString(rejected.text)
}

func (r *rejects) close() error {
	err := r.out.Flush()
	if err == nil && r.file != nil && r.head != nil {
		_, err = r.file.WriteAt([]byte(r.head(r.rows)), 0)
	}
	if err != nil {
		return fmt.Errorf("writing the rejects: %w", err)
	}
	return nil
}
