package cluster

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const (
	subscribers = "ou=subscribers,dc=udr"
	// demoSubscribers is how many --demo brings.
	demoSubscribers = 5
)

func subscriber(i int) string { return fmt.Sprintf("imsi=00101%010d,%s", i+1, subscribers) }

// client is a front end that sends each request to a core chosen at random.
type client struct {
	*rand.Rand
	cores    []*core
	sessions map[*core]*session
}

func newClient(number int, cores ...*core) *client {
	return &client{rand.New(rand.NewPCG(*seed, uint64(number))), cores, map[*core]*session{}}
}

// session returns a bound session with some core that is running. If none is for
// ten seconds, it returns one that answers nothing.
func (c *client) session() *session {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		chosen := c.cores[c.IntN(len(c.cores))]
		if s := c.sessions[chosen]; s != nil && !s.broken {
			return s
		}
		if conn, err := net.Dial("tcp", chosen.ldap); err == nil {
			s := &session{conn: conn, in: ldapwire.NewReader(conn)}
			if s.do(&ldapwire.BindRequest{Version: 3, Name: "admin", Password: testenv.AdminPassword}).ok() {
				c.sessions[chosen] = s
				return s
			}
			_ = conn.Close()
		}
	}
	return &session{broken: true}
}

func (c *client) close() {
	for _, s := range c.sessions {
		_ = s.conn.Close()
	}
}

type session struct {
	conn   net.Conn
	in     *ldapwire.Reader
	lastID int32
	broken bool
}

// reply is all that answers one request.
type reply struct {
	ldapwire.Result
	entries []*ldapwire.SearchResultEntry
	value   []byte
}

// unanswered stands for the reply of a core that died.
var unanswered = reply{Result: ldapwire.Result{Code: ldapwire.Other, Diagnostic: "outcome unknown: the connection was lost"}}

func (r reply) ok() bool { return r.Code == ldapwire.Success }

// unknown means that an update may have happened.
func (r reply) unknown() bool { return strings.HasPrefix(r.Diagnostic, "outcome unknown") }

// putOff means that the core promises to have changed nothing.
func (r reply) putOff() bool { return r.Code == ldapwire.Unavailable || r.Code == ldapwire.Busy }

func (s *session) do(op ldapwire.Op, controls ...ldapwire.Control) (r reply) {
	if s.broken {
		return unanswered
	}
	s.lastID++
	_ = s.conn.SetDeadline(time.Now().Add(time.Minute))
	_, err := s.conn.Write(ldapwire.Message{ID: s.lastID, Op: op, Controls: controls}.Append(nil))
	for err == nil {
		var m ldapwire.Message
		m, err = s.in.Read()
		switch op := m.Op.(type) {
		case *ldapwire.SearchResultEntry:
			r.entries = append(r.entries, op)
		case *ldapwire.ExtendedResponse:
			return reply{Result: op.Outcome(), value: op.Value}
		case ldapwire.Response:
			r.Result = op.Outcome()
			return r
		}
	}
	s.broken = true
	_ = s.conn.Close()
	return unanswered
}

// transact commits the updates that send makes with the control.
func (s *session) transact(send func(txn ldapwire.Control)) reply {
	id := s.do(&ldapwire.ExtendedRequest{Name: ldapext.OIDTxnStart}).value
	send(ldapwire.Control{Type: ldapext.OIDTxnSpec, Critical: true, Value: id})
	return s.do(&ldapwire.ExtendedRequest{Name: ldapext.OIDTxnEnd, Value: ldapext.TxnEnd{Commit: true, ID: string(id)}.Encode()})
}

func search(base string, scope ldapwire.Scope) *ldapwire.SearchRequest {
	return &ldapwire.SearchRequest{BaseDN: base, Scope: scope, Filter: ldapwire.Present{Type: "objectClass"}}
}

func addProfile(dn string) *ldapwire.AddRequest {
	return &ldapwire.AddRequest{DN: dn, Attributes: []ldapwire.Attribute{{Type: "objectClass", Values: []string{"udrAuthData"}}}}
}

// inBackground has n clients repeat their work until stop, or the end of the test.
func inBackground(t *testing.T, n int, cores []*core, workOf func(number int) func(*client)) (stop func()) {
	var stopped atomic.Bool
	var running sync.WaitGroup
	for number := range n {
		running.Go(func() {
			c, work := newClient(number, cores...), workOf(number)
			defer c.close()
			for !stopped.Load() {
				work(c)
			}
		})
	}
	stop = func() {
		stopped.Store(true)
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}
