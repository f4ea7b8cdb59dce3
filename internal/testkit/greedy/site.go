package greedy

import (
	"fmt"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// The two front ends of a Site, which may do anything, and their password.
const (
	Name      = "cn=greedy," + testenv.Suffix
	OtherName = "cn=modest," + testenv.Suffix
	Password  = "secret"
)

// A Site is a server that holds LDIF, for gateways to front.
type Site struct {
	// Core is the address of the core's LDAP, or "" if the server is slapd.
	Core string
	URL  string

	subscribeURL string
}

// StartSlapd starts a site whose slapd has its usual 16 threads.
func StartSlapd(t testing.TB, entries string) Site {
	for _, name := range []string{"greedy", "modest"} {
		entries += fmt.Sprintf("dn: cn=%s,%s\nobjectClass: person\ncn: %[1]s\nsn: s\nuserPassword: %[3]s\n\n", name, testenv.Suffix, Password)
	}
	options := testenv.SlapdOptions{Global: "loglevel 0", Database: "dbnosync\naccess to * by users write by anonymous auth", LDIF: LDIF() + entries}
	return Site{URL: testenv.StartSlapd(t, options).URL}
}

const coreConfig = `udr:
  limits: {max_connections: %d, max_subscriptions: %[5]d, %[2]s}
  applications: {all: {access: [{subtree: "dc=udr", allow: [read, add, modify, delete, subscribe]}]}}
  front_ends:
    - {id: greedy, application: all, password: %s, notify_url: "http://%s/"}
    - {id: modest, application: all, password: %[3]s, notify_url: "http://%[4]s/"}
`

// StartCore starts a site with a core. limits adds keys to udr.limits.
func StartCore(t testing.TB, entries, limits string) Site {
	config := fmt.Sprintf(coreConfig, MaxConnections, limits, Password, testenv.FreeAddr(t), maxSubscriptions)
	s, listen := Site{Core: testenv.FreeAddr(t)}, testenv.FreeAddr(t)
	s.URL, s.subscribeURL = "ldap://"+s.Core, "http://"+listen+"/ud"
	data := []string{"--data", t.TempDir(), "--config", testenv.File(t, "udgate.yaml", config)}
	if output, err := testenv.Udgate(t, append([]string{"import", testenv.File(t, "all.ldif", LDIF()+entries)}, data...)...).CombinedOutput(); err != nil {
		t.Fatalf("import: %v\n%s", err, output)
	}
	core := testenv.Start(t, testenv.Udgate(t, append([]string{"udr", "--listen", listen, "--ldap-listen", s.Core}, data...)...))
	core.WaitForPort(t, s.Core)
	return s
}

// StartGateway starts a gateway with the default limits, and returns its /ud.
func (s Site) StartGateway(t testing.TB) (url string, process *testenv.Process) {
	listen := testenv.FreeAddr(t)
	process = testenv.Start(t, testenv.Udgate(t, "gateway", "--listen", listen, "--upstream", s.URL, "--subscribe-url", s.subscribeURL))
	process.WaitForPort(t, listen)
	return "http://" + listen + "/ud", process
}

// Begin starts an abuse through the gateway at url.
func (s Site) Begin(t testing.TB, url string, abuse Abuse) FrontEnd {
	fe := New(t, url, Name, Password)
	fe.LDAP = s.Core
	abuse.Begin(fe)
	return fe
}
