package pool

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A wire is a connection that carries LDAP messages.
type wire struct {
	socket net.Conn // closing it interrupts everything
	stream net.Conn // the socket, or TLS over it
	in     *ldapwire.Reader
	count  countingReader
	lastID int32
}

// dial connects to u, with TLS where that is configured, and sends it one
// request. It returns the answer to that, whatever its code. ConnectTimeout
// bounds the whole.
func (u *upstream) dial(ctx context.Context, first ldapwire.Op, controls ...ldapwire.Control) (*wire, answer, error) {
	deadline := time.Now().Add(u.config.ConnectTimeout)
	dialing, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	socket, err := u.config.Dial(dialing, "tcp", u.addr)
	if err != nil {
		return nil, answer{}, u.explain(err)
	}
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	_ = socket.SetDeadline(deadline) // fails only if closed, as the next step will

	w := &wire{socket: socket}
	w.use(socket, u.config.MaxMessageSize)
	var result answer
	if err = u.secure(w); err == nil {
		result, err = w.exchange(first, controls...)
	}
	if err != nil {
		_ = socket.Close()
		return nil, result, u.explain(err)
	}
	_ = socket.SetDeadline(time.Time{})
	return w, result, nil
}

func (u *upstream) secure(w *wire) error {
	if u.tls == nil {
		return nil
	}
	if u.startTLS {
		result, err := w.exchange(&ldapwire.ExtendedRequest{Name: ldapext.OIDStartTLS})
		if err != nil {
			return fmt.Errorf("StartTLS: %w", err)
		}
		if result.Code != ldapwire.Success {
			return fmt.Errorf("it refused StartTLS with %s", describe(result.Result))
		}
	}
	// The new reader drops any plain text that came after the response.
	secured := tls.Client(w.socket, u.tls)
	w.use(secured, u.config.MaxMessageSize)
	return secured.Handshake()
}

// explain names the upstream in an error, and the limit if one was hit.
func (u *upstream) explain(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%s: no answer within pool.connect_timeout (%v): %w", u.url, u.config.ConnectTimeout, os.ErrDeadlineExceeded)
	}
	return fmt.Errorf("%s: %w", u.url, err)
}

func (w *wire) use(stream net.Conn, maxMessageSize int) {
	w.stream, w.count = stream, countingReader{in: stream}
	w.in = ldapwire.NewReader(&w.count)
	w.in.MaxMessageSize = maxMessageSize
}

// An answer is the final response to an exchange.
type answer struct {
	ldapwire.Result
	controls []ldapwire.Control
}

// exchange runs one operation on a wire that has no other.
func (w *wire) exchange(op ldapwire.Op, controls ...ldapwire.Control) (answer, error) {
	if err := w.write(op, controls...); err != nil {
		return answer{}, err
	}
	for {
		m, _, err := w.read(admitSmall)
		if err != nil {
			return answer{}, err.Err
		}
		if m.ID != w.lastID {
			continue
		}
		switch fits, final := answers(op, m.Op); {
		case !fits:
			return answer{}, misfit(op, m.Op).Err
		case final:
			return answer{m.Op.(ldapwire.Response).Outcome(), m.Controls}, nil
		}
	}
}

// hangUp ends a wire that has no operation running.
func (w *wire) hangUp() {
	_ = w.socket.SetDeadline(time.Now().Add(closeTimeout))
	_ = w.write(&ldapwire.UnbindRequest{}) // a courtesy
	_ = w.socket.Close()
}

func (w *wire) write(op ldapwire.Op, controls ...ldapwire.Control) error {
	w.lastID++
	_, err := w.stream.Write(ldapwire.Message{ID: w.lastID, Op: op, Controls: controls}.Append(nil))
	return err
}

// read returns the next message and its size. A Notice of Disconnection is an error.
func (w *wire) read(admit func(id int32, bytes int) bool) (ldapwire.Message, int, *Error) {
	before := w.count.bytes - w.in.Buffered()
	m, err := w.in.ReadAdmitted(admit)
	switch {
	case errors.Is(err, io.EOF):
		return m, 0, failure(Lost, "the server closed the connection")
	case errors.Is(err, ldapwire.ErrNoRoom):
		return m, 0, &Error{Kind: Busy, Err: err}
	case errors.Is(err, ldapwire.ErrLimit):
		return m, 0, failure(Lost, "a response is over pool.max_message_size: %w", err)
	case err != nil:
		return m, 0, &Error{Kind: Lost, Err: err}
	}
	if notice, ok := m.Op.(*ldapwire.ExtendedResponse); ok && m.ID == 0 && notice.Name == ldapext.OIDNoticeOfDisconnection {
		lost := failure(Lost, "the server sent a Notice of Disconnection with %s", describe(notice.Result))
		lost.Result = notice.Result
		return m, 0, lost
	}
	return m, w.count.bytes - w.in.Buffered() - before, nil
}

func misfit(request, response ldapwire.Op) *Error {
	return failure(Lost, "the server broke the protocol: it answered %T with %T", request, response)
}

type countingReader struct {
	in    io.Reader
	bytes int
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.in.Read(p)
	r.bytes += n
	return n, err
}
