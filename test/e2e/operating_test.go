package e2e

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/go-ldap/ldap/v3"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func get(t *testing.T, url, password string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequest(http.MethodGet, url, nil)
	testenv.Must(t, err)
	if request.Close = true; password != "" {
		request.SetBasicAuth("admin", password)
	}
	response, err := http.DefaultClient.Do(request)
	testenv.Must(t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	return response.StatusCode, string(content)
}

// reload rewrites the configuration file, and waits for the log to say text once more.
func (s *server) reload(t *testing.T, file, yaml, text string) {
	t.Helper()
	testenv.Must(t, os.WriteFile(file, []byte(yaml), 0o600))
	before := strings.Count(s.Output(), text)
	s.Signal(t, syscall.SIGHUP)
	testenv.Eventually(t, "udgate logs "+text, func() bool { return strings.Count(s.Output(), text) > before })
}

func TestSIGHUPReloadsFrontEndsAndRules(t *testing.T) {
	config := func(allow string, ids ...string) string {
		yaml := "udr:\n  applications: {hss: {access: [{subtree: dc=udr, allow: [" + allow + "]}]}}\n  front_ends:\n"
		for _, id := range ids {
			yaml += "  - {id: " + id + ", application: hss, password: p}\n"
		}
		return yaml
	}
	file, admin := testenv.File(t, "udgate.yaml", config("read", "kept", "removed")), testenv.FreeAddr(t)
	s := startServer(t, "serve", "--demo", "--config", file, "--admin-listen", admin)
	update := dt.Modify(firstSubscriber, "replace", "subscriberStatus", "barred")
	s.As("kept", "p").Do(update).Want(t, 403, "insufficientAccessRights")
	s.As("removed", "p").Do(dt.Read(firstSubscriber)).Want(t, 200, "success")
	idle, err := ldap.DialURL("ldap://" + s.ldapListen)
	testenv.Must(t, err)
	defer idle.Close()
	testenv.Must(t, idle.Bind("removed", "p"))

	s.reload(t, file, config("read, modify, fly", "kept"), "the old settings stay")
	s.As("removed", "p").Do(dt.Read(firstSubscriber)).Want(t, 200, "success")
	_, metrics := get(t, "http://"+admin+"/metrics", "")
	same(t, true, strings.Contains(metrics, "udgate_config_reload_successful 0"))

	s.reload(t, file, config("read, modify", "kept", "added")+"log_level: debug\nshutdown_timeout: 1s", `"reloaded"`)
	testenv.Eventually(t, "the removed front end's session ends", idle.IsClosing)
	testenv.Eventually(t, "it is refused", func() bool { return s.As("removed", "p").Do(dt.Read(firstSubscriber)).Status == 401 })
	s.As("kept", "p").Do(update).Want(t, 200, "success")
	s.As("added", "p").Do(update).Want(t, 200, "success")
	waitForOutput(t, s.Process, `"keys":["shutdown_timeout"]`)
}

func TestSIGHUPReloadsCertificatesAndKeys(t *testing.T) {
	authority := testenv.Certificates(t)
	keys := testenv.File(t, "keys", "old "+strings.Repeat("01", 32))
	config := func(commonName string) string {
		c := authority.Issue(t, commonName)
		return fmt.Sprintf("tls: {certificate_file: %s, key_file: %s}\ngateway: {sensitive: {key_file: %s, attributes: [authKey]}}", c.CertFile, c.KeyFile, keys)
	}
	file := testenv.File(t, "udgate.yaml", config("old"))
	s := startServer(t, "serve", "--demo", "--config", file)
	trust := &tls.Config{RootCAs: authority.Roots}
	c := dt.New(t, "https://"+s.listen+"/ud", "admin", testenv.AdminPassword)
	c.HTTP.Transport.(*http.Transport).TLSClientConfig = trust
	inUse := func() []string {
		conn, err := tls.Dial("tcp", s.listen, trust)
		testenv.Must(t, err)
		defer conn.Close()
		authData := "profile=auth," + firstSubscriber
		stored := c.Do(dt.Modify(authData, "replace", "authKey", "k"), dt.Read(authData)).Values("authKey")[0]
		return []string{conn.ConnectionState().PeerCertificates[0].Subject.CommonName, stored[:len("{AES256GCM}old")]}
	}

	testenv.Must(t, os.WriteFile(keys, []byte("new short"), 0o600))
	s.reload(t, file, config("new"), "the old settings stay")
	same(t, []string{"old", "{AES256GCM}old"}, inUse())
	testenv.Must(t, os.WriteFile(keys, []byte("new "+strings.Repeat("02", 32)), 0o600))
	s.reload(t, file, config("new"), `"reloaded"`)
	same(t, []string{"new", "{AES256GCM}new"}, inUse())
}

