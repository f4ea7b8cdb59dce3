package data

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"github.com/jackc/pgx/v5"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

// Each folder of testdata holds the same directory in the formats of one release.
// None is ever changed: a release with a new format adds its own, with this flag.
var newFixtures = flag.String("fixtures", "", "write this version's stores and backup to a new `folder`")

const fixtureSeed = people + `dn: cn=gone,ou=people,dc=udr
objectClass: device
`

// The stamps are given, so that every store exports the same text.
var fixtureEntries = stamped(
	"dn: dc=udr\nobjectClass: domain\ndc: udr\nstructuralObjectClass: domain\n",
	"dn: ou=people,dc=udr\nobjectClass: organizationalUnit\nou: people\nstructuralObjectClass: organizationalUnit\n",
	"dn: cn=1,ou=people,dc=udr\nobjectClass: inetOrgPerson\ncn: 1\nsn:: 0L7QtNC40L0=\nuid: 15550100001\njpegPhoto:: AP8A\n"+
		"title;lang-fi: tilaaja\nmail: a@example.com\nmail: b@example.com\nstructuralObjectClass: inetOrgPerson\n",
	"dn: cn=phone,cn=1,ou=people,dc=udr\nobjectClass: device\ncn: phone\nstructuralObjectClass: device\n",
	"dn: uid=15550100001,dc=udr\nobjectClass: alias\nobjectClass: extensibleObject\nuid: 15550100001\n"+
		"aliasedObjectName: cn=1,ou=people,dc=udr\nstructuralObjectClass: alias\n",
	"dn: uid=parked,dc=udr\nobjectClass: account\nuid: parked\nstructuralObjectClass: account\n",
	"dn: uid=pending,dc=udr\nobjectClass: account\nuid: pending\nstructuralObjectClass: account\n",
)

func stamped(entries ...string) []string {
	for i := range entries {
		entries[i] += fmt.Sprintf("entryUUID: 00000000-0000-4000-8000-%012d\ncreatorsName: cn=admin,dc=udr\ncreateTimestamp: 20260101000000Z\n"+
			"modifiersName: cn=admin,dc=udr\nmodifyTimestamp: 20260102000000Z\n\n", i)
	}
	return entries
}

const fixtureSubscribe = `<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body>
<subscription xmlns="http://www.3gpp.org/udc/subscription" typeOfSubscription="subscribe" typeOfNotification="notifySubscribingFE" expiryTime="2200-01-01T00:00:00Z">
<frontEndID>hss-1</frontEndID><serviceName>fixture</serviceName>
<requestedData objectClass="account"><notificationCondition>add</notificationCondition></requestedData>
</subscription></Body></Envelope>`

func (p place) fixtureConfig(notifyURL string) udrcore.Config {
	config := udrcore.Config{
		Data: p.data(), AdminPassword: testenv.AdminPassword,
		UniqueAttributes: []string{"uid"}, Indexes: map[string][]string{"sn": {"equality", "presence"}}, SubscriberClasses: []string{"inetOrgPerson"},
		Applications:  map[string]udrcore.Application{"hss": {Access: []udrcore.AccessRule{{Subtree: "dc=udr", Allow: []string{"read", "subscribe"}}}}},
		FrontEnds:     []udrcore.FrontEnd{{ID: "hss-1", Application: "hss", Password: "secret", NotifyURL: notifyURL}},
		Notifications: udrcore.Notifications{MaxRefusals: 1, MaxAge: 200 * 365 * 24 * time.Hour},
	}
	if len(p) > 2 {
		config.Store = p[3]
	}
	return config
}

// withCore calls use while a core runs in this process.
func withCore(t *testing.T, config udrcore.Config, use func(*udrcore.Core, *ldap.Conn)) {
	c, err := udrcore.Open(t.Context(), config)
	testenv.Must(t, err)
	defer func() { testenv.Must(t, c.Shutdown(context.Background())) }()
	listener := testenv.Listen(t)
	go func() { _ = c.ServeLDAP(listener) }()
	use(c, core{ldapURL: "ldap://" + listener.Addr().String()}.admin(t))
}

