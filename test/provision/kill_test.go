package provision

import (
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestALoadThatIsKilledAndRunAgainEndsWhole(t *testing.T) {
	const subscribers = 500
	calm := onCore(t, "")
	calm.load(sims(subscribers)).ends(0)
	for _, store := range []string{"embedded", "postgres"} {
		t.Run(store, func(t *testing.T) {
			var arguments []string
			if store == "postgres" {
				arguments = []string{"--store", testenv.PostgresURL(t)}
			}
			s, file, random := onCore(t, "", arguments...), testenv.File(t, "sims.csv", sims(subscribers)), rand.New(rand.NewPCG(5, 6))
			for round := range 8 {
				at, reached := 1+random.IntN(subscribers/10), make(chan struct{})
				load := testenv.Start(t, s.through(func(p *passing) {
					if p.isUpdate && p.updates == at {
						close(reached)
					}
				}).command("subscriber", "load", file))
				<-reached
				if round%2 == 0 {
					load.Kill()
				} else {
					s.server.Kill()
					if status := load.Wait(t); status != 1 && status != 3 {
						t.Fatalf("without its server, the load ends with %d:\n%s", status, load.Output())
					}
					s.start()
				}
				s.hasOnlyWholeSubscribers()
			}
			s.run("subscriber load "+file).ends(0, " 0 failed")
			same(t, calm.dump(), s.dump())
		})
	}
}

// hasOnlyWholeSubscribers counts the entries and aliases that belong to each root.
func (s *site) hasOnlyWholeSubscribers() {
	s.t.Helper()
	parts := map[string]int{}
	for _, line := range s.dump() {
		if strings.Contains(line, ": objectClass=udr") && !strings.Contains(line, "udrIdentity") || strings.Contains(line, "aliasedObjectName") {
			_, rest, _ := strings.Cut(line, "imsi=")
			parts[rest[:15]]++
		}
	}
	for imsi, count := range parts {
		if count != 7 {
			s.t.Fatalf("%s has %d of its 7 entries", imsi, count)
		}
	}
}

// Ctrl-C ends the writer of a pipe too, and half a number is a number.
func TestAnInterruptedLoadTakesNoHalfRowFromAPipe(t *testing.T) {
	const rows = 3000
	var file strings.Builder
	file.WriteString("imsi,msisdn\n")
	for i := range rows + 1 {
		fmt.Fprintf(&file, "%s,%s\n", imsi(i), msisdn(i))
	}
	s, rejects := onCore(t, ""), filepath.Join(t.TempDir(), "rejects.csv")
	cmd := s.command("subscriber", "load", "-", "--rejects", rejects)
	input, err := cmd.StdinPipe()
	testenv.Must(t, err)
	load := testenv.Start(t, cmd)
	_, err = io.WriteString(input, file.String()[:file.Len()-3]) // which is more than a pipe holds
	testenv.Must(t, err)
	load.Signal(t, syscall.SIGINT)
	testenv.Must(t, input.Close())
	if load.Wait(t) == 0 || !strings.Contains(load.Output(), "may have cut the pipe short") {
		t.Errorf("the load does not tell that its input may be incomplete:\n%s", load.Output())
	}
	taken := read(t, rejects) + strings.Join(s.dump(), "\n")
	same(t, []bool{true, false}, []bool{strings.Contains(taken, imsi(rows-1)), strings.Contains(taken, imsi(rows))})
}
