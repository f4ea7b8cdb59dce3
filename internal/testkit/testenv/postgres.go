package testenv

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// PostgresPassword is that of the role "udgate", which owns each test's database
// and has no other privilege.
const PostgresPassword = "postgres-secret"

// superuserPassword is asked for only by a server that Patroni has made.
const superuserPassword = "superuser-secret"

// A Postgres is a PostgreSQL server on loopback.
type Postgres struct {
	// Durable makes the next Start sync its commits, as a benchmark needs.
	Durable bool

	Addr string

	bin, dir string
	owner    *syscall.Credential // nil unless the tests run as root
	reaper   *exec.Cmd
	lifeline io.Closer
}

var sharedPostgres struct {
	sync.Mutex
	*Postgres
}

// PostgresURL returns the URL of an empty database that is dropped when the test
// ends. The tests of a package share its server, which ends with their process.
func PostgresURL(t testing.TB) string {
	t.Helper()
	sharedPostgres.Lock()
	defer sharedPostgres.Unlock()
	if sharedPostgres.Postgres == nil {
		p := newPostgres(t)
		p.create(t)
		sharedPostgres.Postgres = p
	}
	p, name := sharedPostgres.Postgres, "test_"+strings.ToLower(rand.Text())
	p.Exec(t, "CREATE DATABASE "+name+" OWNER udgate STRATEGY FILE_COPY")
	t.Cleanup(func() { p.Exec(t, "DROP DATABASE "+name+" WITH (FORCE)") })
	return postgresURL(p.Addr, name)
}

// StartPostgres starts a server that the test may stop, and that ends with it.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	p := newPostgres(t)
	t.Cleanup(p.remove)
	p.create(t)
	p.Exec(t, "CREATE DATABASE udr OWNER udgate")
	return p
}

// URL returns the URL of the database of [StartPostgres], on p and then on others.
func (p *Postgres) URL(others ...*Postgres) string {
	hosts := p.Addr
	for _, other := range others {
		hosts += "," + other.Addr
	}
	return postgresURL(hosts, "udr")
}

func postgresURL(hosts, database string) string {
	return fmt.Sprintf("postgres://udgate:%s@%s/%s?sslmode=disable", PostgresPassword, hosts, database)
}

// StartStandby starts a copy of p, for which each later commit of p waits.
func (p *Postgres) StartStandby(t testing.TB) *Postgres {
	t.Helper()
	standby := newPostgres(t)
	t.Cleanup(standby.remove)
	standby.run(t, "pg_basebackup", "-D", "data", "-d", p.superuserURL(), "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	standby.Start(t)
	p.Exec(t, "ALTER SYSTEM SET synchronous_standby_names = '*'")
	p.Exec(t, "SELECT pg_reload_conf()")
	Eventually(t, "the standby is synchronous", func() bool {
		return p.Exec(t, "SELECT FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming'") == 1
	})
	return standby
}

// Promote makes a standby a primary.
func (p *Postgres) Promote(t testing.TB) {
	t.Helper()
	p.run(t, "pg_ctl", "promote", "-D", "data")
}

// Start starts the server again after Stop or Kill, on the same address and data.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	_, port, _ := net.SplitHostPort(p.Addr)
	// No test cuts the power, so the operating system's cache is as good as a disk.
	settings := "-c fsync=off -c shared_buffers=64MB"
	if p.Durable {
		settings = "-c shared_buffers=512MB"
	}
	p.run(t, "pg_ctl", "start", "-D", "data", "-l", "log", "-o",
		"-h 127.0.0.1 -p "+port+" -c unix_socket_directories= -c max_connections=300 "+settings)
}

// Stop shuts the server down in good order, ending its sessions.
func (p *Postgres) Stop(t testing.TB) {
	t.Helper()
	p.run(t, "pg_ctl", "stop", "-D", "data", "-m", "fast")
}

// Kill ends every process of the server at once, as a crash does.
func (p *Postgres) Kill(t testing.TB) {
	t.Helper()
	p.run(t, "pg_ctl", "stop", "-D", "data", "-m", "immediate")
}

