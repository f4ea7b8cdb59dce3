package files

import (
	"bufio"
	"compress/gzip"
	"errors"
	"io"
	"os"
)

// Open opens a file, or standard input for "-". size is 0 if it is not known.
func Open(path string) (file *os.File, size int64, err error) {
	file = os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, 0, err
		}
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	return file, size, nil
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
