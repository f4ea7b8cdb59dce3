package testenv

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// Slapcat loads entries, with their suffix, into a new database of slapd, and returns
// its dump.
func Slapcat(t testing.TB, entries string) string {
	t.Helper()
	conf := File(t, "slapd.conf", fmt.Sprintf(slapdConf, "", "", t.TempDir(), ""))
	load := exec.Command(Program(t, "slapadd"), "-w", "-f", conf)
	load.Stdin = strings.NewReader(entries)
	if output, err := load.CombinedOutput(); err != nil {
		t.Fatalf("slapadd: %v\n%s", err, output)
	}
	dump, err := exec.Command(Program(t, "slapcat"), "-f", conf).Output()
	Must(t, err)
	return string(dump)
}
