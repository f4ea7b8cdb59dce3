package udrcore_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

const sealedKey = "{AES256GCM}2026a:oKGio6Slpqeoqaqr0i5JT3CoZ4cAVL7qZU75uBHNbHai1nAJ+TwVvh6dF2KE6CwyLAkRiKM7asATMWdv"

func (c *client) uuid(dn string) string { return c.values(dn, "entryUUID")[0] }

func (c *client) changes(filter string) (changes []historyentry.Change) {
	c.t.Helper()
	for _, e := range c.ok(oneLevel(search(historyentry.DN, filter))).Entries {
		change, err := historyentry.Parse(e.Attributes)
		testenv.Must(c.t, err)
		changes = append(changes, change)
	}
	return changes
}

// since returns a filter for the commits that follow.
func (c *client) since() string {
	newest := oneLevel(search(historyentry.DN, "(objectClass=*)", historyentry.AttrCommit))
	newest.SizeLimit = 1
	return fmt.Sprintf("(!(udgateCommit<=%s))", valuesOf(c.do(newest).Entries[0], historyentry.AttrCommit)[0])
}

// told gives each change as a line, with the values of those that keep their entry.
func told(changes []historyentry.Change) (all []string) {
	for _, c := range changes {
		line := fmt.Sprint(c.Operation, " ", c.DN)
		if c.Operation == historyentry.Modify || c.Operation == historyentry.Rename {
			line += fmt.Sprint(" ", c.Before, " ", c.After)
		}
		all = append(all, line)
	}
	return all
}

func correlated(id string) ldapwire.Control {
	return ldapwire.Control{Type: ldapext.OIDCorrelationID, Value: []byte(id)}
}

func eraseHistory(subscriber string) *ldapwire.ExtendedRequest {
	return &ldapwire.ExtendedRequest{Name: ldapext.OIDEraseHistory, Value: []byte(subscriber)}
}

func TestHistorySaysWhoChangedWhatAndWhen(t *testing.T) {
	s := serve(t, udrcore.Config{
		Demo:         true,
		Applications: map[string]udrcore.Application{"app": {Access: []udrcore.AccessRule{{Subtree: "dc=udr", Allow: everyRight}}}},
		FrontEnds:    []udrcore.FrontEnd{{ID: "fe", Application: "app", Password: "p"}},
	})
	admin := s.admin()
	fresh, began := admin.since(), time.Now().Truncate(time.Microsecond)
	s.frontEnd().ok(replace(eps1, "apn", "ims", "mms"), correlated("order 7\n\xff"))
	admin.want(ldapwire.AssertionFailed, replace(eps1, "qci", "5"), asserting("(qci=1)"))
	admin.ok(replace(eps1, "qci", "9")) // which it is already

	changes := admin.changes(fresh)
	if when := changes[0].Time; when.Before(began) || when.After(time.Now()) {
		t.Errorf("a change after %v has the time %v", began, when)
	}
	equal(t, "the changes", changes, []historyentry.Change{{
		Commit: changes[0].Commit, Part: 1, Time: changes[0].Time, Operation: historyentry.Modify, DN: eps1,
		Entry: admin.uuid(eps1), Subscriber: admin.uuid(subscriber1), Author: "cn=fe,dc=udr", CorrelationID: "order 7\ufffd\ufffd",
		Before: []ldapwire.Attribute{{Type: "apn", Values: []string{"internet", "ims"}}},
		After:  []ldapwire.Attribute{{Type: "apn", Values: []string{"ims", "mms"}}},
	}})
	equal(t, "the change by its name", admin.ok(read(changes[0].Name())).dns(), []string{changes[0].Name()})
	admin.want(ldapwire.NoSuchObject, read("udgateChangeID=0.1,cn=history"))
	admin.want(ldapwire.UnwillingToPerform, remove(changes[0].Name()))
	admin.want(ldapwire.UnwillingToPerform, &ldapwire.CompareRequest{DN: changes[0].Name(), Assertion: ldapwire.Assertion{Type: "udgateOperation", Value: "modify"}})
	dial(t, s.addr).want(ldapwire.InsufficientAccessRights, read(historyentry.DN))

	fresh = admin.since()
	txn := admin.begin(actingFor("u:fe"))
	admin.ok(replace(eps1, "qci", "1"), txn, correlated("t"))
	admin.ok(replace(eps1, "qci", "2"), txn)
	admin.ok(replace(auth1, "sqn", "33"), txn)
	admin.ok(endTxn(txn, true))
	changes = admin.changes(fresh)
	equal(t, "a transaction", told(changes), []string{"modify " + auth1 + " [{sqn [32]}] [{sqn [33]}]", "modify " + eps1 + " [{qci [9]}] [{qci [2]}]"})
	equal(t, "its source", []any{changes[1].Commit, changes[1].Author, changes[1].Proxy, changes[1].CorrelationID},
		[]any{changes[0].Commit, "cn=fe,dc=udr", "cn=admin,dc=udr", "t"})
}

