package files

import "io"

// A Counter counts the bytes that have been read through it.
type Counter struct {
	io.Reader
	Count int64
}

func (c *Counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.Count += int64(n)
	return n, err
}
