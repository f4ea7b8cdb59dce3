package console_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const key = "465b5ce8b199b49faa5f0a2ee238a6bc"

func subscribe(t *testing.T, c dt.Client, service string, requested ...string) {
	var data string
	for _, attributes := range requested {
		data += `<requestedData ` + attributes + `><notificationCondition>modify</notificationCondition></requestedData>`
	}
	c.Post(dt.Envelope(`<CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>`,
		`<subscription xmlns="http://www.3gpp.org/udc/subscription"><frontEndID>admin</frontEndID><serviceName>`+service+`</serviceName>`+data+`</subscription>`)).Want(t, 200)
}

func (b *browser) showsNoKey() {
	b.t.Helper()
	page := b.evaluate("document.documentElement.outerHTML + [...document.querySelectorAll('input')].map((i) => i.value)")
	if strings.Contains(page, key) || strings.Contains(page, "AES256GCM") {
		b.t.Errorf("the page has a key:\n%s", page)
	}
}

func TestADaysWorkOnTheSubscribersPage(t *testing.T) {
	log := filepath.Join(t.TempDir(), "access.log")
	c, admin := startDemo(t, fmt.Sprintf("access_log: %s\nudr: {admin_notify_url: \"http://%s\"}\ngateway: {sensitive: {key_file: %s, attributes: [authKey, authOpc], readers: [admin]}}",
		log, testenv.FreeAddr(t), testenv.File(t, "keys", "2026a "+strings.Repeat("11", 32))))
	subscribe(t, c, "hss", `DN="msisdn=15550100001,ou=identities,dc=udr"`, `objectClass="udrEpsProfile"`, `DN="imsi=001010000000002,ou=subscribers,dc=udr"`, `objectClass="person"`)
	c.Do(dt.Modify(subscriber, "replace", "description", markup), dt.Modify("profile=auth,"+subscriber, "replace", "authKey", key)).Want(t, 200, "success", "success")
	status := func(want string) {
		t.Helper()
		if got := c.Do(dt.Search("ou=subscribers,dc=udr", "singleLevel", dt.Match("equalityMatch", "msisdn", "15550100001"))).Values("subscriberStatus"); strings.Join(got, "") != want {
			t.Fatalf("the status is %q, not %q", got, want)
		}
	}
	b := logIn(t, admin)
	b.click(`[href="#subscribers"]`)
	testenv.Eventually(t, "the plan is read", func() bool { return b.value("#plan") == "example" })
	b.enter("#identity", markup+"\n")
	b.waitFor("#subscriber-message", "No subscriber")
	for _, identity := range []string{"001010000000001", "impu=tel:+15550100001", "+1 555 010-0001"} {
		b.enter("#identity", identity+"\n")
		b.waitFor("#subscriber-title", "imsi 001010000000001 · msisdn 15550100001")
	}
	b.waitFor("#subscriber", "mme1.epc")
	b.waitFor("#aliases", "msisdn=15550100001,ou=identities,dc=udr")
	if got := b.text("#subscriber-subscriptions"); strings.Count(got, "admin") != 2 || !strings.Contains(got, "udrEpsProfile") || b.value("#edit-description") != markup {
		t.Errorf("the subscriptions are\n%s\nand the description is %s", got, b.value("#edit-description"))
	}
	b.showsNoKey()

	b.enter("#edit-qci", "300")
	b.click("#save")
	b.waitFor("#problem", `qci: "300" is not a whole number from 1 to 254`)
	c.Do(dt.Modify("profile=eps,"+subscriber, "replace", "qci", "6")).Want(t, 200, "success")
	b.enter("#edit-qci", "8\n")
	b.waitFor("#problem", `someone else has changed qci to "6"`)
	b.click("#find")
	testenv.Eventually(t, "the other's change is shown", func() bool { return b.value("#edit-qci") == "6" && b.text("#subscriber-title") != "" })
	b.enter("#edit-description", "")
	b.enter("#edit-qci", "8\n")
	b.waitFor("#subscriber-message", "Saved")
	b.save("subscriber")
	b.click("#subscriber-actions button")
	b.waitFor("#subscriber-state", "barred")
	status("barred")

	b.click("#open-upload")
	b.enter("#upload-file", testenv.File(t, "sims.csv", "IMSI,ICCID,MSISDN,Ki,OPc,<b>PIN</b>\n001010000000042,8988211000000000042,,"+key+","+key+",1234\n001010000000043,,15550100002,,,\n1.01E+12,,,,,\n"))
	b.click("#upload-preview")
	b.waitFor("#upload-summary", "1 would be added, 0 changed, 0 skipped and 2 refused")
	b.waitFor("#upload-lines", "not sent: \"<b>PIN</b>\"\nrow 3: msisdn=15550100002 belongs to another")
	c.Do(dt.Read("imsi=001010000000042,ou=subscribers,dc=udr")).Want(t, 404, "noSuchObject")
	b.save("upload")
	b.click("#upload-load")
	b.waitFor("#upload-summary", "1 added")
	b.click("#upload .cancel")

	b.click("#open-swap")
	b.enter("#ask-imsi", "001010000000002\n")
	b.waitFor("#ask-problem", "in use by another subscriber")
	b.save("swap")
	b.enter("#ask-imsi", "001010000000024\n")
	b.waitFor("#ask-problem", "no SIM with imsi=001010000000024 is loaded")
	b.enter("#ask-imsi", "")
	b.enter("#ask-iccid", "8988211000000000042\n")
	b.waitFor("#subscriber-title", "imsi 001010000000042")
	if got := c.Do(dt.Read("profile=auth,imsi=001010000000042,ou=subscribers,dc=udr")).Values("authOpc"); len(got) != 1 || got[0] != key {
		t.Errorf("after the swap, OPc is %q", got)
	}

	// The page still shows the old number, so it must not delete whoever has the SIM now.
	c.Do(dt.Modify("imsi=001010000000042,ou=subscribers,dc=udr", "add", "msisdn", "15550100077")).Want(t, 200, "success")
	b.click("#delete")
	b.confirm()
	b.waitFor("#problem", "msisdn has changed since it was shown")
	b.click("#find")
	b.waitFor("#subscriber-title", "15550100077")
	b.click("#delete")
	b.confirm()
	b.waitFor("#subscriber-message", "Deleted imsi=001010000000042")
	status("")

	b.click("#open-create")
	b.enter("#ask-ki", key)
	b.enter("#ask-imsi", "001010000000044\n")
	b.waitFor("#subscriber-title", "imsi 001010000000044")
	b.showsNoKey()

	b.click(`[href="#notifications"]`)
	b.waitFor("#subscriptions", "person")
	b.enter("#filter-dn", "dc=udr\n")
	b.waitFor("#end-all", "End all that match")
	b.click("#end-all")
	b.confirm()
	b.waitFor("#ended", "2 ended")

	for _, line := range []string{
		`"logger":"console","msg":"set","subscriber":"imsi=001010000000001","dn":"` + subscriber + `","fields":"status","principal":"admin","result":"success"`,
		`"msg":"load","file":"sims.csv","summary":"1 added, 0 changed, 0 skipped, 2 failed`,
		`"msg":"swap","subscriber":"imsi=001010000000001"`, `"msg":"delete","subscriber":"imsi=001010000000042"`, `"msg":"create"`,
		`"logger":"gateway","msg":"add","dn":"profile=auth,imsi=001010000000044,`, `"msg":"unsubscribe","filter":"{\"DN\":\"dc=udr\"}","count":2`,
	} {
		testenv.Eventually(t, "the access log has "+line, func() bool {
			content, _ := os.ReadFile(log)
			if strings.Contains(string(content), key) {
				t.Fatal("the access log has a key")
			}
			return strings.Contains(string(content), line)
		})
	}
}

