package data

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestABadRecordFailsOnlyItself(t *testing.T) {
	good := []string{people, person("1", "uid: a"), person("3"), "dn: cn=x," + dnOf("3") + "\nobjectClass: device\n\n", person("5")}
	bad := []string{
		person("1"),
		person("2", "uid: A"),
		person("4", "no colon"),
		// The entry is moved before the name of the one below it turns out too long.
		"dn: " + dnOf("3") + "\nchangetype: modrdn\nnewrdn: cn=" + strings.Repeat("n", 1978) + "\ndeleteoldrdn: 1\n\n",
	}
	file := good[0] + good[1] + bad[0] + bad[1] + good[2] + bad[2] + good[3] + bad[3] + good[4]
	onBoth(t, func(t *testing.T, p place) {
		p = p.with(settings(t, away(t)))
		rejects := filepath.Join(t.TempDir(), "rejects.ldif")
		report := p.feed(t, file, 2, "import", "-", "--rejects", rejects).err
		same(t, []string{"9", "13", "25", "30"}, matches(`(?m)^line (\d+): `, report))
		mentions(t, report, "entryAlreadyExists", "uid must be unique", `expected "name: value"`, "the DN is over the limit", "5 succeeded, 4 failed")
		same(t, []string{"dc=udr", "ou=people", "cn=1", "cn=3", "cn=x", "cn=5"}, p.names(t))
		same(t, bad, matches(`(?s)# line \d+: [^\n]+\n(.*?\n\n)`, read(t, rejects)))
		p.run(t, 0, "verify")

		mentions(t, p.feed(t, file, 1, "import", "-", "--rejects", rejects).err, "exists")
	})
}

func TestRejectsCanGoToStandardOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	rejects := embedded(t).feed(t, people+people+person("1"), 2, "import", "-", "--rejects", "-").out
	same(t, []string{people}, matches(`(?s)^# line 4: entryAlreadyExists[^\n]+\n(.*)`, rejects))
	same(t, nil, listing(t, "."))
}

func TestImportStopsAtTheFirstFailureUnlessToldToGoOn(t *testing.T) {
	for name, bad := range map[string]string{"refused": person("1"), "malformed": "nonsense\n\n"} {
		t.Run(name, func(t *testing.T) {
			p, file := embedded(t), people+person("1")+bad+many(2, 1200)
			mentions(t, p.feed(t, file, 2, "import", "-").err, "line 8: ", "2 succeeded, 1 failed, 0 with an unknown outcome, 1198 not run")
			same(t, []string{"dc=udr", "ou=people", "cn=1"}, p.names(t))
			mentions(t, p.feed(t, file, 2, "import", "-", "--continue").err, "1198 succeeded, 3 failed")
		})
	}
}

func many(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		text.WriteString(person(fmt.Sprint(i)))
	}
	return text.String()
}

func TestChangeRecordsRunInOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		p.load(t, people+person("1")+person("2")+"dn: cn=x,"+dnOf("2")+"\nobjectClass: device\n\n"+`
dn: cn=1,ou=people,dc=udr
changetype: modify
replace: sn
sn: changed

dn: cn=1,ou=people,dc=udr
changetype: modrdn
newrdn: cn=one
deleteoldrdn: 1

dn: cn=2,ou=people,dc=udr
control: 1.2.840.113556.1.4.805 true
changetype: delete
`)
		mentions(t, p.feed(t, "dn: "+dnOf("one")+"\ncontrol: 1.2.3 true\nchangetype: delete\n", 2, "import", "-").err, "unavailableCriticalExtension")
		same(t, []string{"dc=udr", "ou=people", "cn=one"}, p.names(t))
		mentions(t, p.export(t), "sn: changed\n")
	})
}

