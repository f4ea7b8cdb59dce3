package notify

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const (
	subscriber = "imsi=001010000000001,ou=subscribers,dc=udr"
	identity   = "msisdn=15550100001,ou=identities,dc=udr"
)

// start runs a command until it has printed ready.
func start(t *testing.T, cmd *exec.Cmd, ready string) *testenv.Process {
	t.Helper()
	p := testenv.Start(t, cmd)
	await(t, p, ready)
	return p
}

func await(t *testing.T, p *testenv.Process, text string) {
	t.Helper()
	testenv.Eventually(t, "udgate prints "+text, func() bool {
		exited, found := p.Exited(), strings.Contains(p.Output(), text)
		if exited && !found {
			t.Fatalf("udgate ended without printing %q:\n%s", text, p.Output())
		}
		return found
	})
}

func config(t *testing.T, format string, values ...any) string {
	return "--config=" + testenv.File(t, "udgate.yaml", fmt.Sprintf(format, values...))
}

func interrupt(t *testing.T, watch *testenv.Process) {
	t.Helper()
	watch.Signal(t, os.Interrupt)
	if status := watch.Wait(t); status != 0 || !strings.HasSuffix(watch.Output(), "unsubscribed\n") {
		t.Fatalf("watch ended with %d:\n%s", status, watch.Output())
	}
}

// Only the ports differ from a bare `udgate watch` beside `udgate serve --demo`.
func TestWatchWorksBesideTheDemoWithNoPasswordGiven(t *testing.T) {
	folder, listen, watchListen := t.TempDir(), testenv.FreeAddr(t), testenv.FreeAddr(t)
	here := func(arguments ...string) *exec.Cmd {
		cmd := testenv.Udgate(t, arguments...)
		cmd.Dir, cmd.Env = folder, []string{"UDGATE_UDR_ADMIN_NOTIFY_URL=http://" + watchListen}
		return cmd
	}
	url := "http://" + listen + "/ud"
	start(t, here("serve", "--demo", "--listen", listen, "--ldap-listen", "127.0.0.1:0", "--admin-listen="), "\nudgate watch --url "+url+"\n")
	watch := start(t, here("watch", "--url", url, "--listen", watchListen), "subscribed as admin")

	send := here("send", "--url", url, "-")
	send.Stdin = strings.NewReader("dn: profile=eps," + subscriber + "\nchangetype: modify\nreplace: qci\nqci: 8\n")
	if output, err := send.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	await(t, watch, "\nmodify profile=eps,"+subscriber+"\n  - qci: 9\n  + qci: 8\nof "+subscriber+"\n    imsi: 001010000000001\n")
	interrupt(t, watch)

	output, err := here("watch", "--url", url, "--listen", watchListen, "dc=other").CombinedOutput()
	if err == nil || !strings.Contains(string(output), "404 Not Found: requestedData 1: the DN must be dc=udr") {
		t.Errorf("a refused watch gave %v:\n%s", err, output)
	}
}

func TestTheWholeWayThroughThreeProcesses(t *testing.T) {
	udr, ldap, gateway, fe := testenv.FreeAddr(t), testenv.FreeAddr(t), testenv.FreeAddr(t), testenv.FreeAddr(t)
	core := start(t, testenv.Udgate(t, "udr", "--demo", "--listen", udr, "--ldap-listen", ldap, "--admin-listen=", "--access-log=-", "--data", t.TempDir(), config(t, `
udr:
  applications:
    hss:
      access:
        - {subtree: "dc=udr", allow: [read, subscribe], except_attributes: [mmeHost]}
  front_ends:
    - {id: hss-1, application: hss, password: fe-secret, notify_url: "http://udr:udr-secret@%s/notify/hss-1", notify_soap: 1.1}
`, gateway)), "serving")
	start(t, testenv.Udgate(t, "gateway", "--listen", gateway, "--upstream", "ldap://"+ldap, "--subscribe-url", "http://"+udr+"/ud", config(t, `
gateway:
  notify_targets: {hss-1: "http://%s/"}
  notify_from: {name: udr, password: udr-secret}
`, fe)), "serving")
	url := "http://" + gateway + "/ud"
	watch := start(t, testenv.Udgate(t, "watch", "--url", url, "--listen", fe, "--user", "hss-1", "--password-file", testenv.File(t, "secret", "fe-secret"), identity), "subscribed")

	eps := "profile=eps," + subscriber
	dt.New(t, url, "admin", testenv.AdminPassword).
		Do(dt.Modify(eps, "replace", "mmeHost", "hidden"), dt.Modify(eps, "replace", "defaultApn", "ims")).Want(t, 200, "success", "success")
	await(t, watch, "\nmodify profile=eps,"+identity+"\n  - defaultApn: internet\n  + defaultApn: ims\n")
	interrupt(t, watch)
	await(t, core, "unsubscribe")
	if all := watch.Output() + core.Output(); strings.Contains(all, "hidden") || strings.Contains(all, "-secret") {
		t.Errorf("something private was printed:\n%s", all)
	}
}
