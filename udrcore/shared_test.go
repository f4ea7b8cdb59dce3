package udrcore_test

import (
	"context"
	"fmt"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

// sharedStore returns the URL of a store for several cores.
func sharedStore(t *testing.T) string {
	if !onPostgres {
		t.Skip("the embedded store has one core")
	}
	return testenv.PostgresURL(t)
}

func refusal(t *testing.T, config udrcore.Config) string {
	t.Helper()
	core, err := udrcore.Open(t.Context(), stored(t, config))
	if err == nil {
		testenv.Must(t, core.Shutdown(t.Context()))
	}
	return fmt.Sprint(err)
}

func TestCoresThatStartAtOnceSeedOnceAndKeepEachOthersIndexes(t *testing.T) {
	url, indexed := sharedStore(t), []string{"qci", "amf", "apn", "sqn"}
	core, logs := observer.New(zap.WarnLevel)
	var starting errgroup.Group
	for _, attribute := range indexed {
		config := stored(t, udrcore.Config{Store: url, Demo: true, Logger: zap.New(core), Indexes: map[string][]string{attribute: {"equality"}}})
		starting.Go(func() error {
			core, err := udrcore.Open(t.Context(), config)
			if err == nil {
				t.Cleanup(func() { testenv.Must(t, core.Shutdown(context.Background())) })
			}
			return err
		})
	}
	testenv.Must(t, starting.Wait())
	equal(t, "indexes dropped", logs.FilterMessageSnippet("dropped").Len(), 0)
	c := serve(t, udrcore.Config{Store: url, Demo: true}).admin()
	equal(t, "subscribers", len(c.ok(search("dc=udr", "(imsi=*)")).Entries), 5)
	equal(t, "found by index", len(c.ok(search("dc=udr", "(amf=8000)")).Entries), 5)
}

func TestRuleHoldsOnAllCoresUntilItIsPrunedAndNoneThatRunsHasIt(t *testing.T) {
	core, logs := observer.New(zap.WarnLevel)
	lax := udrcore.Config{Store: sharedStore(t), Prune: true, Logger: zap.New(core), Indexes: map[string][]string{"description": {"equality"}}}
	earlier := serve(t, lax).admin()
	earlier.ok(addUnit("ou=a,dc=udr", "description: same"))
	strict := serve(t, udrcore.Config{Store: lax.Store, UniqueAttributes: []string{"description"}})
	later := serve(t, lax).admin()
	equal(t, "warnings of a kept index", logs.FilterMessageSnippet("another core uses it").Len(), 1)
	for _, c := range []*client{earlier, later} {
		c.want(ldapwire.ConstraintViolation, addUnit("ou=b,dc=udr", "description: same"))
	}

	strict.stop()
	serve(t, lax)
	equal(t, "warnings of a dropped index", logs.FilterMessageSnippet("dropped").Len(), 1)
	earlier.ok(addUnit("ou=b,dc=udr", "description: same"))
	equal(t, "found by index", len(later.ok(search("dc=udr", "(description=same)")).Entries), 2)
}

func TestCoreCannotChangeWhatARunningOneReliesOn(t *testing.T) {
	running := udrcore.Config{Store: sharedStore(t), Indexes: map[string][]string{"name": {"equality"}}}
	s := serve(t, running)
	classes := running
	classes.SubscriberClasses = []string{"person"}
	contains(t, refusal(t, classes), "udr.subscriber_classes", "stop all cores")
	s.stop()
	equal(t, "the classes, once it has stopped", refusal(t, classes), "<nil>")
}

func TestCoreWithAnOlderSchemaKeepsUpTheIndexOfWhatItLacks(t *testing.T) {
	url := sharedStore(t)
	older := serve(t, udrcore.Config{Store: url}).admin()
	newer := serve(t, udrcore.Config{
		Store: url, Indexes: map[string][]string{"badge": {"equality"}},
		SchemaFiles: file(t, "badge.schema", "attributetype ( 1.1.1 NAME 'badge' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )"),
	}).admin()
	newer.ok(add("ou=a,dc=udr", "objectClass: organizationalUnit", "objectClass: extensibleObject", "badge: 7"))
	older.ok(rename("ou=a,dc=udr", "ou=b,dc=udr"))
	equal(t, "found by index", newer.ok(search("dc=udr", "(badge=7)")).dns(), []string{"ou=b,dc=udr"})
	older.ok(remove("ou=b,dc=udr"))
	equal(t, "found once it is deleted", newer.ok(search("dc=udr", "(badge=7)")).dns(), nil)
}

func TestSessionThatReadsNothingHoldsUpNoOther(t *testing.T) {
	s := serve(t, udrcore.Config{Store: sharedStore(t)})
	slow, _ := stalled(s, 0)
	for range 50 {
		slow.send(search("dc=udr", "(objectClass=domain)"))
		slow.send(read("dc=udr"))
	}
	slow.sync(s)
	equal(t, "entries", len(s.admin().ok(search("dc=udr", "(ou=marker)")).Entries), 1)
	slow.conn.Close()
}

func TestCoreWithAnOlderSchemaWorksOnEntriesNamedByWhatItLacks(t *testing.T) {
	const named, alias = "badge=7,ou=a,dc=udr", "ou=alias,dc=udr"
	url := sharedStore(t)
	older := serve(t, udrcore.Config{Store: url}).admin()
	newer := serve(t, udrcore.Config{
		Store: url, SchemaFiles: file(t, "badge.schema", "attributetype ( 1.1.1 NAME 'badge' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )"),
	}).admin()
	newer.ok(addUnit("ou=a,dc=udr"))
	newer.ok(add(named, "objectClass: organizationalUnit", "objectClass: extensibleObject", "ou: b", "badge: 7"))
	newer.ok(addAlias(alias, named))

	testenv.Eventually(t, "the older core reads it", func() bool { return older.do(read(named)).Code == ldapwire.Success })
	equal(t, "through the alias", older.ok(dereferencing(read(alias))).dns(), []string{named})
	older.ok(replace(named, "description", "x"))
	older.ok(replace(alias, "description", "x"))
	older.want(ldapwire.NamingViolation, replace(named, "badge"))
	older.want(ldapwire.InvalidDNSyntax, addUnit("badge=8,ou=a,dc=udr"))
	older.ok(rename("ou=a,dc=udr", "ou=c,dc=udr"))
	older.ok(remove("badge=7,ou=c,dc=udr"))
	equal(t, "left", newer.ok(search("ou=c,dc=udr", "(objectClass=*)")).dns(), []string{"ou=c,dc=udr"})
}