func TestTheTreeOfAnyDirectory(t *testing.T) {
	people := "dn: ou=people,dc=udr\nobjectClass: organizationalUnit\nou: people\n\n"
	for i := range 120 {
		people += fmt.Sprintf("dn: uid=u%03d,ou=people,dc=udr\nobjectClass: inetOrgPerson\nuid: u%03[1]d\ncn: %s\nsn: s\nuserPassword: %s\njpegPhoto:: /9j/\nseeAlso: ou=people,dc=udr\n\n", i, markup[1:]+markup, key)
	}
	_, admin := start(t, "gateway", "--upstream", testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: people}).URL)
	b := logIn(t, admin)
	b.evaluate("(document.getElementById('bind-name').value = arguments[0], document.getElementById('bind-password').value = arguments[1])", testenv.AdminDN, testenv.AdminPassword)
	b.click(`[href="#directory"]`)
	b.waitFor("#tree", "ou=people")
	b.click("#tree ul .toggle")
	b.waitFor("#tree", "uid=u099")
	b.enter("#tree input", "uid=u11*\n")
	b.waitFor("#tree", "uid=u119")
	b.click(`[title^="uid=u117"]`)
	for _, text := range []string{markup, "not shown", "binary: 3 bytes", "required · RFC2256: last (family) name", "operational"} {
		b.waitFor("#entry", text)
	}
	b.waitFor("#entry-absent", "employeeNumber")
	b.showsNoKey()
	b.click("#entry .values .link")
	b.waitFor("#schema", "organizationalPerson")
	b.save("directory")
	b.enter("#entry-dn", "ou=nobody,dc=udr\n")
	b.waitFor("#problem", "noSuchObject")
}
