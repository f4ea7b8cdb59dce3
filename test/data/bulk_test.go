package data

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A bulkFile is several batches of LDIF, with faults whose causes lie batches apart.
type bulkFile struct {
	strings.Builder
	lines int
	// failures are the starts of the lines that an import must print, and names the DNs that it must leave.
	failures []string
	names    int
}

func (f *bulkFile) record(failure, dn string, lines ...string) {
	if failure != "" {
		f.failures = append(f.failures, fmt.Sprintf("line %d: %s", f.lines+1, failure))
	}
	fmt.Fprintf(f, "dn: %s\n%s\n\n", dn, strings.Join(lines, "\n"))
	f.lines += len(lines) + 2
}

func (f *bulkFile) add(dn string, lines ...string) {
	f.names++
	f.record("", dn, lines...)
}

func bulkRoot(i int) string {
	return fmt.Sprintf("imsi=00101%010d,ou=subscribers,dc=udr", i*7919%10007)
}

// newBulkFile gives each subscriber a root, a profile and an alias, which comes much earlier
// or much later than the root for some.
func newBulkFile(subscribers int) *bulkFile {
	f, random := &bulkFile{}, rand.New(rand.NewPCG(29335, 1))
	f.add("ou=subscribers,dc=udr", "objectClass: organizationalUnit")
	f.add("ou=identities,dc=udr", "objectClass: organizationalUnit")
	alias := func(i int) {
		f.add(fmt.Sprintf("msisdn=1555%d,ou=identities,dc=udr", i), "objectClass: alias", "objectClass: udrIdentity", "aliasedObjectName: "+bulkRoot(i))
	}
	for i := range subscribers {
		f.add(bulkRoot(i), "objectClass: udrSubscriber", fmt.Sprint("msisdn: 1555", i))
		f.add("profile=ims,"+bulkRoot(i), "objectClass: udrImsProfile", "impi: shared")
		if i%10 == 0 {
			alias(subscribers - 10 - i)
		} else {
			alias(i)
		}
		switch earlier := random.IntN(i + 1); random.IntN(100) {
		case 0:
			f.record("entryAlreadyExists", "profile=ims,"+bulkRoot(earlier), "objectClass: udrImsProfile")
		case 1:
			f.record("constraintViolation", fmt.Sprintf("imsi=00102%d,ou=subscribers,dc=udr", i), "objectClass: udrSubscriber", fmt.Sprint("msisdn: 1555", earlier))
		case 2:
			f.record("objectClassViolation", "profile=cs,"+bulkRoot(i), "objectClass: udrCsProfile", "sqn: 1")
		case 3:
			f.add(fmt.Sprintf("profile=%d,%s", i, bulkRoot(earlier)), "objectClass: udrAuthData")
		case 4:
			f.record("", "profile=ims,"+bulkRoot(earlier), "changetype: modify", "replace: impi", fmt.Sprint("impi: own", i))
		}
	}
	return f
}

var (
	stamps    = regexp.MustCompile(`(?m)^(entryUUID|createTimestamp|modifyTimestamp): .*\n`)
	described = regexp.MustCompile(`(?m)^(line \d+: )\w+ "[^"]*": (\w+):.*`)
)

// Beside a running core, an import into PostgreSQL takes the way of every other update.
func TestABulkImportKeepsEveryCheckAndGivesWhatOrdinaryUpdatesGive(t *testing.T) {
	file, model := newBulkFile(3000), testenv.ExampleModel(t, "  history: {keep: 1h}")
	exports := map[string]string{}
	for name, p := range map[string]place{"embedded": embedded(t), "postgres": postgres(t), "beside a core": postgres(t)} {
		if p = p.with(model...); name == "beside a core" {
			p.serve(t)
		}
		var failures []string
		for _, parts := range described.FindAllStringSubmatch(p.feed(t, file.String(), 2, "import", "-", "--continue").err, -1) {
			failures = append(failures, parts[1]+parts[2])
		}
		same(t, file.failures, failures)
		mentions(t, p.run(t, 0, "verify").err, fmt.Sprint("checked ", file.names+1, " entries"))
		exports[name] = stamps.ReplaceAllString(p.export(t), "")
	}
	same(t, exports["beside a core"], exports["embedded"])
	same(t, exports["beside a core"], exports["postgres"])
}

