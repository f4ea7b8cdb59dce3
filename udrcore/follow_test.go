package udrcore_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/udgate/udgate/internal/ber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

const refreshRequired ldapwire.ResultCode = 4096

func syncing(persist bool, cookie string) ldapwire.Control {
	return critical(ldapext.OIDSyncRequest, sequence(func(e *ber.Encoder) {
		e.Int(ber.Enumerated, map[bool]int32{false: 1, true: 3}[persist])
		if cookie != "" {
			e.String(ber.OctetString, cookie)
		}
	}))
}

func persisting(types ldapext.ChangeTypes, changesOnly bool) ldapwire.Control {
	return critical(ldapext.OIDPersistentSearch, sequence(func(e *ber.Encoder) {
		e.Int(ber.Integer, int32(types))
		e.Bool(ber.Boolean, changesOnly)
		e.Bool(ber.Boolean, true)
	}))
}

// fieldsOf opens a value that is one SEQUENCE.
func fieldsOf(t testing.TB, value []byte) *ber.Decoder {
	var err error
	t.Cleanup(func() { testenv.Must(t, err) })
	outer := ber.NewDecoder(string(value), &err)
	return new(outer.Open(ber.Sequence))
}

// A follower gives each message of a search that follows changes as a line.
type follower struct {
	*client
	cookie string
	names  map[string]string // the DN that each UUID came with
}

func (c *client) follower() *follower { return &follower{client: c, names: map[string]string{}} }

func (f *follower) next() []string {
	f.t.Helper()
	m := f.receive()
	switch op := m.Op.(type) {
	case *ldapwire.SearchResultEntry:
		return []string{f.describe(op, m.Controls)}
	case *ldapwire.IntermediateResponse:
		return f.describeInfo(op.Value)
	case *ldapwire.SearchResultDone:
		done := ldapext.Find(m.Controls, ldapext.OIDSyncDone)
		if done == nil {
			return []string{fmt.Sprint("end ", int(op.Code))}
		}
		d := fieldsOf(f.t, done.Value)
		f.cookie = d.String(ber.OctetString)
		return []string{map[bool]string{true: "end of changes", false: "end of all"}[d.OptionalBool(ber.Boolean)]}
	}
	return []string{"another message"}
}

func (f *follower) describe(e *ldapwire.SearchResultEntry, controls []ldapwire.Control) string {
	line := strings.TrimSuffix(lines(e)[0], " []")
	if state := ldapext.Find(controls, ldapext.OIDSyncState); state != nil {
		d := fieldsOf(f.t, state.Value)
		word := [...]string{"present", "add", "modify", "delete"}[d.Int(ber.Enumerated)]
		f.names[d.String(ber.OctetString)] = e.DN
		return word + " " + line
	}
	if change := ldapext.Find(controls, ldapext.OIDEntryChange); change != nil {
		d := fieldsOf(f.t, change.Value)
		word := map[int32]string{1: "add", 2: "delete", 4: "modify", 8: "rename"}[d.Int(ber.Enumerated)]
		return strings.TrimSpace(word+" "+d.OptionalString(ber.OctetString)) + " " + line
	}
	return line
}

func (f *follower) describeInfo(value []byte) (told []string) {
	if cookie := regexp.MustCompile(`csn=[0-9.]+Z[#0-9a-f]{18}`).Find(value); cookie != nil {
		f.cookie = string(cookie)
	}
	set, isSet := ldapext.DecodeSyncIDSet(value)
	for _, id := range set.UUIDs {
		told = append(told, "drop "+cmp.Or(f.names[id], "an unknown entry"))
	}
	if !isSet && value[0] != ber.Context {
		return []string{"end of the refresh"}
	}
	return sorted(told)
}

// untilEnd returns the lines up to the end of the refresh or the search.
func (f *follower) untilEnd() (told []string) {
	f.t.Helper()
	for len(told) == 0 || !strings.HasPrefix(told[len(told)-1], "end") {
		told = append(told, f.next()...)
	}
	return told
}

