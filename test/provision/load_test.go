package provision

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestALoadAddsEachSubscriberWholeOrNotAtAll(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		s.load(sims(20)).ends(0, "20 added")
		before := s.dump()
		s.load(sims(20)).ends(0, "0 added, 0 changed, 20 skipped")

		const head = "MSISDN;\"IMSI\";iccid\r\n"
		bad := msisdn(30) + ";" + imsi(1) + ";\r\n" + msisdn(2) + ";" + imsi(31) + ";\r\n" + ";" + imsi(32) + ";" + iccid(3) + "\r\n" + "x;" + imsi(33) + ";\r\n"
		file, rejects := "SIMs of March\r\n"+head+bad+msisdn(34)+";"+imsi(34)+";\r\n", filepath.Join(t.TempDir(), "rejects")
		s.load(file).ends(2, "row 3: a subscriber with imsi="+imsi(1)+" exists, and does not have msisdn="+msisdn(30), "1 failed", "4 not run")
		s.load(file, "--dry-run").ends(2, "1 would be added, 0 changed, 0 skipped and 4 refused")
		same(t, before, s.dump())

		s.load(file, "--rejects", rejects).ends(2, "1 added", "row 4: msisdn="+msisdn(2)+" belongs to another", "row 5: iccid=", "row 6: column MSISDN: it must have only digits")
		s.holds(alias(34)+": aliasedObjectName="+root(34), "!"+msisdn(30), "!"+imsi(31), "!"+imsi(32))
		same(t, head+bad, read(t, rejects))
		info, err := os.Stat(rejects)
		testenv.Must(t, err)
		same(t, os.FileMode(0o600), info.Mode())
		s.load(file, "--rejects", rejects).ends(1, "exists")
	})
}

func TestTwoLoadsOfOneFileBothSucceed(t *testing.T) {
	s := onCore(t, "")
	s.racing(1, func() { s.load(sims(40)) }).load(sims(40)).ends(0, "0 added, 0 changed, 40 skipped")
}

func TestUpdateChangesOnlyWhatTheFileHas(t *testing.T) {
	s := onCore(t, "")
	s.load(sims(3)).ends(0)
	s.soap.Do(dt.Modify(auth(1), "replace", "sqn", "640")).Want(t, 200, "success")
	numbers := "msisdn\n" + msisdn(1) + "\n" + msisdn(2) + "\n" + msisdn(8) + "\n"
	s.load(numbers).ends(1, "no column imsi")
	s.load(numbers, "--update", "--set", "status=barred", "--continue").ends(2, "2 changed", "row 4: no subscriber has msisdn="+msisdn(8))
	s.load("imsi,status\n"+imsi(8)+",barred\n", "--update").ends(2, "no subscriber has imsi=")

	// The number of 3 passes to 2, and 4 is new.
	s.load("imsi,msisdn,sqn,qci\n"+imsi(1)+",,32,6\n"+imsi(3)+",(none),,\n"+imsi(2)+","+msisdn(3)+",96,\n"+imsi(4)+","+msisdn(4)+",,\n", "--update").ends(0, "1 added, 3 changed")
	s.holds(auth(1)+": sqn=640", auth(2)+": sqn=96", root(1)+": msisdn="+msisdn(1), root(1)+": subscriberStatus=barred", root(3)+": subscriberStatus=active",
		"profile=eps,"+root(1)+": qci=6", auth(1)+fmt.Sprintf(": authKey=a%031d", 1), alias(3)+": aliasedObjectName="+root(2), "!"+msisdn(2))
}

