package udrcore_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/udrcore"
)

func Example() {
	check := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	data, err := os.MkdirTemp("", "udr")
	check(err)
	defer os.RemoveAll(data)

	ctx := context.Background()
	core, err := udrcore.Open(ctx, udrcore.Config{
		Data: data,
		Demo: true,
		Applications: map[string]udrcore.Application{
			"hss": {Access: []udrcore.AccessRule{{Subtree: "ou=subscribers,dc=udr", Allow: []string{"read"}}}},
		},
		FrontEnds: []udrcore.FrontEnd{{ID: "hss-1", Application: "hss", Password: "an example"}},
	})
	check(err)
	defer func() { check(core.Shutdown(ctx)) }()

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	go func() { check(core.ServeLDAP(listener)) }()

	client, err := ldap.DialURL("ldap://" + listener.Addr().String())
	check(err)
	defer client.Close()
	check(client.Bind("hss-1", "an example"))
	found, err := client.Search(&ldap.SearchRequest{BaseDN: "dc=udr", Scope: ldap.ScopeWholeSubtree, Filter: "(msisdn=15550100001)"})
	check(err)
	fmt.Println(found.Entries[0].DN)
	// Output: imsi=001010000000001,ou=subscribers,dc=udr
}
