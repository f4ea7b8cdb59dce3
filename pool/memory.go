package pool

import (
	"strings"
	"time"

	"github.com/udgate/udgate/ldapwire"
)

// mostUnpaid bounds the memory for a message that no caller pays for.
const mostUnpaid = 1 << 20

// An arrival is what the message that is being read has taken of a call's Memory.
type arrival struct {
	memory Memory
	charge int
}

// handOver returns the charge, for the call to give back.
func (a *arrival) handOver() int {
	charge := a.charge
	*a = arrival{}
	return charge
}

func (a *arrival) giveBack() {
	if memory := a.memory; memory != nil {
		memory.Give(a.handOver())
	}
}

// admitSmall is for messages that no caller pays for.
func admitSmall(_ int32, bytes int) bool {
	return bytes <= mostUnpaid
}

// admit charges the call that a message answers.
func (c *conn) admit(id int32, bytes int) bool {
	c.mu.Lock()
	call := c.calls[id]
	var memory Memory
	if call != nil {
		memory = call.memory
	}
	c.mu.Unlock()
	switch {
	case call == nil: // the rest of an abandoned search is not worth decoding
		return id == 0 && admitSmall(id, bytes)
	case memory == nil:
		return true
	case !memory.TryTake(bytes) && !c.awaitRoom(id, memory, bytes):
		return false
	}
	c.arriving = arrival{memory: memory, charge: c.arriving.charge + bytes}
	return true
}

// awaitRoom stops reading for a call that has the session to itself: first until
// its caller has dealt with what it has, and then for as long as Take waits.
func (c *conn) awaitRoom(id int32, memory Memory, bytes int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	call := c.calls[id]
	if call == nil || !call.streams {
		return false
	}
	call.heldAt = time.Time{}
	signal(call.wake)
	c.pause(call, func() bool { return call.queueCharge+call.batchCharge > 0 })
	if c.calls[id] != call {
		return false
	}

	c.paused = true
	c.mu.Unlock()
	taken := memory.TryTake(bytes) || memory.Take(bytes)
	c.mu.Lock()
	c.paused, c.resumedAt = false, time.Now()
	return taken
}

// passOver ends the call whose response found no room. m has what could be seen of it.
func (c *conn) passOver(m ldapwire.Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.spoke = true
	call := c.calls[m.ID]
	if call == nil {
		return
	}
	if fits, final := answers(call.request, m.Op); !fits || !final || !isUpdate(call.request) {
		c.abandonLocked(call, &Error{Kind: Busy, Err: ldapwire.ErrNoRoom})
		return
	}
	result := m.Op.(ldapwire.Response).Outcome()
	result.Diagnostic = strings.TrimSpace(result.Diagnostic + " [left out, for want of memory: the response's controls]")
	call.final = ldapwire.Message{ID: m.ID, Op: ldapwire.ResponseTo(call.request, result)}
	c.finish(call, nil)
}

func isUpdate(op ldapwire.Op) bool {
	switch op.(type) {
	case *ldapwire.AddRequest, *ldapwire.ModifyRequest, *ldapwire.DeleteRequest, *ldapwire.ModifyDNRequest:
		return true
	}
	return false
}