func TestHistoryFollowsASubscriberThroughARenameAndADelete(t *testing.T) {
	c := demo(t).admin()
	const swapped = "imsi=001019," + subscribers
	subscriber, fresh := c.uuid(subscriber1), c.since()
	equal(t, "the swap", c.transact(rename(subscriber1, swapped), replace(identity1, "aliasedObjectName", swapped)).Code, ldapwire.Success)
	c.ok(replace(auth2, "sqn", "1"))
	c.ok(remove(swapped), withTree)

	const impu = "impu=sip:15550100001@ims.mnc001.mcc001.3gppnetwork.org," + identities
	equal(t, "its changes", told(c.changes("(&(udgateSubscriber="+strings.ToUpper(subscriber)+")(!(udgateDN=profile=ims,"+swapped+"))"+fresh+")")), []string{
		"leave " + identity1, "delete " + swapped, "delete profile=auth," + swapped, "delete profile=cs," + swapped, "delete profile=eps," + swapped,
		"leave " + impu,
		"modify " + identity1 + " [{aliasedObjectName [" + subscriber1 + "]}] [{aliasedObjectName [" + swapped + "]}]",
		"rename " + swapped + " [{imsi [001010000000001]}] [{imsi [001019]}]",
		"rename profile=auth," + swapped + " [] []", "rename profile=cs," + swapped + " [] []", "rename profile=eps," + swapped + " [] []",
	})
	for _, identity := range []string{"imsi=001 01 0000000001", "IMSI=001019", "msisdn=15550100001", "impu=tel:\\5c+15550100001"} {
		equal(t, "the former holder of "+identity, c.changes("(udgateFormerValue=" + identity + ")")[0].Subscriber, subscriber)
	}
	equal(t, "those who lost another identity", c.changes("(udgateFormerValue=msisdn=15550100002)"), nil)
}

func TestHistoryIsPagedWithinACommit(t *testing.T) {
	c := demo(t).admin()
	c.ok(remove(subscriber1), withTree)
	whole := c.ok(search(historyentry.DN, "(objectClass=*)")).dns()
	equal(t, "the first entry", whole[0], historyentry.DN)
	for _, size := range []int32{1, 3} {
		equal(t, "the pages", slices.Concat(c.pages(size, search(historyentry.DN, "(objectClass=*)"))...), whole)
	}
	c.want(ldapwire.UnavailableCriticalExtension, search(historyentry.DN, "(objectClass=*)"), sortedBy("udgateTime"))
}

func TestHistoryIsCutToWhatItsReaderMaySee(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{
		Subtree: subscribers, Allow: []string{"read"}, Attributes: []string{"imsi", "subscriberStatus", "qci"}, Filter: "(subscriberStatus=active)",
	})
	admin, fe := s.admin(), s.frontEnd()
	fresh := admin.since()
	admin.ok(replace(auth1, "sqn", "99"))
	admin.ok(replace(subscriber1, "msisdn", "15550100009"))
	equal(t, "a transaction", admin.transact(replace(eps1, "qci", "8"), replace(eps1, "apn", "secret")).Code, ldapwire.Success)
	admin.ok(replace(subscriber1, "subscriberStatus", "barred"))
	admin.ok(replace(eps1, "qci", "7"))
	admin.ok(remove(identity1))

	changes := fe.changes(fresh)
	equal(t, "what it is told", told(changes), []string{"leave " + subscriber1, "modify " + eps1 + " [{qci [9]}] [{qci [8]}]"})
	equal(t, "the author", changes[1].Author, "")
	for _, probe := range []string{
		"(udgateAfter=apn: secret)", "(udgateAfter=*barred)", "(udgateBefore=msisdn*)", "(udgateFormerValue=msisdn=15550100001)", "(udgateAuthor=cn=admin,dc=udr)",
	} {
		equal(t, probe+" finds something for admin", len(admin.changes(probe)) > 0, true)
		equal(t, probe, fe.changes(probe), nil)
	}
	fe.want(ldapwire.InsufficientAccessRights, eraseHistory(admin.uuid(subscriber1)))
}

