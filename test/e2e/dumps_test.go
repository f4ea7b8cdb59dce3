package e2e

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestSendTakesAnExport(t *testing.T) {
	data := t.TempDir()
	run(t, unit("a")+unit("b"), []string{"import", "-", "--data", data}, 0)
	export := run(t, "", []string{"export", "--data", data}, 0)
	for _, flags := range [][]string{nil, {"--continue"}, {"--atomic"}} {
		s := startServer(t, "serve")
		run(t, testenv.Gzip(t, export), s.send(append(flags, "-")...), 0, "3 succeeded, 0 failed", "dropped values", "entryUUID 3")
		same(t, []string{"a", "b"}, s.units())
	}
}

func TestSendTakesWhatSlapcatWrites(t *testing.T) {
	const suffix = "dn: dc=udr\nobjectClass: dcObject\nobjectClass: organization\ndc: udr\no: Example\n\n"
	dump := testenv.Slapcat(t, suffix+unit("a"))
	s := startServer(t, "serve")
	run(t, dump, s.send("-", "--rejects", filepath.Join(t.TempDir(), "rejects")), 0, "2 succeeded", "contextCSN 1", "entryCSN 2")
	same(t, []string{"Example"}, s.Do(dt.Read(testenv.Suffix, "o")).Values("o"))
	run(t, strings.Replace(dump, "o: Example", "o: Other", 1), s.send("-"), 2, `line 1: add "dc=udr": entryAlreadyExists`)

	toSlapd := startServer(t, "gateway", "--upstream", testenv.StartSlapd(t, testenv.SlapdOptions{}).URL)
	run(t, dump, toSlapd.send("-", "--user", testenv.AdminDN, "--password-file", testenv.File(t, "password", testenv.AdminPassword)), 0, "2 succeeded")
	same(t, []string{"Example"}, toSlapd.Do(dt.Read(testenv.Suffix, "o")).Values("o"))
}

func TestSendGivesABareSuffixItsValues(t *testing.T) {
	s := startServer(t, "serve")
	run(t, unit("a")+"dn: DC=udr\nobjectClass: top\nobjectClass: domain\ndescription: ours\n", s.send("-"), 0, "2 succeeded")
	same(t, []string{"ours"}, s.Do(dt.Read(testenv.Suffix, "description")).Values("description"))
}

func TestSendDropsNoAttributeThatTheServerTakesUnlessItIsNamed(t *testing.T) {
	own := testenv.File(t, "own.schema", "attributetype ( 2.999.1 NAME 'etag' SUP name )")
	s := startServer(t, "serve", "--schema", own)
	entry := "dn: ou=a,dc=udr\nobjectClass: organizationalUnit\nobjectClass: extensibleObject\netag: ours\nentryusn: 1\nl: x\nshoeSize: 9\n"
	run(t, entry, s.send("-"), 2, "shoeSize")
	run(t, entry, s.send("-", "--drop-attribute", "shoesize,localityName"), 0, "dropped values, by attribute: entryusn 1, l 1, shoeSize 1\n")
	same(t, []string{"ours"}, s.Do(dt.Read("ou=a,dc=udr", "etag")).Values("etag"))
}

func TestSendTellsACutOffArchive(t *testing.T) {
	whole := testenv.Gzip(t, unit("a")+unit("b"))
	run(t, whole[:len(whole)-6], startServer(t, "serve").send("-"), 1, "cut off")
}

func TestSendWarnsOfWhatItAddedForAnEntryThatFailed(t *testing.T) {
	const taken = "imsi=001010000000002,ou=subscribers,dc=udr"
	subscriber := "dn: " + taken + "\nobjectClass: udrSubscriber\n\n"
	number := func(msisdn, target string) string {
		return "dn: msisdn=" + msisdn + ",ou=identities,dc=udr\nobjectClass: alias\nobjectClass: udrIdentity\naliasedObjectName: " + target + "\n\n"
	}
	s := startServer(t, "serve", "--demo", "--admin-listen=")
	run(t, subscriber+number("1", "IMSI=001010000000002, ou=Subscribers,dc=udr"), s.send("-", "--continue"), 2,
		`warning: line 4: the alias "msisdn=1,ou=identities,dc=udr" now leads to`, "udgate subscriber load")
	run(t, number("2", taken)+subscriber, s.send("-"), 2, `warning: line 1: the alias "msisdn=2,`)
	run(t, subscriber+"dn: profile=more,"+taken+"\nobjectClass: udrCsProfile\n", s.send("-", "--continue"), 2, "warning: line 4:", "was added below")

	// A branch that exists already is no cause for a warning.
	cmd := testenv.Udgate(t, s.send("-", "--continue")...)
	cmd.Stdin = strings.NewReader(unit("subscribers") + strings.Replace(subscriber, "002,", "077,", 1) + number("3", strings.Replace(taken, "002,", "077,", 1)))
	output, _ := cmd.CombinedOutput()
	same(t, []bool{true, false}, []bool{bytes.Contains(output, []byte("2 succeeded, 1 failed")), slices.Contains(strings.Fields(string(output)), "warning:")})
}

func TestSendTakesChildrenBeforeTheirParents(t *testing.T) {
	below := func(name, parent string) string {
		return strings.Replace(unit(name), ",dc=udr", ",ou="+parent+",dc=udr", 1)
	}
	file := below("c", "b,ou=a") + unit("x") + below("b", "a") + unit("y") + unit("a") + unit("z") +
		"dn: ou=c,ou=b,ou=a,dc=udr\nchangetype: modrdn\nnewrdn: ou=d\ndeleteoldrdn: 1\n\n" + below("f", "e") + unit("e")
	for _, flags := range [][]string{nil, {"--continue"}, {"--batch-size=2"}, {"--atomic"}} {
		s := startServer(t, "serve")
		run(t, file, s.send(append(flags, "-")...), 0, "9 succeeded, 0 failed, 0 with an unknown outcome, 0 not run")
		same(t, []string{"a", "b", "d", "e", "f", "x", "y", "z"}, s.units())
	}

	s := startServer(t, "serve")
	run(t, below("b", "none")+unit("a"), s.send("-"), 2, "line 1: ", "noSuchObject", "1 succeeded, 1 failed")
	run(t, below("c", "b")+unit("a")+unit("b"), s.send("-"), 2, "line 5: ", "0 succeeded, 1 failed, 0 with an unknown outcome, 2 not run")
}
