package data

import (
	"flag"
	"io"
	"net"
	"net/url"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// passOn returns the URL of a proxy to a database. It passes on so many of its
// clients' writes in all, and then closes reached.
func passOn(t *testing.T, database string, writes int32) (_ string, reached <-chan struct{}) {
	u, err := url.Parse(database)
	testenv.Must(t, err)
	target, listener, last := u.Host, testenv.Listen(t), make(chan struct{})
	var count atomic.Int32
	relay := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		defer server.Close()
		go func() { _, _ = io.Copy(client, server) }()
		for buffer := make([]byte, 64<<10); err == nil; {
			var n int
			n, err = client.Read(buffer)
			number := count.Add(1)
			if number <= writes {
				_, _ = server.Write(buffer[:n]) // a failure ends the client's session too
			}
			if number == writes {
				close(last)
			}
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client)
		}
	}()
	u.Host = listener.Addr().String()
	return u.String(), last
}

// The migration from format 1 passes through every later step, so only that is run by default.
var killedFormat = flag.String("killed-format", "1", "the `format` whose migration is killed after each message")

// The first start on an older format is killed after its first message to the database, the
// next after its second, and so on until one gets to serve.
func TestMigrationSurvivesAKillAfterEachMessage(t *testing.T) {
	t.Parallel()
	p := loadedDump(t, "testdata/"+*killedFormat)
	var whileMigrating int
	for writes, served := int32(1), false; !served; writes++ {
		store, reached := passOn(t, p[3], writes)
		c := testenv.Start(t, testenv.Udgate(t, "udr", "--data", p.data(), "--store", store,
			"--listen", testenv.FreeAddr(t), "--ldap-listen", testenv.FreeAddr(t), "--admin-listen="))
		testenv.Eventually(t, "it is killed or serves", func() bool {
			select {
			case <-reached:
				return true
			default:
				served = strings.Contains(c.Output(), `"msg":"serving"`)
				return served || c.Exited()
			}
		})
		if c.Exited() {
			t.Fatalf("start %d ended by itself:\n%s", writes, c.Output())
		}
		if c.Kill(); strings.Contains(c.Output(), "migrating the store") {
			whileMigrating++
		}
		same(t, strings.Join(fixtureEntries, ""), p.export(t))
	}
	if least := map[string]int{"1": 10, "2": 2}[*killedFormat]; whileMigrating < least {
		t.Errorf("only %d starts were killed in the migration", whileMigrating)
	}
	checkFixture(t, p)
}

func TestStartThatIsRefusedLeavesTheOlderFormat(t *testing.T) {
	for name, open := range map[string]func(*testing.T, string) place{"embedded": copiedStore, "postgres": loadedDump} {
		t.Run(name, func(t *testing.T) {
			p := open(t, "testdata/1")
			for slip, reason := range map[string]string{
				"--suffix=dc=other": "set that suffix",
				configFlag(t, "udr: {unique_attributes: [uid, createTimestamp]}"): "cannot be unique",
			} {
				mentions(t, p.run(t, 1, "udr", slip, "--listen", testenv.FreeAddr(t), "--ldap-listen", testenv.FreeAddr(t)).err, reason)
				mentions(t, p.run(t, 0, "config", "check", "--compare").out, "migrate the store")
			}
			p.serve(t).stop(t)
			same(t, false, strings.Contains(p.run(t, 0, "config", "check", "--compare").out, "migrate"))
		})
	}
}

func TestMigrationOfAFrozenCoreIsUndone(t *testing.T) {
	t.Parallel()
	p := loadedDump(t, "testdata/1")
	reader, err := pgx.Connect(t.Context(), p[3])
	testenv.Must(t, err)
	defer reader.Close(t.Context())
	_, err = reader.Exec(t.Context(), `BEGIN; SELECT FROM udgate_entries`) // which keeps it from finishing
	testenv.Must(t, err)
	frozen := testenv.Start(t, testenv.Udgate(t, p.with("udr", "--listen", testenv.FreeAddr(t), "--ldap-listen", testenv.FreeAddr(t))...))
	testenv.Eventually(t, "it is migrating", func() bool { return strings.Contains(frozen.Output(), "the migration waits") })
	frozen.Signal(t, syscall.SIGSTOP)
	_, err = reader.Exec(t.Context(), `COMMIT`)
	testenv.Must(t, err)

	next := p.serve(t)
	mentions(t, next.Output(), "waiting for another core")
	next.stop(t)
	checkFixture(t, p)
}
