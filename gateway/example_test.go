package gateway_test

import (
	"log"
	"net/http"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/pool"
)

func Example() {
	g, err := gateway.New(gateway.Config{Pool: pool.Config{Upstreams: []string{"ldap://127.0.0.1:3389"}}})
	if err != nil {
		log.Fatal(err)
	}
	defer g.Close()
	log.Print(http.ListenAndServe("127.0.0.1:8080", g))
}