// The rows share identities, so each outcome depends on those before it.
func TestADryRunAndAParallelLoadAgreeWithOneInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	file := "imsi,iccid,msisdn\n"
	for range 400 {
		n := random.IntN(200)
		file += fmt.Sprintf("%s,%s,%s\n", imsi(n), iccid(n+random.IntN(8)/7), msisdn(n+random.IntN(4)/3))
	}
	inOrder, atOnce := onCore(t, ""), onCore(t, "")
	outcome := regexp.MustCompile(`(?m)^row \d+:.*|\d+ skipped|\d+ changed`)
	dry := atOnce.load(file, "--dry-run").ends(2)
	want := outcome.FindAllString(inOrder.load(file, "--continue", "--parallel=1").ends(2).stderr, -1)
	same(t, want, outcome.FindAllString(dry.stderr, -1))
	same(t, want, outcome.FindAllString(atOnce.load(file, "--continue").stderr, -1))
	same(t, inOrder.dump(), atOnce.dump())

	for n := 200; n < 260; n++ { // each is added, and then passes its number to the next
		file += fmt.Sprintf("%s,,%s\n%[1]s,,%[3]s\n", imsi(n), msisdn(500), msisdn(n+1000))
	}
	dry = atOnce.load(file, "--update", "--dry-run")
	want = outcome.FindAllString(inOrder.load(file, "--update", "--continue", "--parallel=1").stderr, -1)
	same(t, want, outcome.FindAllString(dry.stderr, -1))
	same(t, want, outcome.FindAllString(atOnce.load(file, "--update", "--continue").stderr, -1))
	same(t, inOrder.dump(), atOnce.dump())
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestAVendorsFileUnderATransportKey(t *testing.T) {
	const transportKey = "2b7e151628aed2a6abf7158809cf4f3c"
	openssl := exec.Command("sh", "-c", testenv.Program(t, "openssl")+" enc -aes-128-cbc -K "+transportKey+" -iv "+strings.Repeat("0", 32)+" | od -An -v -tx1")
	openssl.Stdin = strings.NewReader("\x46\x5b\x5c\xe8\xb1\x99\xb4\x9f\xaa\x5f\x0a\x2e\xe2\x38\xa6\xbc")
	output, err := openssl.Output()
	testenv.Must(t, err)
	padded := strings.ToUpper(strings.Join(strings.Fields(string(output)), ""))
	const head = "****\n* HEADER\n****\nCustomer : Example\nQuantity : %s\n****\nvar_In:\nIMSI: 001010000000001\n****\nVAR_OUT: ICCID/IMSI/PIN1/PUK1/eKI\n"
	short := iccid(3) + "F " + imsi(3) + " 7391 " + padded[:32] + "\n"
	file := fmt.Sprintf(head, "3") + iccid(1) + "F " + imsi(1) + " 7391 73917391 " + padded[:32] + "\n" + iccid(2) + "f  " + imsi(2) + " 7391 73917391 " + padded + "\n" + short

	s, rejects := onCore(t, ""), filepath.Join(t.TempDir(), "rejects")
	watched := s.through(func(p *passing) {
		if strings.Contains(p.body, "7391") {
			t.Errorf("a PIN was sent: %s", p.body)
		}
	})
	keys := []string{"--transport-key-file", testenv.File(t, "transport", transportKey+"\n"), "--op-file", testenv.File(t, "op", testOP)}
	watched.load(file).ends(1, "give --transport-key-file")
	got := watched.load(gzipped(file), append(keys, "--rejects", rejects)...).ends(2, "2 added", "row 13: it has 4 cells, and the header has 5", "check value 7DF76B")
	same(t, 1, strings.Count(got.stderr, `"PIN1", "PUK1"`))
	s.holds(auth(1)+": authKey="+testK, auth(2)+": authKey="+testK, auth(2)+": authOpc="+testOPc, root(2)+": iccid="+iccid(2), "!msisdn")
	same(t, fmt.Sprintf(head, "1           ")+short, read(t, rejects))

	watched.load(strings.TrimSuffix(file, short), keys...).ends(1, "2 skipped", "its Quantity is 3, and it has 2 rows")
	watched.load("imsi,ki,opc\n"+imsi(5)+","+otherK+","+testOPc, keys[2:]...).ends(2, "opc is not the one that the OP gives")
}

func TestAFileThatIsCutOffLoadsNoPartOfARow(t *testing.T) {
	var file strings.Builder
	file.WriteString("imsi,description,msisdn\n")
	for i := range 200 {
		fmt.Fprintf(&file, "%s,%s,%s\n", imsi(i), strings.Repeat(fmt.Sprint(i*7919), 100), msisdn(i))
	}
	s, packed := onCore(t, ""), gzipped(file.String())
	s.load(packed[:len(packed)*9/10]).ends(1, "cut off or damaged")
	s.load(packed).ends(0, " 0 failed")
}

