package reply

import "sync"

// ChunkSize is how much of a reply is gathered before it is sent or held.
const ChunkSize = 64 << 10

// A Buffer is memory in which a part of a reply is put together.
type Buffer struct {
	Bytes []byte
}

var buffers = sync.Pool{New: func() any { return new(Buffer) }}

// NewBuffer returns an empty buffer. Recycle it after use.
func NewBuffer() *Buffer {
	return buffers.Get().(*Buffer)
}

// Recycle keeps b for another reply, unless it is larger than one gets for nothing.
func (b *Buffer) Recycle() {
	if cap(b.Bytes) <= small {
		b.Bytes = b.Bytes[:0]
		buffers.Put(b)
	}
}
