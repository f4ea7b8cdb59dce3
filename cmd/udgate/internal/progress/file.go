package progress

import (
	"io"

	"github.com/schollz/progressbar/v3"
)

// A meter moves a progress bar by the bytes that pass.
type meter struct {
	Bar  Bar
	done int64
}

// newMeter takes a size of 0 for one that is not known.
func newMeter(description string, size int64) meter {
	if size == 0 {
		size = -1
	}
	return meter{Bar: New(description, size, progressbar.OptionShowBytes(true), progressbar.OptionShowCount())}
}

func (m *meter) count(n int, err error) (int, error) {
	m.done += int64(n)
	m.Bar.Set(m.done)
	return n, err
}

// A Reader is a file whose reading moves a bar. A Seek leaves the bar where it is.
type Reader struct {
	io.ReadSeeker
	meter
}

// NewReader gives file a bar. It takes a size of 0 for one that is not known.
func NewReader(description string, file io.ReadSeeker, size int64) *Reader {
	return &Reader{file, newMeter(description, size)}
}

func (r *Reader) Read(p []byte) (int, error) { return r.count(r.ReadSeeker.Read(p)) }

// A Writer is a file whose writing moves a bar.
type Writer struct {
	file io.Writer
	meter
}

// NewWriter gives file a bar that counts its bytes.
func NewWriter(description string, file io.Writer) *Writer {
	return &Writer{file, newMeter(description, 0)}
}

func (w *Writer) Write(p []byte) (int, error) { return w.count(w.file.Write(p)) }
