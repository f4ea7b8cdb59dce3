package e2e

import (
	"fmt"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// The suite verifies the same certificate against client_tls.ca_file.
func TestACertificateWithANegativeSerialNumberNeedNotBeVerified(t *testing.T) {
	s := startServer(t, "gateway", "--upstream", samba.start(t).URL, configFile(t, "client_tls: {insecure_skip_verify: true}"))
	s.As(writerDN, password).Do(dt.Read(testenv.Suffix)).Want(t, 200, "success")
}

func TestAClientThatAsksSambaForARangeGetsIt(t *testing.T) {
	c := front(t, samba.start(t))
	var numbers []string
	for i := range 1600 {
		numbers = append(numbers, fmt.Sprintf("%04d", i))
	}
	c.Do(person("a"), dt.Modify(dnOf("a"), "replace", "otherTelephone", numbers...)).Want(t, 200, "success", "success")
	read := func(option string) []string {
		return c.Do(dt.Subtree(people, "otherTelephone"+option)).Want(t, 200, "success").Values("otherTelephone")
	}
	first, rest := read(";range=0-1499"), read(";range=1500-*")
	same(t, []int{1500, 100, 0}, []int{len(first), len(rest), len(read(";range=1600-*"))})
	same(t, numbers, sorted(append(first, rest...)))
	same(t, 1600, len(read("")))
}
