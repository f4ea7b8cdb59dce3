package api

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/released"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// start runs a server, and returns its address for each of its HTTP flags.
func start(t *testing.T, command string) map[string]string {
	addresses := map[string]string{"--listen": testenv.FreeAddr(t), "--admin-listen": testenv.FreeAddr(t)}
	arguments := []string{command, "--listen", addresses["--listen"], "--admin-listen", addresses["--admin-listen"]}
	if command == "gateway" {
		arguments = append(arguments, "--upstream", "ldap://"+testenv.FreeAddr(t))
	} else {
		arguments = append(arguments, "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0")
	}
	testenv.Start(t, testenv.Udgate(t, arguments...)).WaitForPort(t, addresses["--admin-listen"])
	return addresses
}

// isRouted sends a request with no body. Any answer shows that the route is
// there, other than the two that a router gives by itself.
func isRouted(t *testing.T, method, url string) bool {
	request, err := http.NewRequest(method, url, nil)
	testenv.Must(t, err)
	request.SetBasicAuth("admin", testenv.AdminPassword)
	response, err := http.DefaultClient.Do(request)
	testenv.Must(t, err)
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	testenv.Must(t, err)
	return response.StatusCode != http.StatusNotFound && response.StatusCode != http.StatusMethodNotAllowed
}

// A route is listed as "serve,udr --listen POST /ud".
func TestReleasedRoutesAreServed(t *testing.T) {
	servers := map[string]map[string]string{"serve": start(t, "serve"), "gateway": start(t, "gateway"), "udr": start(t, "udr")}
	routes := released.Listed(t, "route")
	if len(routes) == 0 || isRouted(t, http.MethodGet, "http://"+servers["serve"]["--admin-listen"]+"/api/unlisted") {
		t.Fatal("this test could not tell a missing route")
	}
	for _, route := range routes {
		fields := strings.Fields(route)
		flag, method, path := fields[1], fields[2], fields[3]
		for command := range strings.SplitSeq(fields[0], ",") {
			if !isRouted(t, method, "http://"+servers[command][flag]+path) {
				t.Errorf("udgate %s no longer serves %s %s on %s", command, method, path, flag)
			}
		}
	}
}
