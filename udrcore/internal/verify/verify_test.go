package verify_test

import (
	"context"
	"errors"
	"iter"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/embedded"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
	"github.com/udgate/udgate/udrcore/internal/verify"
)

const sound = `
dn: cn=a,dc=udr
objectClass: inetOrgPerson
sn: a
uid: 1

dn: cn=x,cn=a,dc=udr
objectClass: device

dn: cn=b,dc=udr
objectClass: inetOrgPerson
sn: b
uid: 2

dn: uid=1,dc=udr
objectClass: alias
objectClass: extensibleObject
aliasedObjectName: cn=a,dc=udr

dn: cn=dangling,dc=udr
objectClass: alias
objectClass: extensibleObject
aliasedObjectName: cn=nobody,dc=udr
`

const a, x, b, alias = "dc=udr,cn=a,", "dc=udr,cn=a,cn=x,", "dc=udr,cn=b,", "dc=udr,uid=1,"

type damage func(store.Writer) error

// edit stores a changed copy of an entry, and leaves the indexes as they are.
func edit(key string, change func(*store.Entry)) damage {
	return func(w store.Writer) error {
		found, err := w.Get(key)
		if err != nil {
			return err
		}
		e := *found
		e.Attributes = slices.Clone(e.Attributes)
		change(&e)
		return w.Put(&e)
	}
}

// setInB replaces an attribute of the entry b.
func setInB(name string, values ...string) damage {
	return edit(b, func(e *store.Entry) {
		e.Attributes = slices.DeleteFunc(e.Attributes, func(a ldapwire.Attribute) bool { return a.Type == name })
		if values != nil {
			e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: name, Values: values})
		}
	})
}

func copyTo(key, dn string) damage {
	return edit(x, func(e *store.Entry) { e.Key, e.Parent, e.DN, e.Subscriber = key, schema.ParentKey(key), dn, "" })
}

func list(key, index, value string) damage {
	return func(w store.Writer) error {
		return w.Index(&store.Entry{Key: key}, []store.Term{{Index: index, Value: value}}, nil)
	}
}

func unlist(key, index, value string) damage {
	return func(w store.Writer) error {
		return w.Index(&store.Entry{Key: key}, nil, []store.Term{{Index: index, Value: value}})
	}
}

var planted = map[string]struct {
	damage []damage
	want   string
}{
	"nothing":           {nil, ""},
	"a lost posting":    {[]damage{unlist(b, "is:uid", "2")}, `index is:uid: it lacks a value of "cn=b,dc=udr"`},
	"a lost presence":   {[]damage{unlist(a, "has:cn", "")}, `index has:cn: it lacks a value of "cn=a,dc=udr"`},
	"a lost alias":      {[]damage{unlist(alias, "alias-to", a)}, `index alias-to: it lacks a value of "uid=1,dc=udr"`},
	"a posting of none": {[]damage{list("dc=udr,cn=c,", "is:uid", "2")}, `index is:uid: it lists the key "dc=udr,cn=c,", which no entry has`},
	"a stale posting":   {[]damage{list(b, "is:uid", "1")}, `index is:uid: it lists "cn=b,dc=udr" under a value that the entry lacks`},
	"a changed value": {[]damage{setInB("uid", "3")},
		`index is:uid: it lists "cn=b,dc=udr" under a value that the entry lacks` + "\n" + `index is:uid: it lacks a value of "cn=b,dc=udr"`},
	"a value twice": {[]damage{setInB("uid", "1", "2"), list(b, "is:uid", "1")},
		`index is:uid: "cn=a,dc=udr" and "cn=b,dc=udr" share a value that must be unique`},
	"an orphan": {[]damage{copyTo("dc=udr,cn=c,cn=x,", "cn=x,cn=c,dc=udr"), list("dc=udr,cn=c,cn=x,", "has:cn", "")},
		`entry "cn=x,cn=c,dc=udr": its parent is missing`},
	"a child of an alias": {[]damage{copyTo(alias+"cn=x,", "cn=x,uid=1,dc=udr"), list(alias+"cn=x,", "has:cn", "")},
		`entry "cn=x,uid=1,dc=udr": its parent is an alias`},
	"a stranger": {[]damage{copyTo("cn=x,", "cn=x"), list("cn=x,", "has:cn", "")}, `entry "cn=x": it lies outside the suffix dc=udr`},
	"a wrong parent": {[]damage{edit(x, func(e *store.Entry) {
		e.Key, e.Parent, e.DN = b+"cn=x,", "dc=udr,", "cn=x,cn=b,dc=udr"
	}), list(b+"cn=x,", "has:cn", "")}, `entry "cn=x,cn=b,dc=udr": it is recorded as a child of the key "dc=udr,"`},
	"a wrong name": {[]damage{edit(x, func(e *store.Entry) { e.DN = "cn=x,cn=b,dc=udr" })},
		`entry "cn=x,cn=b,dc=udr": it is stored under the key "dc=udr,cn=a,cn=x,", where its name does not lead`},
	"a wrong subscriber": {[]damage{edit(alias, func(e *store.Entry) { e.Subscriber = b })},
		`entry "uid=1,dc=udr": its subscriber is recorded as "dc=udr,cn=b,", and should be "dc=udr,cn=a,"`},
	"a broken rule": {[]damage{setInB("sn", "b", "B")}, `entry "cn=b,dc=udr": against the schema: sn: value #1 is given more than once`},
	"no entryUUID":  {[]damage{setInB("entryUUID")}, `entry "cn=b,dc=udr": it has no entryUUID`},
	"a garbled subscription": {[]damage{func(w store.Writer) error {
		return w.PutSubscription(&store.Subscription{ID: "s", Topics: []string{a}, Record: []byte("?")})
	}},
		`subscription s: its record cannot be read`},
	"a garbled notification": {[]damage{func(w store.Writer) error {
		return w.Enqueue(&store.Notification{Destination: "fe:1", ID: 7, Record: []byte("?")})
	}},
		`notification 7 for "fe:1": its record cannot be read` + "\n" + `notification 7 for "fe:1": the last msgId given is 0, so this one would be given again`},
}

