package pool

import (
	"errors"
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
	admit := c.admit
	for {
		m, size, err := c.read(admit)
		switch {
		case err == nil:
			err = c.deliver(m, size)
		case errors.Is(err, ldapwire.ErrNoRoom):
			c.passOver(m)
			err = nil
		}
		c.arriving.giveBack() // unless a call has taken it over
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
		c.announce(m)
		return nil // unsolicited, a duplicate, or late for a call that was abandoned
	}
	m.Op = asAnswerTo(call.request, m.Op)
	switch fits, final := answers(call.request, m.Op); {
	case !fits:
		return misfit(call.request, m.Op)
	case final:
		call.final, call.finalCharge = m, c.arriving.handOver()
		c.finish(call, nil)
		return nil
	case !call.streams && call.queued > c.config.MaxMessageSize:
		// Waiting for this caller would make the session's others wait too.
		c.abandonLocked(call, failure(Lost, "the server sent over pool.max_message_size (%d bytes) for an operation with a short answer", c.config.MaxMessageSize))
		return nil
	}
	call.queue = append(call.queue, m)
	call.queued += size + messageOverhead
	call.queueCharge += c.arriving.handOver()
	if call.holdsEntry {
		call.holdsEntry, call.heldAt = false, time.Now()
		return nil
	}
	call.heldAt = time.Time{}
	signal(call.wake)
	if call.streams && call.queued > streamWindow {
		c.pause(call, func() bool { return call.queued > streamWindow })
	}
	return nil
}

// pause stops reading until the caller catches up, which makes TCP slow the
// server down. It needs c.mu.
func (c *conn) pause(slow *call, behind func() bool) {
	c.paused = true
	for id := slow.id; c.calls[id] == slow && behind(); {
		c.resume.Wait()
	}
	c.paused, c.resumedAt = false, time.Now()
}

// announce passes an unsolicited notification (RFC 4511 §4.4) to whoever has asked
// for it. It needs c.mu, and lets go of it meanwhile.
func (c *conn) announce(m ldapwire.Message) {
	notice, ok := m.Op.(*ldapwire.ExtendedResponse)
	if onNotice := c.onNotice; ok && m.ID == 0 && onNotice != nil {
		c.mu.Unlock()
		defer c.mu.Lock()
		onNotice(notice)
	}
}

// finish ends a call, with an error or with its final response. It needs c.mu.
func (c *conn) finish(call *call, err *Error) {
	delete(c.calls, call.id)
	call.done, call.err = true, err
	signal(call.wake)
	c.resume.Signal()
}
