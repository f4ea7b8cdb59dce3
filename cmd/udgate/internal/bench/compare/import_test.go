package compare

import (
	"fmt"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// BenchmarkImport fills empty stores from one file, by turns, and compares the median times.
func BenchmarkImport(b *testing.B) {
	p := population(*subscribers)
	file, model := writeLDIF(b, p), modelOf(b, p, "")
	udgate := func(arguments ...string) cost { return run(b, testenv.Udgate(b, slices.Concat(arguments, model)...)) }
	var slapadd, embedded, shared, restore []cost
	for range min(*rounds, 3) {
		options := slapdFor(p)
		options.File = file
		syscall.Sync()
		slapd := testenv.StartSlapd(b, options)
		slapd.Kill()
		slapadd = append(slapadd, cost{Duration: slapd.Loading})

		data, backup := b.TempDir(), filepath.Join(b.TempDir(), "udr.backup")
		embedded = append(embedded, udgate("import", file, "--data", data))
		udgate("backup", backup, "--data", data)
		onNewDatabase(b, func(url string) { shared = append(shared, udgate("import", file, "--store", url)) })
		onNewDatabase(b, func(url string) { restore = append(restore, udgate("restore", backup, "--store", url)) })
	}
	heading("%d subscribers into an empty store: slapadd -q takes %.1f s", p.Size, median(slapadd).Seconds())
	faster("import into the embedded store, against slapadd -q", 1, embedded, slapadd)
	faster("import into PostgreSQL, against slapadd -q", 0.25, shared, slapadd)
	faster("restore into PostgreSQL, against import there", 1, restore, shared)
}

// onNewDatabase stops the server afterwards, so that its vacuum and checkpoints slow nothing else.
func onNewDatabase(b *testing.B, use func(url string)) {
	database := startDurablePostgres(b)
	use(database.URL())
	database.Kill(b)
}

func median(costs []cost) cost {
	return slices.SortedFunc(slices.Values(costs), func(a, b cost) int { return int(a.Duration - b.Duration) })[len(costs)/2]
}

func faster(what string, target float64, own, other []cost) {
	var ratios []float64
	for i := range own {
		ratios = append(ratios, other[i].Seconds()/own[i].Seconds())
	}
	ratio := median(other).Seconds() / median(own).Seconds()
	fmt.Printf("    %s: %v\n", what, median(own))
	verdict(ratio >= target, "rate %.2fx (%.2f to %.2f); the target is at least %gx", ratio, slices.Min(ratios), slices.Max(ratios), target)
}