func importInto(t *testing.T, config udrcore.Config, entries ...string) {
	summary, err := udrcore.Import(t.Context(), config, strings.NewReader(strings.Join(entries, "")), udrcore.ImportOptions{Failures: t.Output()})
	testenv.Must(t, err)
	same(t, udrcore.ImportSummary{Succeeded: len(entries)}, summary)
}

func awaitBacklog(t *testing.T, c *udrcore.Core, pending, parked int64) {
	testenv.Eventually(t, fmt.Sprintf("%d are pending and %d parked", pending, parked), func() bool {
		all, err := c.Backlogs(t.Context())
		testenv.Must(t, err)
		all = append(all, udrcore.Backlog{})
		return all[0].Pending == pending && all[0].Parked == parked
	})
}

// fill makes the directory of the fixtures, with a front end that refuses one Notify.
func fill(t *testing.T, p place) {
	config := p.fixtureConfig(answering(t, http.StatusBadRequest))
	config.SeedFiles = []string{testenv.File(t, "seed.ldif", fixtureSeed)}
	config.History.Keep = config.Notifications.MaxAge
	importInto(t, config, fixtureEntries[:5]...)
	withCore(t, config, func(c *udrcore.Core, admin *ldap.Conn) {
		testenv.Must(t, admin.Del(ldap.NewDelRequest(dnOf("gone"), nil)))
		request := httptest.NewRequest(http.MethodPost, "/ud", strings.NewReader(fixtureSubscribe))
		request.SetBasicAuth("hss-1", "secret")
		answer := httptest.NewRecorder()
		if c.SubscribeHandler().ServeHTTP(answer, request); answer.Code != http.StatusOK {
			t.Fatal(answer.Body)
		}
	})
	importInto(t, config, fixtureEntries[5])
	withCore(t, config, func(c *udrcore.Core, _ *ldap.Conn) { awaitBacklog(t, c, 0, 1) })
	importInto(t, config, fixtureEntries[6])
}

func writeFixtures(t *testing.T, folder string) {
	one, shared := embedded(t), postgres(t)
	fill(t, one)
	fill(t, shared)
	testenv.Must(t, os.CopyFS(filepath.Join(folder, "store"), os.DirFS(filepath.Join(one.data(), "store"))))
	one.run(t, 0, "backup", filepath.Join(folder, "udr.backup"))
	dump, err := exec.Command(testenv.Program(t, "pg_dump"), "--no-owner", "--no-privileges", "--inserts", shared[3]).Output()
	testenv.Must(t, err)
	// Without comments, psql's commands and other settings, any version of PostgreSQL takes it.
	statements := regexp.MustCompile(`(?m)^(--|\\|SET |$).*\n`).ReplaceAll(dump, nil)
	statements = append([]byte("SET check_function_bodies = false;\n"), statements...) // functions come before their tables
	testenv.Must(t, os.WriteFile(filepath.Join(folder, "postgres.sql"), statements, 0o600))
}

func TestTheFormatsOfEveryReleaseOpen(t *testing.T) {
	if *newFixtures != "" {
		writeFixtures(t, *newFixtures)
	}
	restored := func(create func(*testing.T) place) func(*testing.T, string) place {
		return func(t *testing.T, folder string) place {
			p := create(t)
			p.run(t, 0, "restore", filepath.Join(folder, "udr.backup"))
			return p
		}
	}
	copies := map[string]func(*testing.T, string) place{
		"backup into embedded": restored(embedded),
		"backup into postgres": restored(postgres),
		"embedded":             copiedStore,
		"postgres":             loadedDump,
	}
	for _, release := range listing(t, "testdata") {
		for name, open := range copies {
			t.Run(release+"/"+name, func(t *testing.T) {
				t.Parallel()
				p := open(t, filepath.Join("testdata", release))
				checkFixture(t, p)
				if release >= "3" {
					checkFixtureHistory(t, p)
				}
			})
		}
	}
}

func copiedStore(t *testing.T, folder string) place {
	p := embedded(t)
	testenv.Must(t, os.CopyFS(filepath.Join(p.data(), "store"), os.DirFS(filepath.Join(folder, "store"))))
	return p
}

func loadedDump(t *testing.T, folder string) place {
	p := postgres(t)
	conn, err := pgx.Connect(t.Context(), p[3])
	testenv.Must(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), read(t, filepath.Join(folder, "postgres.sql")))
	testenv.Must(t, err)
	return p
}

