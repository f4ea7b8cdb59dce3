package progress

import (
	"os"

	"github.com/schollz/progressbar/v3"
)

// A File moves a progress bar by the bytes that pass.
type File struct {
	file *os.File
	Bar  Bar
	done int64
}

// Meter gives file a bar. It takes a size of 0 for one that is not known.
func Meter(description string, file *os.File, size int64) *File {
	if size == 0 {
		size = -1
	}
	return &File{file: file, Bar: New(description, size, progressbar.OptionShowBytes(true), progressbar.OptionShowCount())}
}

func (m *File) Read(p []byte) (int, error)  { return m.count(m.file.Read(p)) }
func (m *File) Write(p []byte) (int, error) { return m.count(m.file.Write(p)) }

// Seek leaves the bar where it is.
func (m *File) Seek(offset int64, whence int) (int64, error) {
	return m.file.Seek(offset, whence)
}

func (m *File) count(n int, err error) (int, error) {
	m.done += int64(n)
	m.Bar.Set(m.done)
	return n, err
}