// poll runs a refreshOnly with the last cookie.
func (f *follower) poll(request *ldapwire.SearchRequest) []string {
	f.t.Helper()
	f.send(request, syncing(false, f.cookie))
	return f.untilEnd()
}

func (f *follower) expect(want ...string) {
	f.t.Helper()
	var told []string
	for len(told) < len(want) {
		told = append(told, f.next()...)
	}
	equal(f.t, "the messages", told, want)
}

// again returns the same follower on a new session.
func (f *follower) again(c *client) *follower { return &follower{c, f.cookie, f.names} }

func profiles() *ldapwire.SearchRequest { return search(subscribers, "(&(profile=eps)(qci=9))", "qci") }

func last(lines []string) string { return lines[len(lines)-1] }

func TestRefreshSendsOnlyWhatHasChangedInTheContent(t *testing.T) {
	s := demo(t)
	admin, f := s.admin(), s.admin().follower()
	f.poll(search(subscribers, "(objectClass=*)", "1.1")) // so that it knows every name
	f.cookie = ""
	all := f.poll(profiles())
	equal(t, "the first refresh", []string{all[0], last(all)}, []string{"add " + eps1 + ` [qci["9"]]`, "end of all"})
	equal(t, "with no change", f.poll(profiles()), []string{"end of changes"})
	uuidOfEPS := uuid.MustParse(admin.uuid(eps1))
	equal(t, "the entry's UUID", f.names[string(uuidOfEPS[:])], eps1)

	const renamed = "imsi=001019," + subscribers
	admin.ok(replace(auth1, "sqn", "1"))
	admin.ok(replace(eps1, "apn", "not asked for"))
	equal(t, "with changes beside it", f.poll(profiles()), []string{"end of changes"})
	admin.ok(rename(subscriber1, renamed))
	admin.ok(replace("profile=eps,"+renamed, "qci", "8"))
	admin.ok(replace("profile=eps,"+renamed, "qci", "9"))
	equal(t, "after a rename", f.poll(profiles()), []string{
		"delete " + eps1, "delete profile=eps," + renamed, "add profile=eps," + renamed + ` [qci["9"]]`, "end of changes",
	})
	admin.ok(remove(renamed), withTree)
	equal(t, "after a delete", f.poll(profiles()), []string{"delete profile=eps," + renamed, "end of changes"})
}

func TestCookieThatDoesNotFitLeadsToAFullRefresh(t *testing.T) {
	config := stored(t, udrcore.Config{Demo: true})
	s := serve(t, config)
	f := s.admin().follower()
	f.poll(profiles())
	var backup bytes.Buffer
	_, err := udrcore.Backup(t.Context(), config, &backup)
	testenv.Must(t, err)
	ends := func(c *client, cookie string, request *ldapwire.SearchRequest) string {
		return last((&follower{c, cookie, f.names}).poll(request))
	}
	for _, cookie := range []string{"nonsense", "csn=99991399999999.000000Z#000000#000#000000", "csn=2" + f.cookie[5:18] + ".000000" + f.cookie[25:]} {
		equal(t, cookie, ends(s.admin(), cookie, profiles()), "end of all")
	}
	for _, other := range []*ldapwire.SearchRequest{oneLevel(profiles()), search(subscribers, "(profile=eps)", "qci"), search(subscribers, "(&(profile=eps)(qci=9))", "apn")} {
		equal(t, "another search", ends(s.admin(), f.cookie, other), "end of all")
	}

	s.stop()
	equal(t, "after a restart", ends(serve(t, config).admin(), f.cookie, profiles()), "end of changes")
	if onPostgres {
		equal(t, "on another core", ends(serve(t, config).admin(), f.cookie, profiles()), "end of changes")
	}
	restored := stored(t, udrcore.Config{Demo: true})
	_, err = udrcore.Restore(t.Context(), restored, &backup)
	testenv.Must(t, err)
	equal(t, "after a restore", ends(serve(t, restored).admin(), f.cookie, profiles()), "end of all")
}

