package data

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

const (
	badgeAttribute = "attributetype ( 1.1.1 NAME 'badge' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )\n"
	badgeSchema    = badgeAttribute + "objectclass ( 1.1.2 NAME 'badged' AUXILIARY MAY badge )\n"
	badgeless      = "objectclass ( 1.1.2 NAME 'badged' AUXILIARY )\n"
)

func schemaFlag(t *testing.T, definitions string) string {
	return "--schema=" + testenv.File(t, "own.schema", definitions)
}

func configFlag(t *testing.T, yaml string) string {
	return "--config=" + testenv.File(t, "udgate.yaml", yaml)
}

// addPerson gives each person the uid "a".
func addPerson(admin *ldap.Conn, cn string) error {
	add := ldap.NewAddRequest(dnOf(cn), nil)
	add.Attribute("objectClass", []string{"inetOrgPerson"})
	add.Attribute("sn", []string{cn})
	add.Attribute("uid", []string{"a"})
	return admin.Add(add)
}

func TestStartWithoutTheConfigurationDropsNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		fe := startFrontEnd(t)
		configured := p.with(settings(t, fe.url))
		configured.load(t, people)
		configured.serve(t).stop(t)

		bare := p.serve(t)
		testenv.Must(t, addPerson(bare.admin(t), "1"))
		mentions(t, fmt.Sprint(addPerson(bare.admin(t), "2")), "must be unique")
		bare.stop(t)
		mentions(t, bare.Output(), "keeping an index", "keeping a subscriber class", "--prune")

		configured.serve(t)
		mentions(t, fe.await(t, 1)[0], dnOf("1"))
	})
}

func TestPruneDropsWhatCompareForetells(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		configured := p.with(settings(t, away(t)))
		configured.serve(t).stop(t)
		configured.load(t, people+person("1", "uid: a", "title: x")+person("2", "uid: b"))
		other := p.with(configFlag(t, "udr: {indexes: {title: [equality]}}"))
		before := p.run(t, 0, "backup", "-").out

		mentions(t, other.run(t, 0, "config", "check", "--compare").out, "keep the unique index of uid", "title, for 1 entry",
			`strand "fe:hss-1"`, "subscriptions 1, notifications 2")
		mentions(t, other.run(t, 0, "config", "check", "--compare", "--prune").out, "drop the unique index of uid, which lists 2 values",
			`drop the configured subscription of "hss-1"`)
		same(t, before, p.run(t, 0, "backup", "-").out)

		pruned := other.serve(t, "--prune")
		testenv.Must(t, addPerson(pruned.admin(t), "3"))
		pruned.stop(t)
		mentions(t, pruned.Output(), "dropped an index", "a subscription has ended")
		mentions(t, configured.run(t, 2, "config", "check", "--compare").out, "refuse to start", dnOf("1"), dnOf("3"))
	})
}

func TestEntriesWithAnAttributeThatLeftTheSchemaCanBeModifiedAndCleaned(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		p.with(schemaFlag(t, badgeSchema)).load(t, people+person("1", "objectClass: badged", "badge: 7")+person("2", "objectClass: badged", "badge: 8"))
		c := p.serve(t, schemaFlag(t, badgeless))
		admin := c.admin(t)
		retitle, clean := ldap.NewModifyRequest(dnOf("1"), nil), ldap.NewModifyRequest(dnOf("2"), nil)
		retitle.Replace("title", []string{"x"})
		clean.Delete("badge", nil)
		testenv.Must(t, admin.Modify(retitle))
		testenv.Must(t, admin.Modify(clean))
		mentions(t, c.Output(), `"name":"attribute badge","entries":2`)
		same(t, []string{"7"}, matches(`(?m)^badge: (.*)`, p.export(t)))
	})
}

func TestIndexOfClassesFollowsANewSuperclass(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		const parent = "objectclass ( 1.1.3 NAME 'marked' AUXILIARY )\n"
		p = p.with(configFlag(t, "udr: {indexes: {objectClass: [equality]}}"))
		p.with(schemaFlag(t, parent+badgeless)).load(t, people+person("1", "objectClass: badged")+person("2", "objectClass: badged"))
		admin := p.serve(t, schemaFlag(t, parent+strings.Replace(badgeless, "AUX", "SUP marked AUX", 1))).admin(t)
		found, err := admin.Search(&ldap.SearchRequest{BaseDN: "dc=udr", Scope: ldap.ScopeWholeSubtree, Filter: "(objectClass=marked)"})
		testenv.Must(t, err)
		same(t, 2, len(found.Entries))
	})
}