func TestNumbersThatASpreadsheetHasSpoiltAreRefused(t *testing.T) {
	s := onCore(t, "")
	s.load("imsi,iccid\n1010000000001,\n1.01E+12,\n\"1,01E+12\",\n"+imsi(4)+",8988211000000010000\n"+imsi(5)+",8988211000000020000\n", "--continue").ends(2, "0 added",
		"row 2: column imsi: it must have 14 to 15 digits, and has 13; if a spreadsheet has dropped leading zeros", "row 3: column imsi: a spreadsheet has rounded",
		"row 4: column imsi: a spreadsheet has rounded", "row 5: column iccid: a spreadsheet seems to have rounded", "row 6: column iccid")
	s.load("imsi,iccid\n"+imsi(4)+",8988211000000009999\n"+imsi(5)+",8988211000000010000\n"+imsi(6)+",8988211000000010001\n").ends(0, "3 added")
}

func TestWhatExportWritesLoadsBack(t *testing.T) {
	from, to := onCore(t, ""), onSlapd(t)
	from.load(sims(8)).ends(0)
	for i, text := range []string{"=1+1", "+cmd|' /C calc'!A0", "-2", "@SUM(A1)", "'quoted", "two\nlines, \"and\"; more", `="x"`, "(none) at all"} {
		from.run("subscriber set imsi="+imsi(i+1)+" teleservice=", "description="+text).ends(0)
	}
	csv := from.run("subscriber export").ends(0, "exported 8 subscribers").stdout
	if formula := regexp.MustCompile(`(?m)(^|,)"?[=+@-]`).FindString(csv); formula != "" {
		t.Errorf("a cell starts with %q in:\n%s", formula, csv)
	}
	to.load(csv).ends(0, "8 added")
	same(t, from.dump(), to.dump())
	from.load(csv, "--update").ends(0, "8 skipped")

	precious := testenv.File(t, "sims.csv", "the only copy")
	from.run("subscriber export --output", precious).ends(1, "exists")
	same(t, "the only copy", read(t, precious))

	from.run("subscriber set imsi=" + imsi(2) + " qci=5").ends(0)
	from.run("subscriber set imsi=" + imsi(3) + " qci=5 status=barred").ends(0)
	from.run("subscriber export (&(qci<=5)(status=active))").ends(0, imsi(2), "exported 1 subscriber")
	from.run("subscriber export (|(qci<=5)(status=active))").ends(1, "different entries")
}

func TestLDIFIsLoadedBySubscriberInAnyOrder(t *testing.T) {
	from, to := onCore(t, ""), onCore(t, "")
	from.load(sims(6)).ends(0)
	records := strings.Split(strings.TrimSpace(from.run("search objectClass=* * +").ends(0).stdout), "\n\n")
	rand.New(rand.NewPCG(3, 4)).Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	ldif := strings.Join(append(records, "dn: cn=other,dc=udr\nobjectClass: device\ncn: other"), "\n\n") + "\n"

	to.run("subscriber create imsi=" + imsi(1)).ends(0)
	spoilt := strings.NewReplacer("dn: profile=cs,"+root(2)+"\n", "dn: profile=cs,"+root(2)+"\nno colon\n", "iccid: "+iccid(3), "iccid: 123",
		"dn: "+root(4), "dn: "+root(44)).Replace(ldif)
	rejects := filepath.Join(t.TempDir(), "rejects")
	to.load(spoilt, "--rejects", rejects).ends(2, "2 added", "5 failed", "iccid: it must have 18 to 20 digits", "lacks the root", "not sent: 1 of the entries")
	to.holds("!"+msisdn(1), "!"+msisdn(2), "!"+imsi(2), "!"+imsi(3), "!"+msisdn(4))
	same(t, 4*7, len(regexp.MustCompile(`(?m)^dn: `).FindAllString(read(t, rejects), -1)))

	to.load("dn: "+root(5)+"\nchangetype: delete\n").ends(1, "nothing was loaded")
	to.run("subscriber delete imsi=" + imsi(1)).ends(0)
	to.load(gzipped(ldif)).ends(0, "4 added, 0 changed, 2 skipped")
	same(t, from.dump(), to.dump())
}
