package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// asWriter runs a client command, and returns what it has printed and its exit status.
func asWriter(t *testing.T, c dt.Client, arguments ...string) (string, int) {
	cmd := testenv.Udgate(t, append(arguments, "--url", c.URL, "--user", writerDN)...)
	cmd.Env = append(cmd.Env, "UDGATE_PASSWORD="+password)
	output, _ := cmd.CombinedOutput()
	return string(output), cmd.ProcessState.ExitCode()
}

func TestTheCommandsNameWhatTheGatewayHasLeftOut(t *testing.T) {
	d := ds389.start(t)
	c := front(t, d)
	testenv.Add(t, d.Connect(t), dnOf("a"), "objectClass=device|extensibleObject", "cn=a", "my_attr=important")
	for _, arguments := range [][]string{{"search", "cn=a", "--base", people}, {"send", testenv.File(t, "search.xml", dt.Batch("", dt.Read(dnOf("a"))))}} {
		if output, status := asWriter(t, c, arguments...); status != 2 || !strings.Contains(output, "my_attr of") || !strings.Contains(output, "cn: a") {
			t.Errorf("%s ends with %d:\n%s", arguments[0], status, output)
		}
	}
}

// The fake does as ApacheDS, which would take half a minute to store so many entries.
func TestSearchFindsAllThatAServerCutsToOnePageWithoutSayingSo(t *testing.T) {
	upstream := fakeldap.Start(t, fakeldap.OnOperations(func(r *fakeldap.Request) {
		count := 501
		if ldapext.Find(r.Controls, ldapext.OIDPagedResults) != nil {
			count = 500
		}
		for i := range count {
			r.Send(&ldapwire.SearchResultEntry{DN: dnOf(fmt.Sprint(i))})
		}
		r.Send(&ldapwire.SearchResultDone{})
	}))
	c := startServer(t, "gateway", "--upstream", upstream.URL).Client
	if output, status := asWriter(t, c, "search", "objectClass=device", "1.1", "--base", people); status != 0 || !strings.Contains(output, "found 501 entries") {
		t.Errorf("it ends with %d:\n%s", status, output[max(0, len(output)-300):])
	}
}