func TestOnlyMetricsAndHealthNeedNoLogin(t *testing.T) {
	admin := "http://" + testenv.FreeAddr(t)
	s := startServer(t, "serve", "--demo", "--admin-listen", strings.TrimPrefix(admin, "http://"))
	s.WithBlocks(dt.Atomic).Do(dt.Delete("cn=none,dc=udr")).Want(t, 404, "noSuchObject")
	for _, c := range []struct {
		path, password string
		status         int
		says           string
	}{
		{"/healthz", "", 200, "ok"},
		{"/readyz", "", 200, "ok"},
		{"/metrics", "", 200, `udgate_gateway_operations_total{operation="delete",result="noSuchObject"} 1`},
		{"/metrics", "", 200, `udgate_udr_transactions_total{outcome="failed"} 1`},
		{"/metrics", "", 200, `udgate_upstream_up{upstream="ldap://` + s.ldapListen + `"} 1`},
		{"/debug/pprof/goroutine?debug=1", "", 401, "log in"},
		{"/debug/pprof/goroutine?debug=1", "wrong", 401, "log in"},
		{"/debug/pprof/goroutine?debug=1", testenv.AdminPassword, 200, "goroutine profile"},
	} {
		if status, body := get(t, admin+c.path, c.password); status != c.status || !strings.Contains(body, c.says) {
			t.Errorf("%s: got %d, want %d and %s in\n%.3000s", c.path, status, c.status, c.says, body)
		}
	}
}

func TestTheAccessLogSurvivesRotationAndHoldsNoValue(t *testing.T) {
	log, file := filepath.Join(t.TempDir(), "access.log"), testenv.File(t, "udgate.yaml", "")
	s := startServer(t, "serve", "--demo", "--access-log", log, "--config", file)
	s.Do(dt.Read(firstSubscriber), dt.ID("a&#10;{b}", dt.Modify(firstSubscriber, "replace", "description", "hidden"))).Want(t, 200, "success", "success")
	testenv.Must(t, os.Rename(log, log+".1"))
	s.reload(t, file, "access_log_reads: true", `"reloaded"`)
	s.Do(dt.Compare(firstSubscriber, "description", "hidden")).Want(t, 200, "compareTrue")
	s.Signal(t, syscall.SIGTERM)
	same(t, 0, s.Wait(t))

	rotated, _ := os.ReadFile(log + ".1")
	current, _ := os.ReadFile(log)
	var got []string
	for line := range strings.Lines(string(rotated) + string(current)) {
		var f map[string]any
		testenv.Must(t, json.Unmarshal([]byte(line), &f))
		same(t, false, strings.Contains(line, "hidden"))
		if f["dn"] == firstSubscriber {
			got = append(got, fmt.Sprintln(f["logger"], f["identity"], f["msg"], f["result"], f["request_id"]))
		}
	}
	same(t, []string{
		"udr admin modify success <nil>\n", "gateway cn=admin,dc=udr modify success a\n{b}\n",
		"udr admin compare compareTrue <nil>\n", "gateway cn=admin,dc=udr compare compareTrue <nil>\n",
	}, got)
	same(t, true, strings.Contains(string(current), "compare"))
}