func TestHistoryTellsNothingByWhatItLeavesOut(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{Subtree: identity1, Allow: []string{"read"}, Attributes: []string{"msisdn", "impu"}})
	admin := s.admin()
	fresh := admin.since()
	const hidden = "impu=sip:15550100001@ims.mnc001.mcc001.3gppnetwork.org," + identities
	equal(t, "the commit", admin.transact(remove(hidden), replace(identity1, "impu", "b")).Code, ldapwire.Success)
	equal(t, "where admin finds it", admin.changes("(&(udgateAfter=impu: b)" + fresh + ")")[0].Part > 1, true)
	changes := s.frontEnd().changes(fresh)
	equal(t, "the change", told(changes), []string{"modify " + identity1 + " [] [{impu [b]}]"})
	equal(t, "its place in the commit", changes[0].Part, 1)
	equal(t, "whose the alias is", changes[0].Subscriber, "")
	equal(t, "what a search by the subscriber finds", s.frontEnd().changes("(udgateSubscriber="+admin.uuid(subscriber1)+")"), nil)
}

func TestHistoryShowsNoClearValueOfAnEncryptedAttribute(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	s := serve(t, config)
	c := s.admin()
	c.ok(replace(auth1, "authKey", "first clear key"))
	c.ok(replace(auth1, "authKey", sealedKey))
	encrypting := c.changes("(udgateDN=" + auth1 + ")")[0]
	equal(t, "as a gateway encrypts it", []any{encrypting.Before, encrypting.Withheld, encrypting.After},
		[]any{[]ldapwire.Attribute(nil), []string{"authKey"}, []ldapwire.Attribute{{Type: "authKey", Values: []string{sealedKey}}}})
	c.ok(replace(auth2, "authOpc", "second clear key"))
	s.stop()

	config.EncryptedAttributes = []string{"authKey", "authOpc"}
	c = serve(t, config).admin()
	c.ok(remove(auth2))
	equal(t, "clear values", c.changes("(|(udgateBefore=*clear key)(udgateAfter=*clear key))"), nil)
	equal(t, "changes that say so", len(c.changes("(udgateWithheld=*)")), 4)
}

func TestErasureLeavesNothingOfOneSubscriberAndAllOfTheOthers(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	c := serve(t, config).admin()
	const early, root = "msisdn=4912345," + identities, "imsi=26201777," + subscribers
	c.ok(addAlias(early, root))
	c.ok(addSubscriber("26201777", "msisdn: 4912345"), correlated("order-4711"))
	c.ok(addAlias("msisdn=4999999,"+identities, root))
	erased := c.uuid(root)
	for i := range 120 {
		c.ok(replace(root, "description", fmt.Sprint("private note ", i)))
	}
	c.ok(replace("msisdn=4999999,"+identities, "aliasedObjectName", subscriber2))
	c.ok(remove(root))
	c.ok(remove(early))
	others := "(udgateSubscriber=" + c.uuid(subscriber2) + ")"
	before := c.changes(others)
	before[0].Part = 1 // the alias's leaving came first

	equal(t, "the commits that were erased", string(c.ok(eraseHistory(erased)).Value), "126")
	equal(t, "the history of the other", c.changes(others), before)
	equal(t, "its own", told(c.changes("(udgateSubscriber="+erased+")")), []string{"erase "})
	equal(t, "a second erasure", string(c.ok(eraseHistory(erased)).Value), "0")
	historyLacks(t, config, "26201777", "4912345", "private note", "order-4711")
	c.want(ldapwire.ProtocolError, eraseHistory("imsi=26201777"))
}

