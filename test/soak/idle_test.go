package soak

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// idlers are connections that say just enough not to be closed as idle.
type idlers struct {
	t     *testing.T
	conns []net.Conn
	greet func(net.Conn) error
}

func connectIdlers(t *testing.T, addr string, count int, greet func(net.Conn) error) *idlers {
	all := &idlers{t: t, greet: greet}
	t.Cleanup(all.close)
	for range count {
		conn, err := net.Dial("tcp", addr)
		testenv.Must(t, err)
		all.conns = append(all.conns, conn)
		all.stir(conn)
	}
	return all
}

func (all *idlers) stir(conns ...net.Conn) {
	for _, conn := range conns {
		testenv.Must(all.t, conn.SetDeadline(time.Now().Add(time.Minute)))
		testenv.Must(all.t, all.greet(conn))
	}
}

func (all *idlers) close() {
	for _, conn := range all.conns {
		_ = conn.Close()
	}
}

func greetHTTP(conn net.Conn) error {
	if _, err := io.WriteString(conn, "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"); err != nil {
		return err
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

func greetLDAP(conn net.Conn) error {
	bind := ldapwire.Message{ID: 1, Op: &ldapwire.BindRequest{Version: 3, Name: "admin", Password: testenv.AdminPassword}}
	if _, err := conn.Write(bind.Append(nil)); err != nil {
		return err
	}
	answer, err := ldapwire.NewReader(conn).Read()
	if response, ok := answer.Op.(ldapwire.Response); err == nil && (!ok || response.Outcome().Code != ldapwire.Success) {
		return fmt.Errorf("a Bind was answered with %+v", answer.Op)
	}
	return err
}