func openSound(t *testing.T, url string) store.Store {
	config := udrcore.Config{
		Data: t.TempDir(), Store: url,
		UniqueAttributes: []string{"uid"}, Indexes: map[string][]string{"cn": {"presence"}}, SubscriberClasses: []string{"inetOrgPerson"},
	}
	summary, err := udrcore.Import(t.Context(), config, strings.NewReader(sound), udrcore.ImportOptions{})
	if err != nil || summary.Succeeded != 5 {
		t.Fatal(summary, err)
	}
	var s store.Store
	if url == "" {
		s, err = embedded.Open(filepath.Join(config.Data, "store"), embedded.Options{})
	} else {
		s, err = postgres.Open(t.Context(), url, postgres.Options{})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// expect plants damage, and verifies the store as disguise shows it.
func expect(t *testing.T, s store.Store, plant []damage, disguise func(store.Reader) store.Reader, want string) {
	testenv.Must(t, s.Update(t.Context(), func(w store.Writer) (err error) {
		for _, d := range plant {
			err = errors.Join(err, d(w))
		}
		return err
	}))
	var report strings.Builder
	var counts verify.Counts
	testenv.Must(t, s.View(t.Context(), func(r store.Reader) (err error) {
		counts, err = verify.Store(t.Context(), disguise(r), verify.Rules{}, &report)
		return err
	}))
	const dangling = `warning: alias "cn=dangling,dc=udr": it leads to "cn=nobody,dc=udr", which does not exist` + "\n"
	faults := strings.Replace(report.String(), dangling, "", 1)
	if diff := cmp.Diff(want, strings.TrimSuffix(faults, "\n")); diff != "" || counts.Faults != int64(strings.Count(faults, "\n")) {
		t.Errorf("%d faults, -want +got:\n%s", counts.Faults, diff)
	}
}

func TestEachKindOfDamageIsFound(t *testing.T) {
	for name, url := range map[string]func(testing.TB) string{"embedded": func(testing.TB) string { return "" }, "postgres": testenv.PostgresURL} {
		t.Run(name, func(t *testing.T) {
			for name, c := range planted {
				t.Run(name, func(t *testing.T) {
					expect(t, openSound(t, url(t)), c.damage, func(r store.Reader) store.Reader { return r }, c.want)
				})
			}
		})
	}
}

// decayed shows damage that no call of a store can do.
type decayed struct{ store.Reader }

func (decayed) Subtree(string, string) iter.Seq2[*store.Entry, error] {
	return func(yield func(*store.Entry, error) bool) { yield(nil, errors.New("a record is damaged")) }
}
func (decayed) SubscriptionsTo([]string) ([]*store.Subscription, error) { return nil, nil }
func (decayed) CountSubscriptions() (int64, error)                      { return 0, nil }
func (decayed) Backlogs() ([]store.Backlog, error) {
	return []store.Backlog{{Destination: "fe:1", Pending: 2}}, nil
}

func TestAStoreThatContradictsItselfIsCheckedToTheEnd(t *testing.T) {
	expect(t, openSound(t, ""), planted["a garbled subscription"].damage, func(r store.Reader) store.Reader { return decayed{r} },
		`the entries could not all be checked: a record is damaged
subscription s: its record cannot be read
subscription s: its topic "dc=udr,cn=a," does not lead to it
subscriptions: the store counts 0, and holds 1
notifications for "fe:1": the store counts 2 pending, and holds 0`)
}

func TestAnInterruptedCheckIsNoVerdict(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	err := openSound(t, "").View(ctx, func(r store.Reader) error {
		cancel()
		_, err := verify.Store(ctx, r, verify.Rules{}, t.Output())
		return err
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

type watched struct {
	store.Reader
	keys *[]string
}

func (w watched) Get(key string) (*store.Entry, error) {
	*w.keys = append(*w.keys, key)
	return w.Reader.Get(key)
}

func TestTheTargetOfAnAliasIsNotReadTwiceInARow(t *testing.T) {
	var keys []string
	expect(t, openSound(t, ""), nil, func(r store.Reader) store.Reader { return watched{r, &keys} }, "")
	if first := slices.Index(keys, a); first < 0 || slices.Index(keys[first+1:], a) == 0 {
		t.Errorf("it read %q", keys)
	}
}
