package e2e

import (
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakefe"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// This file has what SOAP toolkits send of their own accord.

const (
	wssNamespaces = `xmlns:o="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"` +
		` xmlns:u="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"`
	oldTimestamp = `<u:Timestamp u:Id="_0"><u:Created>2020-01-01T00:00:00.000Z</u:Created><u:Expires>2020-01-01T00:05:00.000Z</u:Expires></u:Timestamp>`
)

func securityHeader(timestamp, name, password string) string {
	return `<o:Security e:mustUnderstand="1" ` + wssNamespaces + `>` + timestamp +
		`<o:UsernameToken><o:Username>` + name + `</o:Username><o:Password>` + password + `</o:Password></o:UsernameToken></o:Security>`
}

func subscribeAs(frontEnd string) string {
	return `<subscription xmlns="http://www.3gpp.org/udc/subscription"><frontEndID>` + frontEnd + `</frontEndID>` +
		`<requestedData DN="dc=udr"><notificationCondition>delete</notificationCondition></requestedData></subscription>`
}

func TestBasicCredentialsInLatin1(t *testing.T) {
	t.Run("slapd", func(t *testing.T) {
		slapd := testenv.StartSlapd(t, testenv.SlapdOptions{LDIF: "" +
			"dn: cn=jürg,dc=udr\nobjectClass: person\nsn: a\nuserPassword: grüezi\n\n" +
			"dn: cn=text,dc=udr\nobjectClass: person\nsn: a\nuserPassword: grüezi\n\n" +
			"dn: cn=bytes,dc=udr\nobjectClass: person\nsn: a\nuserPassword:: Z3L8ZXpp\n"}) // the same, stored in Latin-1
		s := startServer(t, "gateway", "--upstream", slapd.URL)
		for _, name := range []string{"cn=bytes,dc=udr", "cn=text,dc=udr", "cn=j\xfcrg,dc=udr"} {
			s.As(name, "gr\xf6ezi").Do(dt.WhoAmI).Want(t, 401, "!authenticationFailed")
			s.As(name, "gr\xfcezi").Do(dt.WhoAmI).Want(t, 200, "success")
		}
	})

	t.Run("Subscribe, Notify and the console", func(t *testing.T) {
		fe, admin := fakefe.Start(t), testenv.FreeAddr(t)
		config := configFile(t, fmt.Sprintf(`
gateway: {notify_from: {name: udr, password: grüezi}, notify_targets: {fe: %[1]q}}
udr:
  applications: {hss: {access: [{subtree: dc=udr, allow: [read, subscribe]}]}}
  front_ends: [{id: fe, application: hss, password: grüezi, notify_url: %[1]q}]`, fe.URL))
		for _, command := range []string{"udr", "serve"} {
			startServer(t, command, config).As("fe", "gr\xfcezi").Post(dt.Envelope("", subscribeAs("fe"))).Want(t, 200)
		}

		cmd := testenv.Udgate(t, "serve", config, "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0", "--admin-listen", admin, "--listen", testenv.FreeAddr(t))
		cmd.Env = append(cmd.Env, "UDGATE_ADMIN_PASSWORD=grüezi")
		waitForOutput(t, testenv.Start(t, cmd), "serving")
		notify := `<notification xmlns="http://www.3gpp.org/udc/notification"><object DN="dc=udr" operation="delete"/></notification>`
		header := `<CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>`
		dt.New(t, "http://"+cmd.Args[len(cmd.Args)-1]+"/notify/fe", "udr", "gr\xfcezi").Post(dt.Envelope(header, notify)).Want(t, 200)

		for password, status := range map[string]int{"gr\xfcezi": 200, "gr\xf6ezi": 401} {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+admin+"/", nil)
			testenv.Must(t, err)
			request.SetBasicAuth("admin", password)
			response, err := http.DefaultClient.Do(request)
			testenv.Must(t, err)
			testenv.Must(t, response.Body.Close())
			same(t, status, response.StatusCode)
		}
	})

	t.Run("a wrong password costs one Bind for each way to read it", func(t *testing.T) {
		var refused atomic.Int32
		upstream := fakeldap.Start(t, func(r *fakeldap.Request) {
			if bind, ok := r.Op.(*ldapwire.BindRequest); ok && bind.Name != "" && bind.Password != "grüezi" {
				refused.Add(1)
				r.Answer(ldapwire.InvalidCredentials)
				return
			}
			fakeldap.Succeed(r)
		})
		s := startServer(t, "gateway", "--upstream", upstream.URL)
		s.As("cn=known", "gr\xfcezi").Do(dt.WhoAmI).Want(t, 200, "success")
		s.As("cn=known", "wr\xf6ng").Do(dt.WhoAmI).Want(t, 401, "!authenticationFailed")
		same(t, int32(2), refused.Swap(0))
		for name, password := range map[string]string{"cn=j\xfcrg": "wr\xf6ng", "cn=utf8": "wröng", "cn=ascii": "wrong"} {
			s.As(name, password).Do(dt.WhoAmI).Want(t, 401, "!authenticationFailed")
			same(t, int32(1), refused.Swap(0))
		}
	})
}

