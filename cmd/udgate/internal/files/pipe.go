package files

import (
	"context"
	"errors"
	"io"
	"time"
)

const (
	// writerPatience is how long an interrupted command waits for a silent writer.
	writerPatience = time.Second
	// signalDelay is how much later than the end of a pipe the Ctrl-C that caused it may be seen.
	signalDelay = 100 * time.Millisecond
)

var errInterrupted = errors.New("the interruption may have cut the pipe short, so nothing after its last whole record was taken")

// A pipe does not end with io.EOF after an interruption. Ctrl-C ends its writer too,
// and half a record may well look like a whole one.
type pipe struct {
	io.ReadSeekCloser
	ctx context.Context
	// buffer is what a read that has been given up may still write to.
	buffer []byte
	err    error
}

func (p *pipe) Read(into []byte) (n int, _ error) {
	if p.err != nil {
		return 0, p.err
	}
	room := p.buffer[:min(len(into), len(p.buffer))]
	n, p.err = awaitWriter(p.ctx, func() (int, error) { return p.ReadSeekCloser.Read(room) })
	if errors.Is(p.err, io.EOF) {
		select {
		case <-p.ctx.Done():
			p.err = errInterrupted
		case <-time.After(signalDelay):
		}
	}
	return copy(into, room[:n]), p.err
}

// awaitWriter makes a call that waits for a pipe's writer, and gives it up if ctx has ended
// and the writer stays silent. One that goes on writing is heard out, for the rejects file.
func awaitWriter[T any](ctx context.Context, call func() (T, error)) (none T, _ error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return result, err
	case <-time.After(writerPatience):
		return none, errInterrupted
	}
}