// The files are put back as they were before a change that the consumer has taken. It was cut
// off before the cookie that follows the change, so its position is one that the files have too.
func TestStoreThatIsPutBackFromItsFilesLeavesNoGap(t *testing.T) {
	if onPostgres {
		t.Skip("its files are not udgate's")
	}
	for name, takeChange := range map[string]func(*server, *follower){
		"in a refresh": func(s *server, f *follower) {
			s.admin().ok(replace(eps1, "qci", "8"))
			f.send(read(eps1, "qci"), syncing(false, f.cookie))
			f.expect("add " + eps1 + ` [qci["8"]]`)
		},
		"as it came": func(s *server, f *follower) {
			f.send(read(eps1, "qci"), syncing(true, f.cookie))
			f.untilEnd()
			s.admin().ok(replace(eps1, "qci", "8"))
			f.expect("modify " + eps1 + ` [qci["8"]]`)
		},
	} {
		config := stored(t, udrcore.Config{Demo: true})
		s := serve(t, config)
		f := s.admin().follower()
		f.poll(read(eps1, "qci"))
		s.stop()
		copied := stored(t, config)
		testenv.Must(t, os.CopyFS(copied.Data, os.DirFS(config.Data)))
		s = serve(t, config)
		f = f.again(s.admin())
		takeChange(s, f)
		equal(t, name, f.again(serve(t, copied).admin()).poll(read(eps1, "qci")), []string{"add " + eps1 + ` [qci["9"]]`, "end of all"})
	}
}

func TestCookieLastsAsLongAsTheHistoryUnlessItsConsumerStays(t *testing.T) {
	s := serve(t, udrcore.Config{Demo: true, History: udrcore.History{Keep: 2 * time.Second}})
	admin, away, staying := s.admin(), s.admin().follower(), s.admin().follower()
	away.poll(profiles())
	staying.send(profiles(), syncing(true, ""))
	staying.untilEnd()
	admin.ok(remove(eps1))
	staying.expect("delete " + eps1)
	for len(admin.changes("(objectClass=*)")) > 0 {
		staying.next()
	}
	equal(t, "the one that stayed", staying.again(admin).poll(profiles()), []string{"end of changes"})
	equal(t, "the one that was away", last(away.poll(profiles())), "end of all")
}

func TestFollowersSeeWhatTheyMayBothReadAndSubscribeTo(t *testing.T) {
	const active = "(subscriberStatus=active)"
	s := withRules(t,
		udrcore.AccessRule{Subtree: "dc=udr", Allow: []string{"read"}, Filter: active, ExceptAttributes: []string{"amf"}},
		udrcore.AccessRule{Subtree: subscribers, Allow: []string{"subscribe"}, Attributes: []string{"amf", "sqn"}},
	)
	request := search("dc=udr", "(sqn<=64)", "*", "+")
	for _, control := range []ldapwire.Control{syncing(false, ""), persisting(15, true)} {
		s.frontEnd().want(ldapwire.InsufficientAccessRights, search(identities, "(objectClass=*)"), control)
		dial(t, s.addr).want(ldapwire.InsufficientAccessRights, request, control)
	}
	shown := func(dn, sqn string) string { return dn + ` [objectClass["udrAuthData"] sqn["` + sqn + `"]]` }
	synced, searching, admin := s.frontEnd().follower(), s.frontEnd().follower(), s.admin()
	synced.send(request, syncing(true, ""))
	synced.expect("add "+shown(auth1, "32"), "add "+shown(auth2, "64"), "end of the refresh")
	searching.send(request, persisting(15, false))
	searching.expect(shown(auth1, "32"), shown(auth2, "64"))

	admin.ok(replace(auth1, "amf", "9000"))
	admin.ok(replace(subscriber1, "subscriberStatus", "barred"))
	admin.ok(replace(auth1, "sqn", "33"))
	synced.expect("delete " + auth1)
	searching.expect("delete " + shown(auth1, "32"))
	admin.ok(replace(subscriber1, "subscriberStatus", "active"))
	admin.ok(remove(auth2))
	searching.expect("add "+shown(auth1, "33"), "delete "+shown(auth2, "64"))
	var told []string
	for len(told) < 2 {
		told = append(told, synced.next()...)
	}
	equal(t, "the synchronisation", sorted(told), []string{"add " + shown(auth1, "33"), "delete " + auth2})
}

