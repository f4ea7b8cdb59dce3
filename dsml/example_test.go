package dsml_test

import (
	"fmt"
	"log"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
)

func Example() {
	batch, err := dsml.Decode([]byte(`<batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
		<delRequest requestID="1" dn="imsi=001010000000001,ou=subscribers,dc=udr"/>
	</batchRequest>`), dsml.Options{})
	if err != nil {
		log.Fatal(err)
	}
	request := batch.Requests[0]
	fmt.Println(request.Op.(*ldapwire.DeleteRequest).DN)

	response := dsml.Response{RequestID: request.RequestID}
	result := ldapwire.ResponseTo(request.Op, ldapwire.Result{Code: ldapwire.NoSuchObject})
	fmt.Printf("%s", response.AppendResult(nil, result, nil))
	// Output:
	// imsi=001010000000001,ou=subscribers,dc=udr
	// <delResponse requestID="1"><resultCode code="32" descr="noSuchObject"/></delResponse>
}
