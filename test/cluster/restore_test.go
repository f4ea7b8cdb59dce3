package cluster

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// addDuplicateMSISDN adds a subscriber with the number of the first of --demo.
func addDuplicateMSISDN() *ldapwire.AddRequest {
	return &ldapwire.AddRequest{DN: subscriber(99), Attributes: []ldapwire.Attribute{
		{Type: "objectClass", Values: []string{"udrSubscriber"}},
		{Type: "msisdn", Values: []string{"15550100001"}},
		{Type: "subscriberStatus", Values: []string{"active"}},
	}}
}

// requireStaysUnavailable asks for as long as a core takes to look at its
// database four times.
func requireStaysUnavailable(t *testing.T, udr *core, when string) {
	t.Helper()
	c := newClient(0, udr)
	defer c.close()
	for end := time.Now().Add(time.Second); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		for _, op := range []ldapwire.Op{search(subscriber(0), ldapwire.ScopeBaseObject), addDuplicateMSISDN(), addProfile(newProfile(0, 999))} {
			if r := c.session().do(op); r.Code != ldapwire.Unavailable {
				t.Errorf("%s, %T gave %+v", when, op, r.Result)
				return
			}
		}
	}
	if status := udr.status(t, "/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("%s, /readyz gave %d", when, status)
	}
}

func awaitLogLine(t *testing.T, udr *core, text string) {
	t.Helper()
	if t.Failed() {
		t.FailNow() // and spare the wait
	}
	testenv.Eventually(t, "the core logs "+text, func() bool { return strings.Contains(udr.Output(), text) })
}

// addProfiles adds those numbered from first to last to one subscriber, and returns their names.
func addProfiles(t *testing.T, to *core, first, last int) (dns []string) {
	t.Helper()
	c := newClient(0, to)
	defer c.close()
	for n := first; n <= last; n++ {
		dns = append(dns, newProfile(0, n))
		if r := c.session().do(addProfile(newProfile(0, n))); !r.ok() {
			t.Fatalf("add %d gave %+v", n, r.Result)
		}
	}
	return dns
}

// requireServes requires that the core comes to serve just these profiles, with its unique rules.
func requireServes(t *testing.T, udr *core, profiles []string) {
	t.Helper()
	if stored := storedProfiles(t, udr); !slices.Equal(stored, profiles) {
		t.Errorf("the store has %q, want %q", stored, profiles)
	}
	c := newClient(0, udr)
	defer c.close()
	if r := c.session().do(addDuplicateMSISDN()); r.Code != ldapwire.ConstraintViolation {
		t.Errorf("a duplicate MSISDN gave %+v", r.Result)
	}
}

func runUdgate(t *testing.T, arguments ...string) {
	t.Helper()
	if printed, err := testenv.Udgate(t, arguments...).CombinedOutput(); err != nil {
		t.Fatalf("udgate %s: %v\n%s", arguments[0], err, printed)
	}
}

const recreateDatabase = "dropdb --force udr; createdb --owner udgate udr"

func TestCoreIsUnavailableUntilPgRestoreIsWhole(t *testing.T) {
	t.Parallel()
	// Each step stands for a moment in a long pg_restore.
	for name, steps := range map[string][]string{
		"into a new database": {recreateDatabase, "pg_restore -d udr --section=pre-data dump", "pg_restore -d udr --section=data dump"},
		"over the old tables": {"pg_restore -d udr --clean --section=pre-data dump", "pg_restore -d udr --section=data dump"},
	} {
		t.Run(name, func(t *testing.T) {
			database, hss := testenv.StartPostgres(t), startReceiver(t)
			udr := startCores(t, 1, "--store", database.URL(), "--config", hss.config)[0]
			subscribe(t, udr)
			kept := addProfiles(t, udr, 1, 3)
			database.Shell(t, "pg_dump --format=custom --file=dump udr")
			addProfiles(t, udr, 4, 6)

			for _, step := range steps {
				database.Shell(t, step)
				requireStaysUnavailable(t, udr, "after "+step)
			}
			awaitLogLine(t, udr, "its tables are not whole")
			database.Shell(t, "pg_restore -d udr --section=post-data dump")
			requireServes(t, udr, kept)
			added := addProfiles(t, udr, 7, 7)[0]
			testenv.Eventually(t, "a new write is notified", func() bool { return slices.Contains(hss.told(), added) })
		})
	}
}

func TestCoreIsUnavailableUntilUdgateRestoreIsWhole(t *testing.T) {
	t.Parallel()
	database := testenv.StartPostgres(t)
	udr := startCores(t, 1, "--store", database.URL())[0]
	addBallast(t, udr)
	kept := addProfiles(t, udr, 1, 3)
	file := filepath.Join(t.TempDir(), "udr.backup")
	runUdgate(t, "backup", file, "--store", database.URL())
	backup, err := os.ReadFile(file)
	testenv.Must(t, err)
	addProfiles(t, udr, 4, 6)

	database.Shell(t, recreateDatabase)
	command := testenv.Udgate(t, "restore", "-", "--store", database.URL())
	in, err := command.StdinPipe()
	testenv.Must(t, err)
	restore, rest := testenv.Start(t, command), bytes.NewReader(backup)
	if _, err := io.CopyN(in, rest, rest.Size()*9/10); err != nil {
		t.Fatalf("%v\n%s", err, restore.Output())
	}
	requireStaysUnavailable(t, udr, "in mid-restore")
	awaitLogLine(t, udr, "the store holds part of a backup")
	_, err = io.Copy(in, rest)
	testenv.Must(t, err)
	testenv.Must(t, in.Close())
	if status := restore.Wait(t); status != 0 {
		t.Fatalf("the restore ended with %d:\n%s", status, restore.Output())
	}
	requireServes(t, udr, kept)
}

func TestCoreRefusesAnotherStoreInItsDatabase(t *testing.T) {
	t.Parallel()
	database, otherURL := testenv.StartPostgres(t), testenv.PostgresURL(t)
	udr := startCores(t, 1, "--store", database.URL())[0]
	kept := addProfiles(t, udr, 1, 3)
	startCores(t, 1, "--store", otherURL)[0].Kill()
	own, other := filepath.Join(t.TempDir(), "own"), filepath.Join(t.TempDir(), "other")
	runUdgate(t, "backup", own, "--store", database.URL())
	runUdgate(t, "backup", other, "--store", otherURL)

	database.Shell(t, recreateDatabase)
	runUdgate(t, "restore", other, "--store", database.URL())
	requireStaysUnavailable(t, udr, "on another store")
	awaitLogLine(t, udr, "restart this core to serve the other")

	database.Shell(t, recreateDatabase)
	runUdgate(t, "restore", own, "--store", database.URL())
	requireServes(t, udr, kept)
}
