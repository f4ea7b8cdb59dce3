package provision

import (
	"math/rand/v2"
	"strings"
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
