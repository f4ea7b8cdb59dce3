package testenv

import (
	"bytes"
	"slices"
)

// A Counter counts a text in a stream, also where it spans two writes.
type Counter struct {
	Count int

	text, tail []byte
}

// NewCounter returns a counter of text.
func NewCounter(text string) *Counter {
	return &Counter{text: []byte(text)}
}

func (c *Counter) Write(data []byte) (int, error) {
	overlap := len(c.text) - 1
	c.tail = append(c.tail, data[:min(len(data), overlap)]...)
	c.Count += bytes.Count(c.tail, c.text) + bytes.Count(data, c.text)
	if len(data) > overlap {
		c.tail = append(c.tail, data[len(data)-overlap:]...)
	}
	c.tail = slices.Delete(c.tail, 0, max(0, len(c.tail)-overlap))
	return len(data), nil
}
