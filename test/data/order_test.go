package data

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func reversed(ldif string) string {
	records := strings.SplitAfter(ldif, "\n\n")
	slices.Reverse(records)
	return strings.Join(records, "")
}

func device(parent string) string { return "dn: cn=x," + dnOf(parent) + "\nobjectClass: device\n\n" }

func TestChildrenMayComeBeforeTheirParents(t *testing.T) {
	const suffix = "dn: dc=udr\nobjectClass: dcObject\nobjectClass: organization\no: Example\n\n"
	// The photos are more than is held in memory.
	photo := "jpegPhoto: " + strings.Repeat("x", 700_000)
	source := embedded(t).with(settings(t, away(t)))
	source.load(t, suffix+people+person("a", photo)+person("b", photo)+many(0, 600)+device("a")+device("7")+alias("to a", "a"))
	want := source.export(t)
	onBoth(t, func(t *testing.T, p place) {
		p = p.with(settings(t, away(t)))
		mentions(t, p.feed(t, reversed(want), 0, "import", "-").err, "607 succeeded")
		same(t, true, want == p.export(t))
		same(t, "", p.run(t, 0, "verify").out)
	})
}

func TestAChangeFindsTheEntriesBeforeIt(t *testing.T) {
	p := embedded(t)
	retitle := "dn: " + dnOf("1") + "\nchangetype: modify\nreplace: title\ntitle: changed\n\n"
	p.load(t, person("1")+people+retitle+device("2")+person("2")+"dn: cn=x,"+dnOf("2")+"\nchangetype: delete\n")
	same(t, []string{"dc=udr", "ou=people", "cn=1", "cn=2"}, p.names(t))
	mentions(t, p.export(t), "title: changed")

	// The parent comes too late, and the change is not run.
	late := device("3") + strings.Replace(retitle, "changed", "again", 1) + person("3")
	mentions(t, p.feed(t, late, 2, "import", "-").err, "line 1: ", "noSuchObject", "0 succeeded, 1 failed, 0 with an unknown outcome, 2 not run")
}

func TestAnEntryWhoseParentNeverComesIsRejected(t *testing.T) {
	p, rejects := embedded(t), filepath.Join(t.TempDir(), "rejects.ldif")
	mentions(t, p.feed(t, device("none")+person("1")+people, 2, "import", "-", "--rejects", rejects).err, "line 1: ", "2 succeeded, 1 failed")
	same(t, []string{device("none")}, matches(`(?s)# line 1: noSuchObject[^\n]+\n(.*)`, read(t, rejects)))
	mentions(t, p.feed(t, device("2")+person("1")+person("2"), 2, "import", "-").err, "0 succeeded, 1 failed, 0 with an unknown outcome, 2 not run")
	mentions(t, p.feed(t, "dn: ou=a,dc=other\nobjectClass: organizationalUnit\n\n"+person("3"), 2, "import", "-").err, "1 failed", "1 not run")
}
