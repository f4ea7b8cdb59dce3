package pool_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

func Example() {
	url, stop := exampleServer()
	defer stop()

	p, err := pool.New(pool.Config{Upstreams: []string{url}})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer p.Close()

	frontEnd := pool.Identity{Name: "cn=hss-1,dc=udr", Password: "secret"}
	response, err := p.Do(context.Background(), frontEnd, pool.Request{
		Op: &ldapwire.SearchRequest{BaseDN: "uid=001010000000001,dc=udr", Filter: ldapwire.Present{Type: "objectClass"}},
		Each: func(m ldapwire.Message) error {
			if entry, ok := m.Op.(*ldapwire.SearchResultEntry); ok {
				fmt.Println(entry.DN)
			}
			return nil
		},
	})
	if failure, ok := errors.AsType[*pool.Error](err); ok {
		fmt.Println(failure, "- may have reached the server:", failure.Sent)
		return
	}
	fmt.Println(response.Op.(ldapwire.Response).Outcome().Code)
	// Output:
	// uid=001010000000001,dc=udr
	// success
}

// exampleServer stands in for a directory that holds whatever it is asked for.
func exampleServer() (url string, stop func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	serve := func(conn net.Conn) {
		defer conn.Close()
		in := ldapwire.NewReader(conn)
		for m, err := in.Read(); err == nil; m, err = in.Read() {
			var out []byte
			if search, ok := m.Op.(*ldapwire.SearchRequest); ok {
				out = ldapwire.Message{ID: m.ID, Op: &ldapwire.SearchResultEntry{DN: search.BaseDN}}.Append(out)
			}
			if response := ldapwire.ResponseTo(m.Op, ldapwire.Result{}); response != nil {
				_, _ = conn.Write(ldapwire.Message{ID: m.ID, Op: response}.Append(out))
			}
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go serve(conn)
		}
	}()
	return "ldap://" + listener.Addr().String(), func() { _ = listener.Close() }
}