func checkFixture(t *testing.T, p place) {
	same(t, "checked 7 entries, 1 subscription and 2 notifications\n", p.run(t, 0, "verify").err)
	fe := startFrontEnd(t)
	config := p.fixtureConfig(fe.url)
	config.SeedFiles = []string{testenv.File(t, "seed.ldif", fixtureSeed)}
	withCore(t, config, func(c *udrcore.Core, admin *ldap.Conn) {
		same(t, strings.Join(fixtureEntries, ""), p.export(t))
		checkFixtureIndexes(t, admin)
		checkFixtureOutbox(t, c, fe)

		// The subscription is alive, and no msgId is used again.
		add := ldap.NewAddRequest("uid=later,dc=udr", nil)
		add.Attribute("objectClass", []string{"account"})
		testenv.Must(t, admin.Add(add))
		messages := fe.await(t, 3)
		mentions(t, messages[2], `DN="uid=later,dc=udr"`)
		same(t, []string{"2", "3", "4"}, matches(`msgId>(\d+)<`, strings.Join(messages, "")))
	})
}

func checkFixtureIndexes(t *testing.T, admin *ldap.Conn) {
	for _, filter := range []string{"(sn=ОДИН)", "(sn=од*)", "(sn=*)", "(&(uid=15550100001)(cn=1))"} {
		found, err := admin.Search(&ldap.SearchRequest{BaseDN: "dc=udr", Scope: ldap.ScopeWholeSubtree, Filter: filter})
		testenv.Must(t, err)
		if len(found.Entries) != 1 || found.Entries[0].DN != dnOf("1") {
			t.Errorf("%s finds %d entries", filter, len(found.Entries))
		}
	}
	taken := ldap.NewModifyRequest("uid=pending,dc=udr", nil)
	taken.Add("uid", []string{"parked"})
	mentions(t, fmt.Sprint(admin.Modify(taken)), "must be unique")
}

func checkFixtureOutbox(t *testing.T, c *udrcore.Core, fe *frontEnd) {
	subscriptions, err := c.Subscriptions(t.Context(), "", 10)
	testenv.Must(t, err)
	same(t, []udrcore.StoredSubscription{{
		Subscription: udrcore.Subscription{FrontEnd: "hss-1", ServiceName: "fixture", ObjectClass: "account", Conditions: []string{"add"}},
		ID:           subscriptions[0].ID, Destination: "fe:hss-1", Expires: time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC),
	}}, subscriptions)

	mentions(t, fe.await(t, 1)[0], `DN="uid=pending,dc=udr"`, `operation="add"`, ">fixture<")
	awaitBacklog(t, c, 0, 1)
	parked, err := c.Parked(t.Context(), "fe:hss-1", 0, 10)
	testenv.Must(t, err)
	same(t, "uid=parked,dc=udr", parked[0].DN)
	mentions(t, parked[0].Reason, "400")
	_, err = c.ResendParked(t.Context(), "fe:hss-1")
	testenv.Must(t, err)
	mentions(t, fe.await(t, 2)[1], `DN="uid=parked,dc=udr"`)
}

func checkFixtureHistory(t *testing.T, p place) {
	withCore(t, p.fixtureConfig(answering(t, http.StatusOK)), func(_ *udrcore.Core, admin *ldap.Conn) {
		changes := func(filter string) (told []string) {
			found, err := admin.Search(&ldap.SearchRequest{BaseDN: "cn=history", Scope: ldap.ScopeSingleLevel, Filter: filter})
			testenv.Must(t, err)
			for _, e := range found.Entries {
				told = append(told, e.GetAttributeValue("udgateOperation")+" "+e.GetAttributeValue("udgateDN"))
			}
			return told
		}
		same(t, []string{"add uid=15550100001,dc=udr", "add cn=phone," + dnOf("1"), "add " + dnOf("1")}, changes("(udgateSubscriber=00000000-0000-4000-8000-000000000002)"))
		same(t, []string{"add " + dnOf("1")}, changes(`(udgateAfter=jpegPhoto: \00\ff\00)`))
		same(t, []string{"add uid=later,dc=udr", "add uid=pending,dc=udr", "add uid=parked,dc=udr", "delete " + dnOf("gone")}, changes("(udgateAuthor=cn=admin,dc=udr)")[:4])
	})
}
