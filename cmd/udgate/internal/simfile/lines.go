package simfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
)

// longestRow bounds a row, in bytes.
const longestRow = 256 << 10

// lines reads lines that end in LF, CRLF or CR.
type lines struct {
	in     *bufio.Reader
	number int // of the line that was read last
	buffer []byte
}

// next returns a line with its end, or io.EOF. A line that an error cuts short is not returned.
func (l *lines) next() (string, error) {
	for l.buffer = l.buffer[:0]; len(l.buffer) < longestRow; {
		c, err := l.in.ReadByte()
		if errors.Is(err, io.EOF) && len(l.buffer) > 0 {
			l.number++
			return string(l.buffer), nil
		}
		if err != nil {
			return "", Explain(err)
		}
		if l.buffer = append(l.buffer, c); c == '\r' {
			following, err := l.in.Peek(1)
			if err != nil && !errors.Is(err, io.EOF) {
				return "", Explain(err)
			}
			if string(following) == "\n" {
				continue
			}
		}
		if c == '\r' || c == '\n' {
			l.number++
			return string(l.buffer), nil
		}
	}
	return "", fmt.Errorf("row %d has over %d KiB: is this a list of SIMs?", l.number+1, longestRow>>10)
}

// withoutEnd also removes the Ctrl-Z with which DOS ends a file.
func withoutEnd(line string) string {
	return strings.TrimRight(line, "\r\n\x1a")
}
