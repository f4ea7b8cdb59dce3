package ldapwire_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/udgate/udgate/ldapwire"
)

func Example() {
	wire := ldapwire.Message{ID: 2, Op: &ldapwire.DeleteRequest{DN: "dc=udr"}}.Append(nil)
	fmt.Printf("% x\n", wire)

	m, err := ldapwire.NewReader(bytes.NewReader(wire)).Read()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.ID, m.Op.(*ldapwire.DeleteRequest).DN)
	// Output:
	// 30 0b 02 01 02 4a 06 64 63 3d 75 64 72
	// 2 dc=udr
}
