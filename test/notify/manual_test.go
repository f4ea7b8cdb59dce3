package notify

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestTheManualsTemplateWorks(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/notify-templates.md")
	testenv.Must(t, err)
	template := regexp.MustCompile("(?s)```xml\n(.*?)```").FindStringSubmatch(string(page))[1]
	message, _ := run(t, 0, "notifications", "preview", testenv.File(t, "own.tmpl", template))
	requireWellFormed(t, message)
	mentions(t, message, `id="17" imsi="001010000000001"`, `<field name="subscriberstatus"><value>barred</value></field>`)
}

func TestTheManualsSubscribeBringsTheManualsNotify(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/subscriptions.md")
	if err != nil {
		t.Fatal(err)
	}
	examples := regexp.MustCompile("(?s)```(?:yaml|xml)\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	yaml, subscribe, notify := examples[0][1], examples[1][1], examples[2][1]

	fe, listen := fakefe.Start(t), testenv.FreeAddr(t)
	start(t, testenv.Udgate(t, "serve", "--demo", "--listen", listen, "--ldap-listen", "127.0.0.1:0", "--admin-listen=", "--data", t.TempDir(),
		config(t, "%s", strings.Replace(yaml, "http://127.0.0.1:9000/", fe.URL, 1))), "serving")
	admin := dt.New(t, "http://"+listen+"/ud", "admin", testenv.AdminPassword)
	admin.As("hss-1", "...").Post(subscribe).Want(t, http.StatusOK)
	admin.Do(dt.Modify("profile=eps,"+subscriber, "replace", "qci", "8")).Want(t, http.StatusOK, "success")

	var got []fakefe.Notify
	testenv.Eventually(t, "a Notify arrives", func() bool {
		got = fe.Take()
		return len(got) > 0
	})
	incidental := regexp.MustCompile(`<\?.*?\?>|\n\s*|<hb:msgId>\d+`)
	if sent := string(got[0].Raw); incidental.ReplaceAllString(sent, "") != incidental.ReplaceAllString(notify, "") {
		t.Errorf("the manual shows\n%s\nand udgate sends\n%s", notify, sent)
	}
}