func TestLDIFFromOpenLDAPAndWindowsLoads(t *testing.T) {
	entries := people + person("1", "description:: "+"0J/RgNC40LLQtdGCIA==", "title: "+strings.Repeat("long ", 40)+"end", "jpegPhoto:: AP8A")
	slapd := testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: entries})
	search := exec.Command(testenv.Program(t, "ldapsearch"), "-x", "-H", slapd.URL, "-b", testenv.Suffix, "-E", "pr=1/noprompt", "*", "+")
	found, err := search.Output()
	testenv.Must(t, err)
	dumped := testenv.Slapcat(t, "dn: dc=udr\nobjectClass: domain\n\n"+entries)
	mentions(t, dumped, "entryCSN", "contextCSN")
	notepad, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(dumped, "\n", "\r\n"))
	testenv.Must(t, err)

	for name, c := range map[string]struct{ file, source string }{
		"ldapsearch": {string(found), string(found)},
		"slapcat":    {dumped, dumped},
		"Notepad":    {notepad, dumped},
		"gzip":       {testenv.Gzip(t, dumped), dumped},
	} {
		t.Run(name, func(t *testing.T) {
			p := embedded(t)
			p.serve(t).stop(t) // which leaves a suffix entry of its own
			p.load(t, c.file)
			exported := p.export(t)
			for _, kept := range []string{"entryUUID", "createTimestamp", "modifyTimestamp", "description:", "jpegPhoto:", "title"} {
				values := func(ldif string) []string { return matches(`(?m)^`+kept+`: (.*)`, strings.ReplaceAll(ldif, "\n ", "")) }
				mentions(t, exported, kept)
				same(t, values(c.source), values(exported))
			}
			same(t, nil, matches(`(CSN|entryDN|hasSubordinates)`, exported))
		})
	}
}

func TestASuffixEntryWithDataIsNotReplaced(t *testing.T) {
	p, suffix := embedded(t), "dn: dc=udr\nobjectClass: domain\ndescription: "
	p.load(t, suffix+"first\n")
	mentions(t, p.feed(t, suffix+"second\n", 2, "import", "-").err, "entryAlreadyExists")
	mentions(t, p.export(t), "first")
}

func TestAnUnseenCauseIsNamed(t *testing.T) {
	for want, file := range map[string]string{
		"ends in a space": strings.ReplaceAll(people, "Unit\n", "Unit \r\n"),
		"not UTF-8":       person("M\xfcller"),
	} {
		mentions(t, embedded(t).feed(t, file, 2, "import", "-").err, "line 1: ", want)
	}
}

func TestACutOffArchiveIsNoSuccess(t *testing.T) {
	whole := testenv.Gzip(t, people+many(0, 2000))
	mentions(t, embedded(t).feed(t, whole[:len(whole)/2], 1, "import", "-").err, "cut off")
}

func TestAnInterruptedImportLeavesTheRestInTheRejects(t *testing.T) {
	p, rejects := embedded(t), filepath.Join(t.TempDir(), "rejects.ldif")
	process, input := startOnPipe(t, people+"nonsense\n\n"+many(0, 600), p.with("import", "-", "--rejects", rejects)...)
	testenv.Eventually(t, "the first batch is done", func() bool { return strings.Contains(process.Output(), "line 4") })
	process.Signal(t, syscall.SIGINT)
	_, err := fmt.Fprint(input, many(600, 5000))
	testenv.Must(t, err)
	testenv.Must(t, input.Close())
	same(t, 1, process.Wait(t))
	mentions(t, process.Output(), "interrupted")

	mentions(t, p.run(t, 2, "import", rejects, "--continue").err, ", 1 failed")
	same(t, 5002, len(p.names(t)))
}

func TestImportRefusesToRunWithoutTheServersConfigurationAndDropsNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		p.with(settings(t, away(t))).load(t, people+person("1", "uid: a"))
		before := p.run(t, 0, "backup", "-").out
		mentions(t, p.feed(t, person("2"), 1, "import", "-").err, "index of uid", "--config")
		same(t, before, p.run(t, 0, "backup", "-").out)
		oneIndex := configFlag(t, "udr: {indexes: {sn: [equality]}}")
		mentions(t, p.feed(t, person("2", "uid: a"), 2, "import", "-", oneIndex).err, "must be unique")
	})
}

func TestImportQueuesNotificationsAndDeliversNone(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		fe := startFrontEnd(t)
		p = p.with(settings(t, fe.url))
		p.serve(t).stop(t)
		p.feed(t, people+person("1")+person("1")+"dn: "+dnOf("1")+"\nchangetype: delete\n", 2, "import", "-", "--continue")
		for _, command := range [][]string{{"export"}, {"backup", "-"}} {
			p.run(t, 0, command...)
		}
		mentions(t, p.run(t, 0, "verify").err, "2 notifications")
		same(t, 0, len(fe.await(t, 0)))

		p.serve(t)
		same(t, []string{"add", "delete"}, matches(`operation="(\w+)"`, strings.Join(fe.await(t, 2), "")))
	})
}

func TestImportBesideARunningCore(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		fe := startFrontEnd(t)
		p = p.with(settings(t, fe.url))
		p.serve(t)
		if strings.HasSuffix(t.Name(), "embedded") {
			mentions(t, p.feed(t, people, 1, "import", "-").err, "udgate send")
			return
		}
		p.load(t, people+person("1"))
		mentions(t, fe.await(t, 1)[0], dnOf("1"))
	})
}
