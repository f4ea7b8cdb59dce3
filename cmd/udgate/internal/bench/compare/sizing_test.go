package compare

import (
	"fmt"
	"io/fs"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A place is an empty store.
type place struct {
	flags []string
	bytes func() int64
	// database has the first process of PostgreSQL, if that holds the store, and stop ends it.
	database []server
	stop     func()
}

func inFolder(b *testing.B) place {
	data := b.TempDir()
	return place{flags: []string{"--data", data}, stop: func() {}, bytes: func() (size int64) {
		testenv.Must(b, filepath.WalkDir(data, func(path string, file fs.DirEntry, err error) error {
			if info, infoErr := file.Info(); infoErr == nil && strings.HasSuffix(path, ".sst") {
				size += info.Size()
			}
			return err
		}))
		return size
	}}
}

func inPostgres(b *testing.B) place {
	database := startDurablePostgres(b)
	conn := connect(b, database.URL())
	const parent = 1
	return place{
		flags:    []string{"--data", b.TempDir(), "--store", database.URL()},
		database: []server{{pid: statOf(int(conn.PgConn().PID()))[parent]}},
		stop:     func() { database.Kill(b) },
		bytes: func() (size int64) {
			testenv.Must(b, conn.QueryRow(b.Context(), "SELECT pg_database_size(current_database())").Scan(&size))
			return size
		},
	}
}

func connect(b *testing.B, url string) *pgx.Conn {
	conn, err := pgx.Connect(b.Context(), url)
	testenv.Must(b, err)
	b.Cleanup(func() { _ = conn.Close(b.Context()) }) // its server may have gone
	return conn
}

// timeStart returns a server once it serves, and what that has taken.
func timeStart(b *testing.B, p bench.Population, arguments ...string) (server, cost) {
	listen := testenv.FreeAddr(b)
	cmd := testenv.Udgate(b, append([]string{"serve", "--listen", listen, "--ldap-listen", "127.0.0.1:0"}, arguments...)...)
	start, process := time.Now(), testenv.Start(b, cmd)
	for !strings.Contains(process.Output(), `"msg":"serving"`) {
		if time.Sleep(5 * time.Millisecond); process.Exited() {
			b.Fatalf("udgate has ended:\n%s", process.Output())
		}
	}
	stop := func() {
		process.Signal(b, syscall.SIGTERM)
		process.Wait(b)
	}
	return server{pid: process.Pid(), soap: "http://" + listen + "/ud", population: p, stop: stop}, cost{time.Since(start), testenv.PeakMiB(b, process.Pid())}
}

// BenchmarkSizing takes a directory of ten times -subscribers through an operator's day.
func BenchmarkSizing(b *testing.B) {
	p := population(10 * *subscribers)
	file := writeLDIF(b, p)
	b.Run("embedded", func(b *testing.B) { size(b, p, file, inFolder) })
	b.Run("PostgreSQL", func(b *testing.B) { size(b, p, file, inPostgres) })
}

func size(b *testing.B, p bench.Population, file string, newPlace func(*testing.B) place) {
	fe := &frontEnd{}
	listener := httptest.NewServer(fe)
	defer listener.Close()
	model := testenv.ExampleModel(b, `  applications: {hss: {access: [{subtree: dc=udr, allow: [read, subscribe]}]}}
  front_ends: [{id: hss-1, application: hss, password: secret, notify_url: "`+listener.URL+`"}]
  subscriptions: [{front_end: hss-1, object_class: udrEpsProfile}]
`+encrypting(b))
	store, backup := newPlace(b), filepath.Join(b.TempDir(), "udr.backup")
	command := func(on place, arguments ...string) {
		fmt.Printf("    %-10s %v\n", arguments[0], run(b, testenv.Udgate(b, slices.Concat(arguments, on.flags, model)...)))
	}
	heading("%s: %d subscribers", b.Name(), p.Size)
	command(store, "import", file)
	fmt.Printf("    %d bytes for each subscriber\n", store.bytes()/int64(p.Size))

	core, start := timeStart(b, p, slices.Concat(store.flags, model)...)
	fmt.Printf("    %-10s %v\n", "start", start)
	for _, connections := range []int{4, connections} {
		mixed := &side{name: fmt.Sprintf("mixed, on %d connections", connections), target: core.at(core.soap), watched: append([]server{core}, store.database...)}
		mixed.target.Connections, mixed.time = connections, 2**roundTime
		interleave(b, bench.Mixed, mixed)
		delays := fe.drain(b)
		fmt.Printf("          slowest %v; from an update to its Notify: p99 %v, p99.9 %v\n", mixed.result.Percentile(100).Round(time.Millisecond),
			delays.Percentile(99).Round(time.Millisecond), delays.Percentile(99.9).Round(time.Millisecond))
		atMost("p99.9", mixed.result.Percentile(99.9).Seconds()*1000, 200, " ms")
	}
	fmt.Printf("    the server's peak memory: %.0f MiB\n", testenv.PeakMiB(b, core.pid))
	core.stop()

	command(store, "backup", backup)
	command(store, "verify")
	store.stop()
	restored := newPlace(b)
	command(restored, "restore", backup)
	restored.stop()
}
