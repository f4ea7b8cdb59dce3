package pool

import (
	"time"

	"github.com/udgate/udgate/ldapwire"
)

const (
	// streamWindow is how far the reader runs ahead of a streaming caller, in bytes.
	streamWindow = 256 << 10
	// messageOverhead stands for a message's decoded form, so that a flood of
	// tiny ones is bounded too.
	messageOverhead = 128
)

// readLoop hands each response to its call, and returns why it had to stop.
func (c *conn) readLoop() *Error {
	for {
		m, size, err := c.read()
		if err == nil {
			err = c.deliver(m, size)
		}
		if err != nil {
			return err
		}
	}
}

func (c *conn) deliver(m ldapwire.Message, size int) *Error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.spoke = true
	call := c.calls[m.ID]
	if call == nil {
		return nil // unsolicited, a duplicate, or late for a call that was abandoned
	}
	switch fits, final := answers(call.request, m.Op); {
	case !fits:
		return misfit(call.request, m.Op)
	case final:
		call.final = m
		c.finish(call, nil)
		return nil
	case !call.streams && call.queued > c.config.MaxMessageSize:
		// Waiting for this caller would make the session's others wait too.
		c.abandonLocked(call, failure(Lost, "the server sent over pool.max_message_size (%d bytes) for an operation with a short answer", c.config.MaxMessageSize))
		return nil
	}
	call.queue = append(call.queue, m)
	call.queued += size + messageOverhead
	if call.holdsEntry {
		call.holdsEntry, call.heldAt = false, time.Now()
		return nil
	}
	call.heldAt = time.Time{}
	signal(call.wake)
	if call.streams && call.queued > streamWindow {
		c.pause(call)
	}
	return nil
}

// pause stops reading until the caller catches up, which makes TCP slow the
// server down. It needs c.mu.
func (c *conn) pause(slow *call) {
	c.paused = true
	for id := slow.id; c.calls[id] == slow && slow.queued > streamWindow; {
		c.resume.Wait()
	}
	c.paused, c.resumedAt = false, time.Now()
}

// finish ends a call, with an error or with its final response. It needs c.mu.
func (c *conn) finish(call *call, err *Error) {
	delete(c.calls, call.id)
	call.done, call.err = true, err
	signal(call.wake)
	c.resume.Signal()
}