// The entry leaves the view with its subscriber, and is deleted when the consumer could no
// longer have been told of that.
func TestEntryThatLeftTheViewIsDroppedThoughItIsGoneByNow(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: []string{"read", "subscribe"}, Filter: "(subscriberStatus=active)"})
	admin, f := s.admin(), s.frontEnd().follower()
	f.poll(profiles())
	admin.ok(replace(subscriber1, "subscriberStatus", "barred"))
	admin.ok(remove(eps1))
	admin.ok(add(eps1, "objectClass: udrEpsProfile", "qci: 9"))
	equal(t, "the refresh", f.poll(profiles()), []string{"delete " + eps1, "end of changes"})
}

func TestErasureLeavesNoGapForAConsumerThatIsBehind(t *testing.T) {
	s := demo(t)
	admin, f := s.admin(), s.admin().follower()
	request := search(subscribers, "(sqn<=64)", "sqn")
	f.poll(request)
	first, second := admin.uuid(subscriber1), admin.uuid(subscriber2)
	admin.ok(replace(auth1, "sqn", "1"))
	admin.ok(remove(auth2))
	admin.ok(eraseHistory(first))
	admin.ok(eraseHistory(second))
	equal(t, "the refresh", f.poll(request), []string{"drop " + auth1, "drop " + auth2, "add " + auth1 + ` [sqn["1"]]`, "end of changes"})
}

// An erasure also takes the states that an alias had with no subscriber, unless it still has none.
func TestAliasThatFindsASubscriberDuringAnErasureStaysInTheCopy(t *testing.T) {
	s := demo(t)
	admin, eraser, f := s.admin(), s.admin(), s.admin().follower()
	for i := range 30 {
		imsi := fmt.Sprint(26201700 + i)
		alias, root := "msisdn="+imsi+","+identities, "imsi="+imsi+","+subscribers
		request := search(identities, "(msisdn="+imsi+")", "1.1")
		admin.ok(addSubscriber(imsi))
		admin.ok(addAlias(alias, root))
		f.poll(request)
		erased := admin.uuid(root)
		admin.ok(remove(root))
		eraser.send(eraseHistory(erased))
		admin.ok(addSubscriber(imsi))
		eraser.receive()
		told := f.poll(request)
		equal(t, "the end of the refresh", told[len(told)-2:], []string{"add " + alias, "end of changes"})
	}
}

func TestPersistentSearchSendsEachChangeOfTheKindsAskedFor(t *testing.T) {
	s := demo(t)
	admin, every, renames := s.admin(), s.admin().follower(), s.admin().follower()
	request := search(subscriber1, "(objectClass=udrAuthData)", "sqn")
	every.send(request, persisting(15, false))
	every.expect(auth1 + ` [sqn["32"]]`)
	renames.send(request, persisting(ldapext.ChangeModifyDN, false))
	renames.expect(auth1 + ` [sqn["32"]]`)
	const renamed = "profile=x," + subscriber1
	for _, op := range []ldapwire.Op{
		replace(auth1, "sqn", "1"), replace(auth1, "sqn", "2"), replace(eps1, "qci", "1"), rename(auth1, renamed),
		rename(renamed, "profile=x,"+subscriber2), add(auth1, "objectClass: udrAuthData", "sqn: 3"),
	} {
		admin.ok(op)
	}
	every.expect("modify "+auth1+` [sqn["1"]]`, "modify "+auth1+` [sqn["2"]]`, "rename "+auth1+" "+renamed+` [sqn["2"]]`,
		"delete "+renamed+` [sqn["2"]]`, "add "+auth1+` [sqn["3"]]`)
	admin.ok(remove(subscriber1), withTree)
	every.expect("delete "+auth1+` [sqn["3"]]`, "end 32")
	renames.expect("rename "+auth1+" "+renamed+` [sqn["2"]]`, "end 32")
}

