package compare

import (
	"flag"
	"fmt"
	"os/exec"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

var release = flag.String("release", "", "a udgate `binary` that writes format 1, for BenchmarkMigration")

// copySubscriber gives the rows of format 1 that have the numbers $1 and $2 again under $3 other
// numbers, which are as long. The release's own import would take hours.
const copySubscriber = `
	WITH numbers AS (SELECT '00102' || lpad(n::text, 10, '0') AS imsi, '1556' || lpad(n::text, 10, '0') AS msisdn FROM generate_series(1, $3::integer) AS n),
	entries AS (
		INSERT INTO udgate_entries SELECT pg_temp.renumber(key, $1, imsi, $2, msisdn), parent_length,
			pg_temp.renumber(subscriber, $1, imsi, $2, msisdn), pg_temp.renumber(entry, $1, imsi, $2, msisdn)
		FROM numbers, (SELECT * FROM udgate_entries WHERE subscriber <> '' OFFSET 0) AS e
	)
	INSERT INTO udgate_postings SELECT index, pg_temp.renumber(value, $1, imsi, $2, msisdn), pg_temp.renumber(key, $1, imsi, $2, msisdn)
	FROM numbers, (SELECT * FROM udgate_postings OFFSET 0) AS p`

// renumber replaces the ICCID too, which ends as the IMSI does.
const renumber = `CREATE FUNCTION pg_temp.renumber(bytea, text, text, text, text) RETURNS bytea LANGUAGE sql IMMUTABLE AS $$
	SELECT decode(replace(replace(replace(encode($1, 'escape'), $2, $3), $4, $5), substr($2, 6), substr($3, 6)), 'escape') $$`

// BenchmarkMigration times the first start on stores of format 1 that have ten times -subscribers.
func BenchmarkMigration(b *testing.B) {
	if *release == "" {
		b.Skip("it needs -release")
	}
	p, one := population(10**subscribers), population(1)
	model, folder, shared := modelOf(b, p, ""), inFolder(b), inPostgres(b)
	importInto := func(store place, p bench.Population) *exec.Cmd {
		return exec.Command(*release, slices.Concat([]string{"import", writeLDIF(b, p)}, store.flags, model)...)
	}
	run(b, importInto(shared, one))
	conn, root := connect(b, shared.flags[3]), one.Subscriber(0)[0]
	var copying errgroup.Group
	copying.Go(func() error {
		_, err := conn.Exec(b.Context(), renumber)
		if err == nil {
			_, err = conn.Exec(b.Context(), copySubscriber, root.Attributes[1].Values[0], root.Attributes[2].Values[0], p.Size-1)
		}
		if err == nil {
			_, err = conn.Exec(b.Context(), "VACUUM ANALYZE udgate_entries, udgate_postings")
		}
		return err
	})
	run(b, importInto(folder, p))
	testenv.Must(b, copying.Wait())

	heading("The first start on %d subscribers of format 1", p.Size)
	for name, store := range map[string]place{"embedded": folder, "PostgreSQL": shared} {
		core, start := timeStart(b, p, slices.Concat(store.flags, model)...)
		fmt.Printf("    %-10s %v\n", name, start)
		core.stop()
		store.stop()
	}
}