func TestABulkImportThatIsKilledLeavesASoundStoreAndCanBeRunAgain(t *testing.T) {
	file := newBulkFile(3000)
	path := testenv.File(t, "bulk.ldif", file.String())
	onBoth(t, func(t *testing.T, p place) {
		p = p.with(testenv.ExampleModel(t, "")...)
		// The pipe stays open, so that the last batch is lost.
		process, _ := startOnPipe(t, file.String(), p.with("import", "-", "--continue")...)
		testenv.Eventually(t, "a batch is done", func() bool { return strings.Contains(process.Output(), file.failures[0][:8]) })
		process.Kill()
		p.run(t, 0, "verify")
		kept := len(p.names(t)) - 1
		if found := strings.Count(p.run(t, 2, "import", path, "--continue").err, "entryAlreadyExists"); kept < 400 || kept >= file.names || found < kept {
			t.Errorf("of %d entries, %d were kept, and the second import found %d", file.names, kept, found)
		}
		mentions(t, p.run(t, 0, "verify").err, fmt.Sprint("checked ", file.names+1, " entries"))
	})
}

// A file of a few kilobytes must not make one commit hold 200 MB of stored entries.
func TestAnImportOfShortRecordsAboutLargeEntriesTakesLittleMemory(t *testing.T) {
	const entries, mostMiB = 400, 180
	each := func(record func(cn string) string) string {
		var file strings.Builder
		for i := range entries {
			file.WriteString(record(fmt.Sprint(i)))
		}
		return file.String()
	}
	change := func(lines string) string {
		return each(func(cn string) string { return "dn: " + dnOf(cn) + "\n" + lines + "\n\n" })
	}
	children := each(func(cn string) string { return "dn: cn=child," + dnOf(cn) + "\nobjectClass: device\n\n" })
	large := each(func(cn string) string {
		return person(cn, "userPassword: "+strings.Repeat(cn+"....", 500_000/(len(cn)+4)))
	})
	for name, create := range stores {
		t.Run(name, func(t *testing.T) {
			p := create(t).with("--config", testenv.File(t, "udgate.yaml", "udr: {cache_size: 16MiB}"))
			mentions(t, p.feed(t, people+children+large, 0, "import", "-").err, fmt.Sprint(2*entries+1, " succeeded"))
			for _, c := range []struct {
				kind, file string
				succeeded  int
			}{
				{"refused adds", each(func(cn string) string { return person(cn) }), 0},
				{"modifies", change("changetype: modify\nadd: title\ntitle: once"), entries},
				{"deletes", change("control: 1.2.840.113556.1.4.805 true\nchangetype: delete"), entries},
			} {
				peak, report := importAndMeasure(t, p, c.file)
				mentions(t, report, fmt.Sprintf("\n%d succeeded", c.succeeded))
				if t.Logf("%s took %.0f MiB", c.kind, peak); peak > mostMiB {
					t.Errorf("%s took over %d MiB", c.kind, mostMiB)
				}
			}
			same(t, []string{"dc=udr", "ou=people"}, p.names(t))
		})
	}
}

// importAndMeasure returns the peak memory of an import of under 500 records, and what it printed.
// Bad records fill the first batch, and the open input keeps the process there to be asked.
func importAndMeasure(t *testing.T, p place, file string) (peakMiB float64, report string) {
	cmd := testenv.Udgate(t, p.with("import", "-", "--continue")...)
	cmd.Env = append(cmd.Environ(), "GOGC=100")
	input, err := cmd.StdinPipe()
	testenv.Must(t, err)
	process := testenv.Start(t, cmd)
	_, err = fmt.Fprint(input, file+strings.Repeat("nonsense\n\n", 600))
	testenv.Must(t, err)
	firstBad := fmt.Sprintf("line %d:", strings.Count(file, "\n")+1)
	testenv.Eventually(t, "the file is done", func() bool { return process.Exited() || strings.Contains(process.Output(), firstBad) })
	peakMiB = testenv.PeakMiB(t, process.Pid())
	testenv.Must(t, input.Close())
	same(t, 2, process.Wait(t))
	return peakMiB, process.Output()
}

// A backup lacks what PostgreSQL keeps with a posting, so a restore reads that from the entries that it has stored.
func TestARestoreOfManyBatchesGivesThePostingsThatTheImportGave(t *testing.T) {
	imported, restored := postgres(t), postgres(t)
	imported.with(testenv.ExampleModel(t, "")...).feed(t, newBulkFile(3000).String(), 2, "import", "-", "--continue")
	restored.feed(t, imported.run(t, 0, "backup", "-").out, 0, "restore", "-")
	postings := func(p place) (digest string) {
		const query = `SELECT count(*) || ' ' || md5(string_agg((index, value, key, distribution, is_unique)::text, '' ORDER BY index, value, key)) FROM udgate_terms`
		testenv.Must(t, p.connect(t).QueryRow(t.Context(), query).Scan(&digest))
		return digest
	}
	same(t, postings(imported), postings(restored))
}
