package manual

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestTheGuideToAReadReplica(t *testing.T) {
	r := newReader(t, "openssl", "slapd", "ldapsearch")
	r.write("subscriber.schema", read(t, "schemas/ldap/subscriber.schema"))
	r.replace("127.0.0.1:3390", testenv.FreeAddr(t))
	const start = "/usr/sbin/slapd -f slapd.conf -h ldap://127.0.0.1:3390 -d none\n"
	r.instead = map[string]func(){start: func() {
		words := strings.Fields(r.local(start))
		slapd := exec.Command(words[0], words[1:]...)
		slapd.Dir = r.dir
		testenv.Start(t, slapd).WaitForPort(t, r.local("127.0.0.1:3390"))
	}}
	r.follow("read-replica.md")
}