func TestMTOM(t *testing.T) {
	const auth = "profile=auth," + firstSubscriber
	s := startServer(t, "serve", "--demo", configFile(t, fmt.Sprintf("udr: {admin_notify_url: %q}", fakefe.Start(t).URL)))
	c := s.WithHeader("Content-Type", dt.MTOMType)
	post := func(c dt.Client, blocks, body string, parts ...string) dt.Reply {
		t.Helper()
		return c.Post(dt.MTOM(dt.Envelope(blocks, body), parts...))
	}
	setKey := func(content string) string {
		return dt.Batch("", `<modifyRequest dn="`+auth+`"><modification name="authKey" operation="replace"><value>`+content+`</value></modification></modifyRequest>`)
	}
	const key = "\r\n\x00\xff<\r\n--uuid:7+id=12\r\n\r"

	post(c, "", dt.Batch("", dt.WhoAmI)).Want(t, 200, "success")
	post(c, "", dt.Batch("", `<modifyRequest dn="`+auth+`">
		<control type="1.3.6.1.1.12" criticality="true"><controlValue>`+dt.Include(2)+`</controlValue></control>
		<modification name="authKey" operation="replace"><value xsi:type="xsd:base64Binary">`+dt.Include(1)+`</value></modification>
		<modification name="authOpc" operation="replace"><value>
			`+dt.Include(1)+`
		</value></modification></modifyRequest>`), key, "(sqn=32)").Want(t, 200, "success")
	found := post(c, "", dt.Batch("", dt.Search(auth, "baseObject", `<equalityMatch name="authKey"><value>`+dt.Include(1)+`</value></equalityMatch>`)), key)
	same(t, []string{key, key}, append(found.Values("authKey"), found.Values("authOpc")...))

	t.Run("that is wrong changes nothing", func(t *testing.T) {
		whole := dt.MTOM(dt.Envelope("", setKey(dt.Include(1))), "other")
		c.Post(whole[:len(whole)-4]).Want(t, 400, "Fault:Client").Says(t, "cut off")
		c.WithHeader("Content-Type", "multipart/related").Post(whole).Want(t, 400, "Fault:Client").Says(t, "boundary")
		for content, cause := range map[string]string{
			dt.Include(2):                                       "no part with the Content-ID",
			"text" + dt.Include(1):                              "must be all that its element holds",
			dt.Include(1) + "text":                              "text is not allowed",
			dt.Include(1) + dt.Include(1):                       "does not belong here",
			strings.Replace(dt.Include(1), "cid:", "other:", 1): "must be cid:",
		} {
			post(c, "", setKey(content), "other").Want(t, 400, "!malformedRequest").Says(t, cause)
		}
		s.Post(dt.Envelope("", setKey(dt.Include(1)))).Want(t, 400, "!malformedRequest").Says(t, "needs an MTOM message")
		same(t, []string{key}, s.Do(dt.Read(auth, "authKey")).Values("authKey"))
	})

	// Such a message must be authenticated before it has arrived whole.
	token, large := securityHeader("", "admin", testenv.AdminPassword), strings.Repeat("\xfe", 5*mebibyte)
	t.Run("that is large, with a UsernameToken", func(t *testing.T) {
		post(c.As("", ""), token, setKey(dt.Include(1)), large).Want(t, 200, "success")
		post(c.As("", ""), securityHeader("", "admin", "wrong"), setKey(dt.Include(1)), large+"x").Want(t, 401, "!authenticationFailed")
		same(t, true, s.Do(dt.Read(auth, "authKey")).Values("authKey")[0] == large)
	})
	t.Run("pays for each use of a part", func(t *testing.T) {
		post(c, "", setKey(strings.Repeat(dt.Include(1)+"</value><value>", 1000)), large).Want(t, 413, "Fault:Client").Says(t, "held_bodies")
	})
	t.Run("of a Subscribe", func(t *testing.T) {
		post(c, "", subscribeAs("admin")).Want(t, 200)
		post(c.As("", ""), token, subscribeAs("admin"), large[:mebibyte/2]).Want(t, 200)
		post(c, "", subscribeAs("other")).Want(t, 403, "Fault:Client")
	})
}