func historyLacks(t *testing.T, config udrcore.Config, texts ...string) {
	t.Helper()
	for _, record := range udrcore.HistoryRecords(t, config) {
		for _, text := range texts {
			if strings.Contains(record, text) {
				t.Fatalf("the store still has %q in %s", text, record)
			}
		}
	}
}

func TestSecondErasureTakesTheAliasesThatOutlivedTheFirst(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	c := serve(t, config).admin()
	const alias, root = "msisdn=4912345," + identities, "imsi=26201777," + subscribers
	c.ok(addSubscriber("26201777"))
	c.ok(addAlias(alias, root))
	erased := c.uuid(root)
	c.ok(remove(root))
	c.ok(eraseHistory(erased))
	c.ok(remove(alias))
	c.ok(eraseHistory(erased))
	historyLacks(t, config, "26201777", "4912345")
}

func TestErasureTakesChangesFromBeforeTheClassWasASubscribers(t *testing.T) {
	config := stored(t, udrcore.Config{History: udrcore.History{Keep: time.Hour}})
	const person = "ou=customer,dc=udr"
	s := serve(t, config)
	c := s.admin()
	c.ok(addUnit(person))
	c.ok(replace(person, "description", "private note"))
	changed := c.changes("(objectClass=*)")[0].Time
	s.stop()

	config.SubscriberClasses = []string{"organizationalUnit"}
	c = serve(t, config).admin()
	if start := c.values(historyentry.DN, historyentry.AttrStart)[0]; start <= changed.Format(historyentry.TimeLayout) {
		t.Errorf("the history claims to be whole from %s, though a change of %v names no subscriber", start, changed)
	}
	erased := c.uuid(person)
	c.ok(remove(person))
	c.ok(eraseHistory(erased))
	historyLacks(t, config, "private note")
}

func TestErasureOfALivingSubscriberKeepsItsEntries(t *testing.T) {
	c := demo(t).admin()
	subscriber := c.uuid(subscriber1)
	entries := lines(c.ok(search(subscriber1, "(objectClass=*)")).Entries...)
	c.ok(eraseHistory(subscriber))
	equal(t, "the entries", lines(c.ok(search(subscriber1, "(objectClass=*)")).Entries...), entries)
	c.ok(replace(eps1, "qci", "1"))
	equal(t, "its history", told(c.changes("(udgateSubscriber="+subscriber+")")), []string{"modify " + eps1 + " [{qci [9]}] [{qci [1]}]", "erase "})
}

func TestHistoryIsTrimmedByAge(t *testing.T) {
	c := serve(t, udrcore.Config{Demo: true, History: udrcore.History{Keep: time.Second}}).admin()
	c.ok(replace(eps1, "qci", "1"))
	last := c.changes("(udgateAfter=qci: 1)")[0]
	testenv.Eventually(t, "it is trimmed", func() bool { return len(c.changes("(objectClass=*)")) == 0 })
	if age := time.Since(last.Time); age < time.Second {
		t.Errorf("a change went after %v", age)
	}
	equal(t, "the start", c.values(historyentry.DN, historyentry.AttrStart), []string{last.Time.Format(historyentry.TimeLayout)})
}

func TestOnlyPruningEndsAHistory(t *testing.T) {
	config := stored(t, udrcore.Config{})
	run := func(keep time.Duration, prune bool, forecast string, use func(*client)) {
		config.History.Keep, config.Prune = keep, prune
		if forecast != "" {
			var lines strings.Builder
			_, err := udrcore.Compare(t.Context(), config, &lines)
			testenv.Must(t, err)
			contains(t, lines.String(), forecast)
		}
		s := serve(t, config)
		use(s.admin())
		s.stop()
	}
	run(0, false, "", func(c *client) {
		c.ok(addUnit("ou=unrecorded,dc=udr"))
		contains(t, c.want(ldapwire.NoSuchObject, read(historyentry.DN)).Diagnostic, "udr.history.keep")
		equal(t, "the records", udrcore.HistoryRecords(t, config), nil)
	})
	run(time.Hour, false, "build a history of 1h", func(c *client) { c.ok(addUnit("ou=a,dc=udr")) })
	run(0, false, "keep the history of 1h", func(c *client) {
		c.ok(addUnit("ou=b,dc=udr"))
		equal(t, "the changes", told(c.changes("(objectClass=*)")), []string{"add ou=b,dc=udr", "add ou=a,dc=udr"})
	})
	run(time.Minute, false, "drop the history that is older than 1m", func(c *client) {
		equal(t, "the seconds", c.values(historyentry.DN, historyentry.AttrKeep), []string{"60"})
	})
	run(0, true, "drop the history", func(c *client) {
		c.want(ldapwire.NoSuchObject, read(historyentry.DN))
		testenv.Eventually(t, "the records are gone", func() bool { return len(udrcore.HistoryRecords(t, config)) == 0 })
	})
}

