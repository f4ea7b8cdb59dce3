package dump

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func TestAKeyIgnoresSpellingAndCountsRDNs(t *testing.T) {
	for _, dn := range []string{`cn=a\,b,ou=People,dc=udr`, `CN = "a,b"; ou=people, dc=UDR`, `cn=A\2Cb,ou=people,dc=udr`} {
		if key := KeyOf(dn); key != "dc=udr,ou=people,cn=a2cb," || key.Depth() != 3 || key.Parent() != KeyOf("ou=people,dc=udr") {
			t.Errorf("%s has the key %s", dn, key)
		}
	}
	if depth := KeyOf(`cn=a\\,dc=udr`).Depth(); depth != 2 {
		t.Errorf("an escaped backslash gives the depth %d", depth)
	}
}

const secret = "465b5ce8b199b49faa5f0a2ee238a6bc"

// fill adds ten times what is held in memory, deep and shallow entries in turn.
func fill(w *Waiting) (count int, err error) {
	for ; count < 10_000 && err == nil; count++ {
		dn := fmt.Sprint("cn=", count, strings.Repeat(",ou=a", 2-count%2))
		err = w.Add(count, dn, "dn: "+dn+"\nkey: "+strings.Repeat(secret, 32)+"\n")
	}
	return count, err
}

func drain(t *testing.T, w *Waiting) (lines []int) {
	for record, err := range w.Drain() {
		testenv.Must(t, err)
		if add := record.Op.(*ldapwire.AddRequest); !strings.HasPrefix(add.DN, fmt.Sprint("cn=", record.Line, ",")) || !strings.HasSuffix(add.Attributes[0].Values[0], secret) {
			t.Fatalf("line %d came back as %.100q", record.Line, record.Raw)
		}
		lines = append(lines, record.Line)
	}
	return lines
}

func TestWaitingEntriesOverflowIntoAFileThatShowsNothing(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	var w Waiting
	count, err := fill(&w)
	testenv.Must(t, err)
	written, err := io.ReadAll(io.NewSectionReader(w.spool.file, 0, w.spool.written))
	testenv.Must(t, err)
	names, err := os.ReadDir(folder)
	testenv.Must(t, err)
	if held := cap(w.spool.recent); held > 2*spoolMemory || len(written) < 8*spoolMemory || strings.Contains(string(written), secret) || len(names) > 0 {
		t.Errorf("%d bytes are held, %d are written, and the folder has %v", held, len(written), names)
	}
	lines := drain(t, &w)
	if len(lines) != count || lines[0] != 1 || lines[count/2-1] != count-1 || lines[count/2] != 0 || !w.Empty() {
		t.Errorf("%d of %d came back, or not level by level", len(lines), count)
	}
}

func TestNoEntryIsLostIfTheFileCannotBeWritten(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	var w Waiting
	count, err := fill(&w)
	if back := len(drain(t, &w)); err == nil || !strings.Contains(err.Error(), "TMPDIR") || back != count {
		t.Errorf("%d of %d came back, after %v", back, count, err)
	}
}