func TestOpenLDAPToolsFollowChanges(t *testing.T) {
	s := demo(t)
	for extension, want := range map[string]string{"!ps=15/0/1": "persistentSearch: modify", "!sync=rp": "modified"} {
		search := testenv.Start(t, exec.Command(testenv.Program(t, "stdbuf"), "-oL", testenv.Program(t, "ldapsearch"), "-x", "-H", "ldap://"+s.addr,
			"-D", testenv.AdminDN, "-w", testenv.AdminPassword, "-b", eps1, "-E", extension, "description"))
		testenv.Eventually(t, "it has the entry", func() bool { return strings.Contains(search.Output(), "dn: "+eps1) })
		s.admin().ok(replace(eps1, "description", extension))
		testenv.Eventually(t, "it has the change", func() bool { return strings.Contains(search.Output(), "description: "+extension) })
		contains(t, search.Output(), want)
	}
}

func TestFollowingThroughAnAliasEndsWhenThatLeadsElsewhere(t *testing.T) {
	s := demo(t)
	f, request := s.admin().follower(), read("profile=eps,"+identity1, "1.1")
	request.DerefAliases = ldapwire.DerefFindingBaseObject
	f.send(request, syncing(true, ""))
	f.expect("add "+eps1, "end of the refresh")
	s.admin().ok(replace(identity1, "aliasedObjectName", subscriber2))
	f.expect(fmt.Sprint("end ", int(refreshRequired)))
	equal(t, "the next refresh", f.poll(request), []string{"add profile=eps," + subscriber2, "end of all"})
}

func TestSearchThatCannotBeFollowedIsRefusedClearly(t *testing.T) {
	c := demo(t).admin()
	limited := search(subscribers, "(objectClass=*)")
	limited.SizeLimit = 2
	equal(t, "the entries", len(c.want(ldapwire.SizeLimitExceeded, limited, syncing(true, "")).Entries), 2)
	c.want(ldapwire.NoSuchObject, search("ou=none,dc=udr", "(objectClass=*)"), syncing(true, ""))
	c.want(ldapwire.ProtocolError, dereferencing(profiles()), syncing(false, ""))
	c.want(ldapwire.ProtocolError, profiles(), persisting(16, true))
	c.want(ldapwire.ProtocolError, profiles(), critical(ldapext.OIDSyncRequest, sequence(func(e *ber.Encoder) { e.Int(ber.Enumerated, 2) })))
	c.want(ldapwire.UnavailableCriticalExtension, profiles(), syncing(false, ""), paged(1, ""))
	c.want(ldapwire.UnwillingToPerform, search(subscribers, "(hasSubordinates=TRUE)"), syncing(false, ""))
	c.want(ldapwire.UnavailableCriticalExtension, search(subscribers, "(description="+strings.Repeat("x", 70_000)+")"), syncing(true, ""))
	c.want(ldapwire.UnavailableCriticalExtension, read(historyentry.DN), persisting(15, true))

	c = serve(t, udrcore.Config{}).admin()
	control := syncing(true, "")
	contains(t, c.want(ldapwire.UnavailableCriticalExtension, read("dc=udr"), control).Diagnostic, "udr.history.keep")
	control.Critical = false
	c.ok(dereferencing(read("dc=udr")), control, paged(1, ""))
	c.ok(dereferencing(read("dc=udr")), control)
	ignored := c.ok(read("dc=udr"), control)
	contains(t, ignored.Diagnostic, "ignored", "udr.history.keep")
	equal(t, "the entries", ignored.dns(), []string{"dc=udr"})
}

