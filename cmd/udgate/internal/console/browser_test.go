package console_test

import (
	"bytes"
	"encoding/json"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A browser is headless Chromium, driven through W3C WebDriver.
type browser struct {
	t   *testing.T
	url string
}

func startBrowser(t *testing.T) *browser {
	chromium, addr := testenv.Program(t, "chromium"), testenv.FreeAddr(t)
	_, port, _ := net.SplitHostPort(addr)
	testenv.Start(t, exec.Command(testenv.Program(t, "chromedriver"), "--port="+port)).WaitForPort(t, addr)
	arguments := []string{"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1360,1060"}
	if os.Geteuid() == 0 { // Chromium has no sandbox for root
		arguments = append(arguments, "--no-sandbox")
	}
	b := &browser{t, "http://" + addr + "/session"}
	var session struct{ SessionID string }
	b.call(http.MethodPost, "", map[string]any{"capabilities": map[string]any{"alwaysMatch": map[string]any{
		"goog:chromeOptions": map[string]any{"binary": chromium, "args": arguments},
		"goog:loggingPrefs":  map[string]any{"browser": "SEVERE"},
	}}}, &session)
	b.url += "/" + session.SessionID
	t.Cleanup(func() { b.call(http.MethodDelete, "", struct{}{}, nil) })
	return b
}

func (b *browser) call(method, path string, body, result any) {
	b.t.Helper()
	encoded, err := json.Marshal(body)
	testenv.Must(b.t, err)
	request, err := http.NewRequest(method, b.url+path, bytes.NewReader(encoded))
	testenv.Must(b.t, err)
	response, err := http.DefaultClient.Do(request)
	testenv.Must(b.t, err)
	defer response.Body.Close()
	var answer struct{ Value json.RawMessage }
	testenv.Must(b.t, json.NewDecoder(response.Body).Decode(&answer))
	if response.StatusCode != http.StatusOK {
		b.t.Fatalf("%s %s: %.500s", path, encoded, answer.Value)
	}
	if result != nil {
		testenv.Must(b.t, json.Unmarshal(answer.Value, result))
	}
}

func (b *browser) open(url string) {
	b.call(http.MethodPost, "/url", map[string]string{"url": url}, nil)
}

// evaluate returns the value of a JavaScript expression, as a string.
func (b *browser) evaluate(expression string, arguments ...any) (value string) {
	b.t.Helper()
	b.call(http.MethodPost, "/execute/sync", map[string]any{"script": "return String(" + expression + ")", "args": append([]any{}, arguments...)}, &value)
	return value
}

// text returns what a person sees of an element.
func (b *browser) text(selector string) string {
	return b.evaluate("document.querySelector(arguments[0])?.checkVisibility() ? document.querySelector(arguments[0]).innerText : ''", selector)
}

func (b *browser) waitFor(selector, text string) {
	b.t.Helper()
	testenv.Eventually(b.t, selector+" shows "+text, func() bool { return strings.Contains(b.text(selector), text) })
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.act(selector, "click", struct{}{})
}

// enter replaces the text of an input, or chooses the file of one. A line end is the Enter key.
func (b *browser) enter(selector, text string) {
	b.t.Helper()
	b.act(selector, "clear", struct{}{})
	b.act(selector, "value", map[string]string{"text": text})
}

func (b *browser) value(selector string) string {
	return b.evaluate("document.querySelector(arguments[0])?.value", selector)
}

func (b *browser) act(selector, action string, body any) {
	b.t.Helper()
	var found map[string]string
	b.call(http.MethodPost, "/element", map[string]string{"using": "css selector", "value": selector}, &found)
	for _, id := range found {
		b.call(http.MethodPost, "/element/"+id+"/"+action, body, nil)
	}
}

func (b *browser) confirm() {
	b.call(http.MethodPost, "/alert/accept", struct{}{}, nil)
}

// errors returns what the page has logged as an error: a script that failed, or
// anything that its security policy blocked. A change that was refused does not count.
func (b *browser) errors() (logged []struct{ Message string }) {
	b.call(http.MethodPost, "/se/log", map[string]string{"type": "browser"}, &logged)
	return slices.DeleteFunc(logged, func(l struct{ Message string }) bool { return strings.Contains(l.Message, "status of 422") })
}

func (b *browser) screenshot(path string) {
	var png []byte
	b.call(http.MethodGet, "/screenshot", struct{}{}, &png)
	testenv.Must(b.t, os.WriteFile(path, png, 0o644))
}