func TestHistoryComesBackFromABackupAndHasImports(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	s := serve(t, config)
	c := s.admin()
	c.ok(remove(subscriber1), withTree)
	want, start := c.changes("(objectClass=*)"), c.values(historyentry.DN, historyentry.AttrStart)
	var file bytes.Buffer
	_, err := udrcore.Backup(t.Context(), config, &file)
	testenv.Must(t, err)

	config = stored(t, udrcore.Config{Demo: true})
	_, err = udrcore.Restore(t.Context(), config, &file)
	testenv.Must(t, err)
	importing := config
	importing.History.Keep = time.Nanosecond // which an import does not apply
	_, err = udrcore.Import(t.Context(), importing, strings.NewReader("dn: ou=x,dc=udr\nobjectClass: organizationalUnit\n"), udrcore.ImportOptions{})
	testenv.Must(t, err)
	counts, err := udrcore.Verify(t.Context(), config, io.Discard)
	equal(t, "the faults", []any{counts.Faults, err}, []any{int64(0), nil})

	c = serve(t, config).admin()
	got := c.changes("(objectClass=*)")
	equal(t, "the import", told(got[:1]), []string{"add ou=x,dc=udr"})
	equal(t, "the changes", got[1:], want)
	equal(t, "the start", c.values(historyentry.DN, historyentry.AttrStart), start)
	equal(t, "a former identity", len(c.changes("(udgateFormerValue=imsi=001010000000001)")), 1)
}

func TestTheDemosDefaultShortensNoHistory(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	for _, start := range []struct {
		keep time.Duration
		days int
	}{{0, 7}, {90 * 24 * time.Hour, 90}, {0, 90}} {
		config.History.Keep = start.keep
		s := serve(t, config)
		equal(t, "the seconds", s.admin().values(historyentry.DN, historyentry.AttrKeep), []string{fmt.Sprint(start.days * 86400)})
		s.stop()
	}
}

func TestVerifyTellsOfWhatOnlyTheHistoryShows(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	s := serve(t, config)
	c := s.admin()
	c.ok(replace(auth1, "authKey", sealedKey))
	c.ok(replace(auth1, "authKey", strings.Replace(sealedKey, "2026a", "2026b", 1)))
	copied := "dn: imsi=001019," + subscribers + "\nobjectClass: udrSubscriber\nentryUUID: " + strings.ToUpper(c.uuid(subscriber1)) + "\n"
	s.stop()
	refused := func(config udrcore.Config, text string) int {
		summary, err := udrcore.Import(t.Context(), config, strings.NewReader(text), udrcore.ImportOptions{})
		testenv.Must(t, err)
		return summary.Failed
	}
	equal(t, "the copies that are refused", refused(config, copied), 0)
	strict := stored(t, udrcore.Config{Demo: true, UniqueAttributes: []string{"entryUUID"}})
	equal(t, "those under a unique rule", refused(strict, testenv.ExampleParents+copied+"\n"+strings.Replace(copied, "001019", "001018", 1)), 1)
	var lines strings.Builder
	counts, err := udrcore.Verify(t.Context(), config, &lines)
	equal(t, "the faults", []any{counts.Faults, err}, []any{int64(0), nil})
	contains(t, lines.String(), `key "2026a": 0 values, and 1 in the history`, "key \"2026b\": 1 value\n", `"imsi=001019,`+subscribers+`" share an entryUUID`)
}