func TestFollowerEndsWhenItsSessionOrItsRightsDo(t *testing.T) {
	rules := func(except string) udrcore.Config {
		return udrcore.Config{
			Demo: true, AdminPassword: testenv.AdminPassword, FrontEnds: []udrcore.FrontEnd{{ID: "fe", Application: "app", Password: "p"}},
			Applications: map[string]udrcore.Application{"app": {Access: []udrcore.AccessRule{{Subtree: "dc=udr", Allow: everyRight, ExceptAttributes: []string{except}}}}},
		}
	}
	s := serve(t, rules("sqn"))
	begin := func(c *client, control ldapwire.Control) *follower {
		f := c.follower()
		f.send(read(eps1, "qci", "apn"), control)
		if f.next(); control.Type == ldapext.OIDSyncRequest {
			f.untilEnd()
		}
		return f
	}
	f := begin(s.frontEnd(), syncing(true, ""))
	f.send(cancel(f.lastID))
	f.expect("end 118")
	f = begin(s.frontEnd(), persisting(15, false))
	f.ok(bind("fe", "p"))

	synced, searching := begin(s.frontEnd(), syncing(true, "")), begin(s.frontEnd(), persisting(15, false))
	testenv.Must(t, s.Reload(t.Context(), rules("sqn")))
	s.admin().ok(replace(eps1, "apn", "a"))
	synced.expect("modify " + eps1 + ` [apn["a"] qci["9"]]`)
	searching.expect("modify " + eps1 + ` [apn["a"] qci["9"]]`)
	testenv.Must(t, s.Reload(t.Context(), rules("apn")))
	s.admin().ok(replace(eps1, "qci", "1"))
	synced.expect(fmt.Sprint("end ", int(refreshRequired)))
	equal(t, "its next refresh", synced.poll(read(eps1, "qci", "apn")), []string{"add " + eps1 + ` [qci["1"]]`, "end of all"})
	searching.expect("modify " + eps1 + ` [qci["1"]]`)
	testenv.Must(t, s.Reload(t.Context(), udrcore.Config{AdminPassword: testenv.AdminPassword}))
	searching.expect("end 8")

	f = begin(s.admin(), syncing(true, ""))
	ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
	defer stop()
	testenv.Must(t, s.Shutdown(ctx))
	f.expect("end 52")
}

func TestFollowersThatReadNothingTakeOnlyTheirOwnShare(t *testing.T) {
	s := withRules(t, udrcore.AccessRule{Subtree: "dc=udr", Allow: []string{"read", "subscribe"}})
	admin := s.admin()
	greedy := func() *client {
		c := s.frontEnd()
		for range 64 {
			c.send(read(eps1, "description"), persisting(15, false))
		}
		for range 64 {
			c.receive()
		}
		return c
	}
	contains(t, greedy().want(ldapwire.Busy, read(eps1), persisting(15, false)).Diagnostic, "a session may have 64")
	for range 15 {
		greedy()
	}
	contains(t, s.frontEnd().want(ldapwire.Busy, read(eps1), syncing(false, "")).Diagnostic, "its share")

	other := s.admin().follower()
	other.send(read(eps1, "qci"), persisting(15, false))
	other.next()
	for i := range 12 { // far more than the sockets of the greedy hold
		request := replace(eps1, "qci", fmt.Sprint(i+10))
		request.Changes = append(request.Changes, replace(eps1, "description", fmt.Sprint(i, strings.Repeat("x", 40_000))).Changes...)
		admin.ok(request)
		other.expect(fmt.Sprintf(`modify %s [qci["%d"]]`, eps1, i+10))
	}
}