func TestAReplyHasATimestampIfItsRequestHadOne(t *testing.T) {
	s := startServer(t, "serve", configFile(t, fmt.Sprintf("udr: {admin_notify_url: %q}", fakefe.Start(t).URL))).As("", "")
	for _, test := range []struct {
		password, body string
		status         int
	}{
		{testenv.AdminPassword, dt.Batch("", dt.WhoAmI), 200},
		{testenv.AdminPassword, dt.Batch("", `<unknown/>`), 400},
		{testenv.AdminPassword, dt.Batch("", `<unclosed>`), 400},
		{"wrong-secret", dt.Batch("", dt.WhoAmI), 401},
		{testenv.AdminPassword, subscribeAs("admin"), 200},
		{testenv.AdminPassword, subscribeAs("other"), 403},
	} {
		if r := s.Post(dt.Envelope(securityHeader("", "admin", test.password), test.body)); strings.Contains(r.Body, "Security") {
			t.Errorf("a request with no Timestamp gets %s", r.Body)
		}
		sent := time.Now().Truncate(time.Millisecond)
		r := s.Post(dt.Envelope(securityHeader(oldTimestamp, "admin", test.password), test.body))
		var reply struct {
			Header struct {
				Security struct {
					Timestamp struct{ Created, Expires time.Time } `xml:"http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd Timestamp"`
				} `xml:"http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd Security"`
			}
		}
		testenv.Must(t, xml.Unmarshal([]byte(r.Body), &reply))
		stamp := reply.Header.Security.Timestamp
		fresh := !stamp.Created.Before(sent) && !stamp.Created.After(time.Now()) && stamp.Expires.Sub(stamp.Created) == 5*time.Minute
		if r.Status != test.status || !fresh || strings.Contains(r.Body, test.password) {
			t.Errorf("%s\ngets %d %s", test.body, r.Status, r.Body)
		}
	}
}

func TestATimestampIsTakenWhenItsBatchHasRun(t *testing.T) {
	var answered atomic.Int64
	upstream := fakeldap.Start(t, fakeldap.OnOperations(func(r *fakeldap.Request) {
		time.Sleep(5 * time.Millisecond) // so that the clock's milliseconds differ
		answered.Store(time.Now().UnixMilli())
		fakeldap.Succeed(r)
	}))
	r := startServer(t, "gateway", "--upstream", upstream.URL).WithBlocks(securityHeader(oldTimestamp, "cn=fe", "secret")).Do(dt.Delete("cn=a"))
	var reply struct {
		Created time.Time `xml:"Header>Security>Timestamp>Created"`
	}
	testenv.Must(t, xml.Unmarshal([]byte(r.Body), &reply))
	if reply.Created.UnixMilli() < answered.Load() {
		t.Errorf("the server answered at %v, after the Timestamp in %s", time.UnixMilli(answered.Load()), r.Body)
	}
}