func TestDataFlagWinsOverTheEnvironmentAndTheStoreIsNamed(t *testing.T) {
	local, shared := embedded(t), postgres(t)
	shared.load(t, people+person("shared"))
	t.Setenv("UDGATE_STORE", shared[3])
	for _, command := range [][]string{{"import", "-"}, {"export"}, {"backup", "-"}, {"verify"}} {
		same(t, "using the embedded store in "+local.data(), local.feed(t, people, 0, command...).store)
	}
	same(t, []string{"dc=udr", "ou=people"}, local.names(t))

	byEnvironment := place{}.run(t, 0, "export")
	mentions(t, byEnvironment.store, "PostgreSQL at 127.0.0.1")
	same(t, false, strings.Contains(byEnvironment.store, testenv.PostgresPassword))
	testenv.Must(t, local.serve(t).admin(t).Del(ldap.NewDelRequest(dnOf("shared"), nil))) // a server uses --data beside a store
}

func TestVerifyListsEachDuplicateAndClearValue(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		p.load(t, people+person("1", "uid: a")+person("2", "uid: a")+person("3", "uid: b")+person("4", "uid: b", "userPassword: clear-key"))
		report := p.run(t, 2, "verify", configFlag(t, "udr: {unique_attributes: [uid], encrypted_attributes: [userPassword]}"))
		mentions(t, report.err, "3 faults")
		mentions(t, report.out, dnOf("1"), dnOf("2"), dnOf("3"), dnOf("4"), "userPassword", "in the clear")
		same(t, false, strings.Contains(report.out, "clear-key"))
	})
}

func TestNoClearValueOfAnEncryptedAttributeIsSentOrTakenUntilItIsPruned(t *testing.T) {
	fe, p := startFrontEnd(t), embedded(t)
	p.load(t, people+person("0", "title: clear-key")+person("1", "title: clear-key")+person("2"))
	older := read(t, strings.TrimPrefix(settings(t, fe.url), "--config="))
	setClear := ldap.NewModifyRequest(dnOf("2"), nil)
	setClear.Replace("title", []string{"clear-key"})
	for i, config := range []string{older + "  encrypted_attributes: [title]\n", older} {
		c := p.serve(t, configFlag(t, config))
		testenv.Must(t, c.admin(t).Del(ldap.NewDelRequest(dnOf(fmt.Sprint(i)), nil)))
		testenv.Eventually(t, "the delete is notified", func() bool { return strings.Contains(strings.Join(fe.await(t, 0), ""), dnOf(fmt.Sprint(i))) })
		same(t, false, strings.Contains(strings.Join(fe.await(t, 0), ""), "clear-key"))
		mentions(t, fmt.Sprint(c.admin(t).Modify(setClear)), "takes only encrypted values")
		c.stop(t)
	}
	testenv.Must(t, p.serve(t, configFlag(t, older), "--prune").admin(t).Modify(setClear))
}

func TestOlderSchemaDoesNotNarrowAUniqueRule(t *testing.T) {
	p := embedded(t).with(configFlag(t, "udr: {unique_attributes: [uid]}"))
	newer := p.with(schemaFlag(t, strings.Replace(badgeSchema, "EQUALITY", "SUP uid EQUALITY", 1)))
	newer.load(t, people+person("1", "objectClass: badged", "badge: 7"))
	older := p.with(schemaFlag(t, badgeSchema))
	mentions(t, older.feed(t, person("2", "objectClass: badged", "badge: 7"), 2, "import", "-").err, "must be unique")
	newer.serve(t)
}

func TestReloadAsksForARestartAfterASchemaFileIsEdited(t *testing.T) {
	path := testenv.File(t, "own.schema", badgeless)
	c := embedded(t).serve(t, "--schema", path)
	testenv.Must(t, os.WriteFile(path, []byte(badgeSchema), 0o600))
	c.Signal(t, syscall.SIGHUP)
	testenv.Eventually(t, "it has reloaded", func() bool { return strings.Contains(c.Output(), "reloaded") })
	mentions(t, c.Output(), `only with a restart","keys":["schema"]`)
}

func TestNotificationsOfARemovedFrontEndStopGrowing(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		config := read(t, strings.TrimPrefix(settings(t, away(t)), "--config="))
		config, _, _ = strings.Cut(config, "  subscriptions:")
		first := p.serve(t, configFlag(t, config))
		first.subscribe(t, strings.Replace(fixtureSubscribe, "account", "inetOrgPerson", 1))
		first.stop(t)
		p.with(configFlag(t, config)).load(t, people+person("0"))

		config, _, _ = strings.Cut(config, "  front_ends:")
		adminAddr := testenv.FreeAddr(t)
		c := p.serve(t, configFlag(t, config+"  notifications: {max_age: 1s}\n"), "--admin-listen", adminAddr)
		for _, line := range []string{`notifications_parked{destination="fe:hss-1"} 1`, `subscriptions_ended_total{reason="no_front_end"} 1`} {
			testenv.Eventually(t, line, func() bool { return strings.Contains(get(t, "http://"+adminAddr+"/metrics"), line) })
		}
		mentions(t, c.Output(), "no running core has a front end", "a subscription has ended")
		testenv.Must(t, addPerson(c.admin(t), "1"))
		mentions(t, p.run(t, 0, "verify").err, "0 subscriptions and 1 notification")
	})
}
