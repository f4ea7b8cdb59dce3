package testenv

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A Patroni is three PostgreSQL servers under Patroni, with one etcd, all on
// loopback. Their configuration is deploy/patroni/patroni.yaml.
type Patroni struct{ nodes []*PatroniNode }

// A PatroniNode stands for one machine of a [Patroni].
type PatroniNode struct {
	Name string

	server      *Postgres
	api, config string
	kill        func()
}

// StartPatroni returns once the cluster has the database "udr" and a synchronous standby.
func StartPatroni(t testing.TB) *Patroni {
	t.Helper()
	c := &Patroni{}
	for i := range 3 {
		n := &PatroniNode{Name: fmt.Sprint("db", i+1), server: newPostgres(t), api: FreeAddr(t)}
		t.Cleanup(n.server.remove)
		c.nodes = append(c.nodes, n)
	}
	etcd := startEtcd(t, c.nodes[0].server)
	for _, n := range c.nodes {
		n.configure(t, etcd)
		n.Start(t)
	}
	c.SynchronousStandby(t)
	leader := c.Leader(t).server
	leader.Exec(t, "CREATE ROLE udgate LOGIN PASSWORD '"+PostgresPassword+"'")
	leader.Exec(t, "CREATE DATABASE udr OWNER udgate")
	return c
}

func startEtcd(t testing.TB, beside *Postgres) (addr string) {
	t.Helper()
	addr = FreeAddr(t)
	clients, peers := "http://"+addr, "http://"+FreeAddr(t)
	beside.startDaemon(t, Program(t, "etcd"), "--name", "db1", "--data-dir", "etcd",
		"--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "db1="+peers)
	Eventually(t, "etcd is healthy", func() bool { return answersOK(clients + "/health") })
	return addr
}

func (n *PatroniNode) configure(t testing.TB, etcd string) {
	t.Helper()
	shipped, err := os.ReadFile(filepath.Join(Root(t), "deploy", "patroni", "patroni.yaml"))
	Must(t, err)
	config := string(shipped)
	for _, change := range [][2]string{
		{"name: db1", "name: " + n.Name},
		{"10.0.0.1:2379,10.0.0.2:2379,10.0.0.3:2379", etcd},
		{"10.0.0.1:8008", n.api},
		{"10.0.0.1:5432", n.server.Addr},
		{"10.0.0.0/24", "127.0.0.1/32"},
		{"/usr/lib/postgresql/15/bin", n.server.bin},
		{"/var/lib/postgresql/udr", filepath.Join(n.server.dir, "data")},
		{"SUPERUSER_PASSWORD", superuserPassword},
		{"mode: automatic", "mode: 'off'"},
		// No test cuts the power, so nothing need be synced.
		{"/var/run/postgresql", "''\n    fsync: 'off'"},
		{"initdb: [", "initdb: [no-sync, "},
		{"{checkpoint: fast}", "[no-sync, checkpoint: fast]"},
	} {
		if !strings.Contains(config, change[0]) {
			t.Fatalf("patroni.yaml no longer has %q", change[0])
		}
		config = strings.ReplaceAll(config, change[0], change[1])
	}
	if strings.Contains(config, "10.0.0.") {
		t.Fatalf("patroni.yaml has an address that is not moved to loopback:\n%s", config)
	}
	n.config = n.server.writeFile(t, "patroni.yaml", config)
}

// Start starts the node's Patroni, which starts its PostgreSQL.
func (n *PatroniNode) Start(t testing.TB) {
	t.Helper()
	n.kill = n.server.startDaemon(t, Program(t, "patroni"), n.config)
}

// Kill ends the node's Patroni and PostgreSQL without warning to the others.
func (n *PatroniNode) Kill(t testing.TB) {
	t.Helper()
	n.kill()
	n.server.Kill(t)
}

// Streams reports whether n is a standby that receives the log of leader.
func (n *PatroniNode) Streams(t testing.TB, leader *PatroniNode) bool {
	t.Helper()
	return leader.server.Exec(t, "SELECT FROM pg_stat_replication WHERE state = 'streaming' AND application_name = '"+n.Name+"'") == 1
}

// URL returns that of the database, on every node.
func (c *Patroni) URL() string { return c.nodes[0].server.URL(c.nodes[1].server, c.nodes[2].server) }

// Leader waits until a node is the primary, and returns it.
func (c *Patroni) Leader(t testing.TB) *PatroniNode {
	t.Helper()
	return c.await(t, "/primary")
}

// SynchronousStandby waits until there is a node that Patroni would promote, and returns it.
func (c *Patroni) SynchronousStandby(t testing.TB) *PatroniNode {
	t.Helper()
	return c.await(t, "/synchronous")
}

func (c *Patroni) await(t testing.TB, route string) (found *PatroniNode) {
	t.Helper()
	Eventually(t, "a Patroni passes "+route, func() bool {
		for _, found = range c.nodes {
			if answersOK("http://" + found.api + route) {
				return true
			}
		}
		time.Sleep(200 * time.Millisecond) // each request costs Patroni a thread and a query
		return false
	})
	return found
}

// Switchover has patronictl hand the leader's role to the synchronous standby.
func (c *Patroni) Switchover(t testing.TB) {
	t.Helper()
	from, to := c.Leader(t), c.SynchronousStandby(t)
	printed := from.server.Shell(t, fmt.Sprintf("%s -c %s switchover --candidate %s --force", Program(t, "patronictl"), from.config, to.Name))
	if leader := c.Leader(t); leader != to {
		t.Fatalf("the leader is %s, not %s:\n%s", leader.Name, to.Name, printed)
	}
}

func answersOK(url string) bool {
	client := http.Client{Timeout: 5 * time.Second}
	response, err := client.Get(url)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}
