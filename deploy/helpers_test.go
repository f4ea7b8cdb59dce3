package deploy

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestMain(m *testing.M) {
	testenv.Main(m)
}

func same[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	testenv.Must(t, err)
	return string(content)
}

// command is for an outside program.
func command(t *testing.T, program string, arguments ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(testenv.Program(t, program), arguments...)
}

// run returns all that a command printed, and fails the test if it failed.
func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
	return string(output)
}

// get returns the status 0 if nothing answers.
func get(url string) (status int, body string) {
	response, err := http.Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	content, _ := io.ReadAll(response.Body) // the caller finds what is missing
	return response.StatusCode, string(content)
}

func waitForOK(t *testing.T, url string) {
	t.Helper()
	testenv.Eventually(t, url+" answers 200", func() bool {
		status, _ := get(url)
		return status == http.StatusOK
	})
}

// serve starts a udgate, and waits until it serves.
func serve(t *testing.T, cmd *exec.Cmd) *testenv.Process {
	t.Helper()
	p := testenv.Start(t, cmd)
	testenv.Eventually(t, "udgate serves", func() bool {
		if p.Exited() {
			t.Fatalf("%s ended:\n%s", cmd, p.Output())
		}
		return strings.Contains(p.Output(), `"serving"`)
	})
	if strings.Contains(p.Output(), "not settings of udgate") {
		t.Errorf("a variable is misspelt:\n%s", p.Output())
	}
	return p
}

// stop ends a udgate as every supervisor does.
func stop(t *testing.T, p *testenv.Process) {
	t.Helper()
	p.Signal(t, syscall.SIGTERM)
	if status := p.Wait(t); status != 0 {
		t.Errorf("udgate ended with status %d:\n%s", status, p.Output())
	}
}

const people = "ou=people,dc=udr"

// provision is the main job: it writes an entry through SOAP, and reads it back.
func provision(t *testing.T, c dt.Client) {
	t.Helper()
	c.Do(dt.Add(people, "objectClass=organizationalUnit", "ou=people", "description=provisioned")).Want(t, http.StatusOK, "success")
	requireProvisioned(t, c)
}

func requireProvisioned(t *testing.T, c dt.Client) {
	t.Helper()
	c.Do(dt.Read(people)).Says(t, "<value>provisioned</value>")
}

func requireDemoSubscriber(t *testing.T, c dt.Client) {
	t.Helper()
	c.Do(dt.Read("imsi=001010000000001,ou=subscribers,dc=udr")).Says(t, "<value>15550100001</value>")
}

// subscribe asks that a front end hear of every modification below people.
func subscribe(t *testing.T, c dt.Client, frontEnd string) {
	t.Helper()
	const header = `<CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>`
	c.Post(dt.Envelope(header, `<subscription xmlns="http://www.3gpp.org/udc/subscription" typeOfSubscription="subscribe">
		<frontEndID>`+frontEnd+`</frontEndID>
		<requestedData DN="`+people+`"><notificationCondition>modify</notificationCondition></requestedData>
	</subscription>`)).Want(t, http.StatusOK)
}
