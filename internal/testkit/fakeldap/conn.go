package fakeldap

import (
	"net"
	"slices"
	"sync"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Conn is one client's connection. Any goroutine may use it.
type Conn struct {
	server *Server
	socket net.Conn
	done   chan struct{}
	close  sync.Once

	// Guarded by the server's mutex.
	bound bool
	name  string
}

// Received returns this connection's requests so far, in order of arrival.
func (c *Conn) Received() []*Request {
	return slices.DeleteFunc(c.server.Received(), func(r *Request) bool { return r.Conn != c })
}

// Send writes a message, and reports whether the connection took it. It blocks
// while the client does not read.
func (c *Conn) Send(m ldapwire.Message) bool {
	return c.SendBytes(m.Append(nil))
}

// SendBytes is Send for bytes that need not be LDAP.
func (c *Conn) SendBytes(data []byte) bool {
	_, err := c.socket.Write(data)
	return err == nil
}

// Disconnect sends a Notice of Disconnection (RFC 4511 §4.4.1), and closes.
func (c *Conn) Disconnect(result ldapwire.Result) {
	c.Send(ldapwire.Message{Op: &ldapwire.ExtendedResponse{Result: result, Name: ldapext.OIDNoticeOfDisconnection}})
	c.Close()
}

// Close closes the connection without a word.
func (c *Conn) Close() {
	c.close.Do(func() {
		close(c.done)
		_ = c.socket.Close()
	})
}

// Done is closed with the connection. A handler that waits for it makes a
// server that has stopped reading.
func (c *Conn) Done() <-chan struct{} {
	return c.done
}

// Closed reports whether the server has closed the connection, or seen it end.
func (c *Conn) Closed() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

func (c *Conn) serve() {
	defer c.Close()
	for in := ldapwire.NewReader(c.socket); ; {
		m, err := in.Read()
		if err != nil {
			return
		}
		r := &Request{Message: m, Conn: c}
		c.server.record(r)(r)
	}
}
