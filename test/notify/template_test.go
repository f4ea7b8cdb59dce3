package notify

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const hssApplication = `applications: {hss: {access: [{subtree: "dc=udr", allow: [read, subscribe]}]}}`

// run returns what a command prints to standard output and to standard error.
func run(t *testing.T, status int, arguments ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	cmd := testenv.Udgate(t, arguments...)
	cmd.Stdout, cmd.Stderr = &out, &errs
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		t.Fatalf("udgate %s: %v, want status %d\n%s%s", arguments, err, status, &out, &errs)
	}
	return out.String(), errs.String()
}

func mentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func requireWellFormed(t *testing.T, document string) {
	t.Helper()
	xmllint := exec.Command(testenv.Program(t, "xmllint"), "--noout", "--nonet", "-")
	xmllint.Stdin = strings.NewReader(document)
	if output, err := xmllint.CombinedOutput(); err != nil || len(output) > 0 {
		t.Errorf("xmllint: %v\n%s", err, output)
	}
}

func TestATemplateIsPreviewedAndCheckedWithNoServer(t *testing.T) {
	annexA, _ := run(t, 0, "notifications", "preview")
	testenv.RequireValid(t, []byte(annexA))

	source, _ := run(t, 0, "notifications", "preview", "nokia", "--source")
	withTemplate := func(text string) string {
		return config(t, "udr:\n  %s\n  front_ends: [{id: hss-1, application: hss, password: p, notify_template: %q, notify_action: own}]\n",
			hssApplication, testenv.File(t, "own.tmpl", text))
	}
	message, header := run(t, 0, "notifications", "preview", withTemplate(source), "--front-end", "HSS-1", "--sample", "awkward")
	requireWellFormed(t, message)
	mentions(t, message, "http://www.apertio.com/pgw/trigger", "&lt;a b=&apos;c&apos;&gt;")
	mentions(t, header, "Content-Type: text/xml", `SOAPAction: "own"`)

	bad := withTemplate(strings.Replace(source, "<hb:msgId>{{.MsgID}}", "<hb:msgId><![CDATA[{{.MsgID}}]]>", 1))
	for says, arguments := range map[string][]string{
		"udr.front_ends[0].notify_template: ": {"config", "check", bad},
		"in a CDATA section, in line 6":       {"notifications", "preview", bad, "--front-end", "hss-1"},
		`udr.front_ends has no "hss-2"`:       {"notifications", "preview", bad, "--front-end", "hss-2"},
		"--config needs --front-end":          {"notifications", "preview", bad},
		"must be one of modify, add":          {"notifications", "preview", "--sample", "move"},
		"--source needs a template":           {"notifications", "preview", "--source"},
	} {
		_, complaint := run(t, 1, arguments...)
		mentions(t, complaint, says)
	}
}

// onTheWire returns the address of a front end, and each request as its bytes came.
func onTheWire(t *testing.T) (string, chan string) {
	listener, got := testenv.Listen(t), make(chan string, 10)
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			var raw bytes.Buffer
			if request, err := http.ReadRequest(bufio.NewReader(io.TeeReader(conn, &raw))); err == nil {
				_, _ = io.Copy(io.Discard, request.Body) // a body that is cut short fails the comparison
				_, _ = io.WriteString(conn, "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
				got <- raw.String()
			}
			conn.Close()
		}
	}()
	return listener.Addr().String(), got
}

func TestAGatewayPassesEachShapeAndItsActionOnUnchanged(t *testing.T) {
	listen := testenv.FreeAddr(t)
	direct, sent := onTheWire(t)
	relayed, passed := onTheWire(t)
	const settings = `
gateway:
  notify_targets: {relayed: "http://%s/"}
  notify_from: {name: udr, password: secret}
udr:
  %s
  front_ends:
    - {id: direct, application: hss, password: p, notify_url: "http://%s/", SHAPE}
    - {id: relayed, application: hss, password: p, notify_url: "http://udr:secret@%s/notify/relayed", SHAPE}
  subscriptions: [{front_end: direct, dn: %[5]q, conditions: modify}, {front_end: relayed, dn: %[5]q, conditions: modify}]
`
	shaped := func(shape string) string {
		return fmt.Sprintf(strings.ReplaceAll(settings, "SHAPE", shape), relayed, hssApplication, direct, listen, subscriber)
	}
	file := testenv.File(t, "udgate.yaml", shaped("notify_soap: 1.2"))
	server := start(t, testenv.Udgate(t, "serve", "--demo", "--listen", listen, "--ldap-listen", "127.0.0.1:0", "--admin-listen=", "--data", t.TempDir(), "--config", file), "serving")
	admin, msgID := dt.New(t, "http://"+listen+"/ud", "admin", testenv.AdminPassword), regexp.MustCompile(`msgId>\d+`)
	for i, c := range []struct{ shape, field, element string }{
		{"notify_template: ericsson", "\r\nSOAPAction: \"notify\"\r\n", "<udc:notify "},
		{"notify_template: huawei", "\r\nSOAPAction: \"\"\r\n", `<trigger xmlns="http://www.huawei.com/`},
		{"notify_template: nokia, notify_action: 'urn:t'", "\r\nSOAPAction: \"urn:t\"\r\n", `<trigger xmlns="http://www.apertio.com/`},
		{"notify_action: 'urn:n'", "\r\nContent-Type: application/soap+xml; charset=utf-8; action=\"urn:n\"\r\n", "<notification "},
	} {
		testenv.Must(t, os.WriteFile(file, []byte(shaped(c.shape)), 0o600))
		server.Signal(t, syscall.SIGHUP)
		testenv.Eventually(t, "it has reloaded", func() bool { return strings.Count(server.Output(), "reloaded") > i })
		admin.Do(dt.Modify("profile=eps,"+subscriber, "replace", "qci", strconv.Itoa(i+1))).Want(t, http.StatusOK, "success")
		var bodies []string
		for _, request := range []string{<-sent, <-passed} {
			mentions(t, request, c.field, c.element)
			_, body, _ := strings.Cut(request, "\r\n\r\n")
			bodies = append(bodies, msgID.ReplaceAllString(body, "msgId>"))
		}
		if requireWellFormed(t, bodies[1]); bodies[0] != bodies[1] {
			t.Errorf("the core sends\n%s\nand the gateway passes on\n%s", bodies[0], bodies[1])
		}
	}
}
