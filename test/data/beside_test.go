package data

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// importBesideALateCore starts a core once an import into PostgreSQL has begun, and then gives the
// import people with the uids 0 to size-1. meanwhile runs again and again until the import ends.
func importBesideALateCore(t *testing.T, size int, meanwhile func(*ldap.Conn)) (p place, report string) {
	p = postgres(t).with(configFlag(t, "udr: {unique_attributes: [uid], subscriber_classes: [inetOrgPerson]}"))
	process, input := startOnPipe(t, people+strings.Repeat("nonsense\n\n", 500), p.with("import", "-", "--continue")...)
	testenv.Eventually(t, "the first batch is done", func() bool { return strings.Contains(process.Output(), "line 4:") })
	admin := p.serve(t).admin(t)
	var done atomic.Bool
	var client sync.WaitGroup
	defer client.Wait()
	defer done.Store(true)
	client.Go(func() {
		for meanwhile != nil && !done.Load() {
			meanwhile(admin)
		}
	})
	for i := range size {
		_, err := fmt.Fprint(input, person(fmt.Sprint(i), fmt.Sprint("uid: ", i)))
		testenv.Must(t, err)
	}
	testenv.Must(t, input.Close())
	same(t, 2, process.Wait(t))
	return p, process.Output()
}

func TestAnImportShortensItsCommitsWhenACoreStarts(t *testing.T) {
	p, report := importBesideALateCore(t, 1500, nil)
	mentions(t, report, "1501 succeeded")
	var longest int
	testenv.Must(t, p.connect(t).QueryRow(t.Context(), `SELECT count(*) FROM udgate_directory GROUP BY xmin::text ORDER BY 1 DESC LIMIT 1`).Scan(&longest))
	same(t, 500, longest)
}

// The client keeps taking values that are in the file, so that a long commit never finds its reads unchanged.
func TestAnImportGetsThroughBesideUpdatesThatKeepConflictingWithIt(t *testing.T) {
	const size = 4000
	random := rand.New(rand.NewPCG(29335, 2))
	p, report := importBesideALateCore(t, size, func(admin *ldap.Conn) {
		add := ldap.NewAddRequest(dnOf(fmt.Sprint("rival", random.Int())), nil)
		add.Attribute("objectClass", []string{"inetOrgPerson"})
		add.Attribute("sn", []string{"rival"})
		add.Attribute("uid", []string{fmt.Sprint(random.IntN(size))})
		if err := admin.Add(add); err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultConstraintViolation) {
			t.Error(err)
		}
		time.Sleep(5 * time.Millisecond) // or it would soon have them all
	})
	taken := strings.Count(report, "must be unique")
	_, summary, _ := strings.Cut(report[strings.LastIndex(report, "\nline ")+1:], "\n")
	mentions(t, summary, fmt.Sprintf("%d succeeded, %d failed, 0 with an unknown outcome, 0 not run", 1+size-taken, 500+taken))
	mentions(t, p.run(t, 0, "verify").err, fmt.Sprint("checked ", 2+size, " entries"))
}

func TestOnlyTheRecordsOfAnUnconfirmedCommitHaveAnUnknownOutcome(t *testing.T) {
	p := postgres(t)
	p.serve(t)
	p.load(t, people)
	_, err := p.connect(t).Exec(t.Context(), `
		CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NEW; END';
		CREATE TRIGGER hang_up AFTER INSERT ON udgate_directory FOR EACH ROW WHEN (NEW.key LIKE '%=700,') EXECUTE FUNCTION hang_up()`)
	testenv.Must(t, err)
	mentions(t, p.feed(t, many(0, 2000), 3, "import", "-").err, "500 succeeded, 0 failed, 500 with an unknown outcome, 1000 not run")
}
