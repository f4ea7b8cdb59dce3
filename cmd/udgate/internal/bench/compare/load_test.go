package compare

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func writeSIMs(b *testing.B, rows int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "sims.csv"))
	testenv.Must(b, err)
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "imsi,iccid,msisdn,ki,opc")
	for i := range rows {
		fmt.Fprintf(out, "001011%09d,89882110%010d1,1556%07d,a%031d,b%031d\n", i, i, i, i, i)
	}
	testenv.Must(b, out.Flush())
	testenv.Must(b, file.Close())
	return file.Name()
}

// timeLoad returns the seconds and the peak memory of one `udgate subscriber load`, which
// must print want. It reads from a pipe that stays open, so that the process is still
// there to be measured once it has read all.
func timeLoad(b *testing.B, url, path, want string, flags ...string) (seconds, mebibytes float64) {
	file, err := os.Open(path)
	testenv.Must(b, err)
	defer file.Close()
	cmd := testenv.Udgate(b, append([]string{"subscriber", "load", "-", "--url", url}, flags...)...)
	pipe, err := cmd.StdinPipe()
	testenv.Must(b, err)
	start, load := time.Now(), testenv.Start(b, cmd)
	_, err = file.WriteTo(pipe)
	testenv.Must(b, err)
	mebibytes = testenv.PeakMiB(b, load.Pid())
	testenv.Must(b, pipe.Close())
	if load.Wait(b) != 0 || !strings.Contains(load.Output(), want) {
		b.Fatalf("want %q, got %s", want, load.Output())
	}
	return time.Since(start).Seconds(), mebibytes
}

// encrypting returns the configuration that has the keys of SIMs encrypted.
func encrypting(b *testing.B) string {
	return "gateway: {sensitive: {attributes: [authKey, authOpc], readers: [admin], key_file: " + testenv.File(b, "keys", "k "+strings.Repeat("11", 32)) + "}}"
}

func startEmpty(b *testing.B) server {
	return serveStore(b, population(0), append(testenv.ExampleModel(b, encrypting(b)), "--data", b.TempDir(), "--seed", testenv.File(b, "seed.ldif", testenv.ExampleParents))...)
}

// BenchmarkProvisioning adds subscribers of seven entries to running servers that sync their writes.
func BenchmarkProvisioning(b *testing.B) {
	p := population(*subscribers / 20)
	sims, entries := writeSIMs(b, p.Size), writeLDIF(b, p)
	var own, other []cost
	for range min(*rounds, 3) {
		core := startEmpty(b)
		own = append(own, run(b, testenv.Udgate(b, "subscriber", "load", sims, "--url", core.soap)))
		core.stop()
		slapd := testenv.StartSlapd(b, slapdFor(p))
		other = append(other, run(b, exec.Command(testenv.Program(b, "ldapadd"), "-x", "-H", slapd.URL, "-D", testenv.AdminDN, "-w", testenv.AdminPassword, "-f", entries)))
		slapd.Kill()
	}
	heading("%d subscribers into a running server: ldapadd to slapd takes %.1f s", p.Size, median(other).Seconds())
	faster("subscriber load through SOAP", 8, own, other)
}

func BenchmarkSubscriberLoad(b *testing.B) {
	kinds := []string{"a dry run", "a load", "the same file again"}
	var seconds, mebibytes [2][3]float64
	sizes := [2]int{*subscribers / 10, *subscribers}
	for i, rows := range sizes {
		core := startEmpty(b)
		path := writeSIMs(b, rows)
		seconds[i][0], mebibytes[i][0] = timeLoad(b, core.soap, path, fmt.Sprint(rows, " would be added"), "--dry-run")
		seconds[i][1], mebibytes[i][1] = timeLoad(b, core.soap, path, fmt.Sprint(rows, " added"))
		seconds[i][2], mebibytes[i][2] = timeLoad(b, core.soap, path, fmt.Sprint(rows, " skipped"))
		core.stop()
	}
	for k, kind := range kinds {
		heading("CSV of %d subscribers against %d: %s", sizes[1], sizes[0], kind)
		fmt.Printf("    %.1f s and %.0f MiB, against %.1f s and %.0f MiB\n", seconds[1][k], mebibytes[1][k], seconds[0][k], mebibytes[0][k])
		atMost("time", seconds[1][k]/seconds[0][k], 12, "x")
		atMost("the command's peak memory", mebibytes[1][k]/mebibytes[0][k], 1.25, "x")
	}
}
