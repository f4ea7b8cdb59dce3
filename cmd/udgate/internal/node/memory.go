package node

import (
	"cmp"
	"os"
	"runtime/debug"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

const defaultCache = 256 << 20

// ballast is never touched, so it takes address space and no memory. Go collects
// garbage whenever the heap has doubled, and with a gateway's few MiB that would
// be every few hundred requests.
var ballast []byte

// tuneCollector sets a floor and a ceiling for Go's garbage collector. The
// ceiling is soft, and keeps a heap full of large bodies from doubling.
// GOMEMLIMIT, where it is set, decides instead.
func tuneCollector(s *settings.Settings, r settings.Role) {
	const floor, defaultBodies, defaultReplies = 16 << 20, 256 << 20, 128 << 20
	if ballast == nil {
		ballast = make([]byte, floor)
	}
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	// Each budget has its reserve. The rest is for connections, sessions and garbage.
	const rest = 80 << 20
	limits := s.Gateway.Limits
	budgets := int64(max(limits.HeldBodies, defaultBodies)) + int64(max(limits.HeldReplies, defaultReplies))
	budgets = max(budgets, 6*int64(limits.BodySize)) // one request at its costliest
	ceiling := budgets + budgets/8 + rest
	if r.Core {
		ceiling += cmp.Or(s.UDR.CacheSize, defaultCache) // without cgo, the store's cache is on Go's heap
	}
	debug.SetMemoryLimit(ceiling)
}

// TuneCollectorForBulk suits a command that works through a whole store. Nearly all that it
// allocates is garbage at once, so it collects seldom, within a soft ceiling.
func TuneCollectorForBulk(s *settings.Settings) {
	if os.Getenv("GOMEMLIMIT") == "" && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
		debug.SetMemoryLimit(cmp.Or(s.UDR.CacheSize, defaultCache)*3/2 + 256<<20)
	}
}
