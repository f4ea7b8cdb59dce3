package testenv

import (
	"fmt"
	"net"
	"strings"
	"testing"
)

// A PgBouncer is a connection pooler on loopback, before one [Postgres].
type PgBouncer struct {
	addr   string
	server *Postgres
	kill   func()
}

const pgBouncerConfig = `[databases]
udr = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s
%s
`

// StartPgBouncer starts a pooler for the database of [StartPostgres]. Each setting
// is a line of pgbouncer.ini.
func (p *Postgres) StartPgBouncer(t testing.TB, settings ...string) *PgBouncer {
	t.Helper()
	b := &PgBouncer{addr: FreeAddr(t), server: p, kill: func() {}}
	b.Restart(t, settings...)
	return b
}

// Restart ends every connection, and starts again with other settings.
func (b *PgBouncer) Restart(t testing.TB, settings ...string) {
	t.Helper()
	b.kill()
	_, serverPort, _ := net.SplitHostPort(b.server.Addr)
	_, port, _ := net.SplitHostPort(b.addr)
	users := b.server.writeFile(t, "users-"+port, fmt.Sprintf("%q %q\n", "udgate", PostgresPassword))
	config := b.server.writeFile(t, "pgbouncer-"+port+".ini", fmt.Sprintf(pgBouncerConfig, serverPort, port, users, strings.Join(settings, "\n")))
	b.kill = b.server.startDaemon(t, Program(t, "pgbouncer"), config)
	Eventually(t, "PgBouncer listens", func() bool { return Accepts(b.addr) })
}

// URL returns that of the database, through the pooler.
func (b *PgBouncer) URL() string { return postgresURL(b.addr, "udr") }
