package e2e

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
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

func TestAStopThatOutlastsItsTimeStillTellsEveryone(t *testing.T) {
	admin := testenv.FreeAddr(t)
	s := startServer(t, "serve", "--admin-listen", admin, configFile(t, "shutdown_timeout: 2s\ngateway: {limits: {identity_rate: 1}}"))
	session, err := net.Dial("tcp", s.ldapListen)
	testenv.Must(t, err)
	defer session.Close()
	outlasts := s.Go("", slices.Repeat([]string{dt.WhoAmI}, 600)...)
	testenv.Eventually(t, "the batch is running", func() bool {
		_, metrics := get(t, "http://"+admin+"/metrics", "")
		return strings.Contains(metrics, `udgate_gateway_operations_total{operation="extended"`)
	})

	s.Signal(t, syscall.SIGTERM)
	testenv.Eventually(t, "SOAP is no longer accepted", func() bool { return !testenv.Accepts(s.listen) })
	status, _ := get(t, "http://"+admin+"/readyz", "")
	same(t, []any{503, false}, []any{status, testenv.Accepts(s.ldapListen)})
	same(t, 503, (<-outlasts).Status)
	notice, err := ldapwire.NewReader(session).Read()
	testenv.Must(t, err)
	same(t, ldapext.OIDNoticeOfDisconnection, notice.Op.(*ldapwire.ExtendedResponse).Name)
	same(t, 0, s.Wait(t))
}

func TestAConnectionThatIsKeptAliveLosesTheIdentityOfARemovedAuthority(t *testing.T) {
	for required, status := range map[bool]int{false: 401, true: 403} {
		old, other := testenv.Certificates(t), testenv.Certificates(t)
		own := old.Issue(t, "udgate")
		config := func(clients *testenv.Authority) string {
			return fmt.Sprintf("tls: {certificate_file: %s, key_file: %s, client_ca_file: %s, require_client_certificate: %v}\n", own.CertFile, own.KeyFile, clients.File, required) +
				"gateway: {client_certificates: {hss: {name: admin, password: " + testenv.AdminPassword + "}}}"
		}
		file := testenv.File(t, "udgate.yaml", config(old))
		s := startServer(t, "serve", "--config", file)
		c := dt.New(t, "https://"+s.listen+"/ud", "", "")
		c.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: old.Roots, Certificates: []tls.Certificate{old.Issue(t, "hss").TLS}}
		c.Do(dt.WhoAmI).Want(t, 200, "success")
		s.reload(t, file, config(old), `"reloaded"`)
		c.Do(dt.WhoAmI).Want(t, 200, "success")

		s.reload(t, file, config(other), `"reloaded"`)
		response, err := c.Send(t.Context(), strings.NewReader(dt.Batch("", dt.WhoAmI)))
		testenv.Must(t, err)
		testenv.Must(t, response.Body.Close())
		same(t, status, response.StatusCode)
	}
}

func TestASubscribeWithATokenRunsUnderTheBindTemplate(t *testing.T) {
	s := startServer(t, "serve", configFile(t, `
gateway: {bind_template: "uid={user},ou=fe,dc=udr"}
udr:
  applications: {hss: {access: [{subtree: dc=udr, allow: [read, subscribe]}]}}
  front_ends: [{id: hss-1, bind_dn: "uid=lyon,ou=fe,dc=udr", application: hss, password: p, notify_url: "http://`+testenv.FreeAddr(t)+`/"}]`))
	const token = `<Security xmlns="http://schemas.xmlsoap.org/ws/2003/06/secext"><UsernameToken><Username>lyon</Username><Password>p</Password></UsernameToken></Security>`
	subscribe := strings.Replace(greedy.Subscription("hss-1", testenv.Suffix), "</soap:Header>", token+"</soap:Header>", 1)
	for _, size := range []int{len(subscribe), 500_000} {
		s.As("", "").Post(greedy.Padded(size, subscribe)).Want(t, 200)
	}
}

func TestSettingsThatCannotWorkAreFoundBeforeServing(t *testing.T) {
	sensitive := func(name string) string {
		return configFile(t, fmt.Sprintf("gateway: {sensitive: {key_file: %s, attributes: [authOpc, %s]}}", testenv.File(t, "keys", "one "+strings.Repeat("01", 32)), name))
	}
	for says, flags := range map[string][]string{
		"not an LDAP server's URL":     {"--upstream", "http://udr.example"},
		"given twice":                  {"--upstream", "ldap://udr.example", "--upstream", "ldap://udr.example"},
		"pool.max_wait":                {configFile(t, "gateway: {pool: {max_wait: -1s}}")},
		"gateway.sensitive.attributes": {"--demo", sensitive("authKye")},
	} {
		run(t, "", append([]string{"config", "check"}, flags...), 1, says)
	}
	run(t, "", []string{"serve", "--demo", "--data", t.TempDir(), "--listen", "127.0.0.1:0", "--ldap-listen", "127.0.0.1:0", "--admin-listen=", sensitive("authKye")}, 1, "authKye")
	run(t, "", []string{"config", "check", "--demo", sensitive("AUTHKEY")}, 0)
	run(t, "", []string{"config", "check", "--upstream", "ldap://udr.example", sensitive("onlyThatServerKnows")}, 0)
}