// Exec runs a statement as the superuser, and returns the number of its rows.
func (p *Postgres) Exec(t testing.TB, sql string) int64 {
	t.Helper()
	ctx := context.Background() // the test's own has ended when it cleans up
	conn, err := pgx.Connect(ctx, p.superuserURL())
	Must(t, err)
	defer conn.Close(ctx)
	tag, err := conn.Exec(ctx, sql)
	Must(t, err)
	return tag.RowsAffected()
}

func (p *Postgres) superuserURL() string {
	return "postgres://postgres:" + superuserPassword + "@" + p.Addr + "/postgres?sslmode=disable"
}

// Dir returns a folder that the server and [Postgres.Shell] may write to. The
// server's own files are in its subfolder "data".
func (p *Postgres) Dir() string { return p.dir }

// Shell runs commands in Dir as the server's user, with PostgreSQL's programs on
// the PATH and connecting as the superuser. It returns what they print.
func (p *Postgres) Shell(t testing.TB, commands string) string {
	t.Helper()
	host, port, _ := net.SplitHostPort(p.Addr)
	cmd := p.command("/bin/sh", "-ec", commands)
	cmd.Env = append(cmd.Env, "PATH="+p.bin+":"+os.Getenv("PATH"), "PGHOST="+host, "PGPORT="+port, "PGUSER=postgres", "PGPASSWORD="+superuserPassword)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s\n%v\n%s", commands, err, output)
	}
	return string(output)
}

// reap waits for the end of its input, which comes however the tests end.
const reap = `trap '' INT; read -r _; "$0/pg_ctl" stop -D data -m immediate; rm -rf "$1"`

func newPostgres(t testing.TB) *Postgres {
	t.Helper()
	Slow(t)
	p := &Postgres{bin: postgresPrograms(t), Addr: FreeAddr(t)}
	var err error
	p.dir, err = os.MkdirTemp("", "udgate-postgres") // t.TempDir is closed to other users
	Must(t, err)
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		nobody, err := user.Lookup("nobody")
		Must(t, err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		Must(t, os.Chown(p.dir, uid, gid))
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	p.reaper = p.command("/bin/sh", "-c", reap, p.bin, p.dir)
	p.lifeline, err = p.reaper.StdinPipe()
	Must(t, err)
	Must(t, p.reaper.Start())
	return p
}

// postgresPrograms returns the folder of initdb, which Debian keeps off the PATH.
func postgresPrograms(t testing.TB) string {
	t.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); found != nil {
		return filepath.Dir(found[len(found)-1])
	}
	return filepath.Dir(Program(t, "initdb"))
}

func (p *Postgres) create(t testing.TB) {
	t.Helper()
	p.run(t, "initdb", "-D", "data", "-U", "postgres", "--auth=trust", "--no-sync", "--no-locale", "--encoding=UTF8")
	const access = "host all,replication postgres 127.0.0.1/32 trust\nhost all udgate 127.0.0.1/32 scram-sha-256\n"
	Must(t, os.WriteFile(filepath.Join(p.dir, "data", "pg_hba.conf"), []byte(access), 0o600))
	p.Start(t)
	p.Exec(t, "CREATE ROLE udgate LOGIN PASSWORD '"+PostgresPassword+"'")
}

func (p *Postgres) remove() {
	_ = p.lifeline.Close()
	_ = p.reaper.Wait() // what it leaves is in the system's temporary folder
}

func (p *Postgres) command(program string, arguments ...string) *exec.Cmd {
	cmd := exec.Command(program, arguments...)
	cmd.Dir, cmd.Env = p.dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + p.dir}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

func (p *Postgres) run(t testing.TB, program string, arguments ...string) {
	t.Helper()
	if output, err := p.command(filepath.Join(p.bin, program), arguments...).CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(p.dir, "log")) // there is none before the first start
		t.Fatalf("%s %s: %v\n%s%s", program, arguments[0], err, output, log)
	}
}
