package replica

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/schemas"
)

// A consumer is a program that keeps a copy of what one front end may read.
type consumer struct {
	name, frontEnd string
	read           func() ([]string, error)
	// restart kills it, and starts it again.
	restart func()
	// loseCookie, if set, restarts it with its copy and no cookie.
	loseCookie func()
}

func (s *site) startConsumers() []consumer {
	return []consumer{
		s.startSlapd("hss", "refreshAndPersist"), s.startSlapd("mirror", "refreshAndPersist"), s.startSlapd("hss", "refreshOnly interval=00:00:00:01"),
		s.startSlapd("narrow", "refreshAndPersist"),
		s.startPython("hss", "refreshAndPersist"), s.startPython("mirror", "refreshOnly"),
	}
}

func (s *site) startSlapd(frontEnd, mode string) consumer {
	slapd := testenv.StartSlapd(s.t, testenv.SlapdOptions{Empty: true, Schema: schemas.SubscriberSchema, Database: fmt.Sprintf(`dbnosync
index entryUUID eq
syncrepl rid=1 provider=ldap://%s type=%s retry="1 +" searchbase="dc=udr"
  bindmethod=simple binddn="cn=%s,dc=udr" credentials=secret`, s.front.addr, mode, frontEnd)})
	return consumer{
		name: "slapd, " + mode, frontEnd: frontEnd,
		read: func() ([]string, error) { return content(slapd.Addr, testenv.AdminDN, testenv.AdminPassword) },
		restart: func() {
			slapd.Kill()
			slapd.Start(s.t)
		},
		loseCookie: func() {
			slapd.Kill()
			slapd.ModifyFiles(s.t, "dn: dc=udr\nchangetype: modify\ndelete: contextCSN\n")
			slapd.Start(s.t)
		},
	}
}

func (s *site) startPython(frontEnd, mode string) consumer {
	file := filepath.Join(s.t.TempDir(), "copy.json")
	python := testenv.Python(s.t, "ldap.syncrepl")
	var process *testenv.Process
	start := func() {
		cmd := exec.Command(python, "../../examples/python/follow.py", "ldap://"+s.front.addr, frontEnd, file, mode)
		cmd.Env = append(os.Environ(), "UDGATE_PASSWORD=secret")
		process = testenv.Start(s.t, cmd)
	}
	start()
	return consumer{
		name: "python-ldap, " + mode, frontEnd: frontEnd,
		read: func() ([]string, error) {
			if process.Exited() {
				s.t.Fatalf("python has ended:\n%s", process.Output())
			}
			return savedContent(file)
		},
		restart: func() {
			process.Kill()
			start()
		},
	}
}

func line(dn, uuid string, attributes map[string][]string) string {
	delete(attributes, "entryUUID")
	for _, values := range attributes {
		slices.Sort(values)
	}
	return fmt.Sprint(dn, " ", uuid, " ", attributes)
}

func content(addr, name, password string) (lines []string, err error) {
	conn, err := bound(addr, name, password)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	found, err := conn.Search(&ldap.SearchRequest{BaseDN: "dc=udr", Scope: ldap.ScopeWholeSubtree, Filter: "(objectClass=*)", Attributes: []string{"*", "entryUUID"}})
	if err != nil {
		return nil, err
	}
	for _, e := range found.Entries {
		attributes := map[string][]string{}
		for _, a := range e.Attributes {
			attributes[a.Name] = a.Values
		}
		lines = append(lines, line(e.DN, e.GetAttributeValue("entryUUID"), attributes))
	}
	return slices.Sorted(slices.Values(lines)), nil
}

func savedContent(file string) (lines []string, err error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var saved struct {
		Entries map[string]struct {
			DN         string
			Attributes map[string][]string
		}
	}
	err = json.Unmarshal(text, &saved)
	for uuid, e := range saved.Entries {
		lines = append(lines, line(e.DN, uuid, e.Attributes))
	}
	return slices.Sorted(slices.Values(lines)), err
}

// awaitCopies fails unless each consumer comes to have what a search by its front end finds.
func (s *site) awaitCopies(t *testing.T, after string, consumers []consumer) {
	t.Helper()
	for _, c := range consumers {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
			want, err := content(s.cores[0].ldap, c.frontEnd, "secret")
			testenv.Must(t, err)
			got, err := c.read()
			if err == nil && slices.Equal(got, want) && len(want) > 3 {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("after %s, the copy of %s as %s (error: %v; -core +copy):\n%s", after, c.name, c.frontEnd, err, cmp.Diff(want, got))
			}
		}
	}
}
