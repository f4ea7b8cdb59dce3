package files

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
)

// Open opens a file, or standard input for "-". size is 0 if it is not known.
// Once ctx has ended, a pipe whose writer stops or falls silent gives an error.
func Open(ctx context.Context, path string) (_ io.ReadSeekCloser, size int64, err error) {
	file := os.Stdin
	if path != "-" { // a named pipe opens only once it has a writer
		if file, err = awaitWriter(ctx, func() (*os.File, error) { return os.Open(path) }); err != nil {
			return nil, 0, err
		}
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file, info.Size(), nil
	}
	return &pipe{ReadSeekCloser: file, ctx: ctx, buffer: make([]byte, 64<<10)}, 0, nil
}

// Decompressed tells gzip by its first bytes, with which no LDIF starts.
func Decompressed(r io.Reader) (io.Reader, error) {
	in := bufio.NewReaderSize(r, 64<<10)
	start, err := in.Peek(2)
	switch {
	case string(start) == "\x1f\x8b":
		return gzip.NewReader(in)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	}
	return in, nil
}
