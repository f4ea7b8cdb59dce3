package history

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

var (
	seed  = flag.Uint64("seed", 29335, "of the random changes")
	steps = flag.Int("steps", 50, "how many random changes to make on each store")
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestRevertingToAnyMomentGivesThatMomentsSubscriber(t *testing.T) {
	t.Run("embedded", func(t *testing.T) { newWorld(t, 1).run() })
	t.Run("postgres", func(t *testing.T) { newWorld(t, 2, "--store", testenv.PostgresURL(t)).run() })
}

// A world makes random changes to customers who draw on one small stock of SIMs and numbers.
// All that it expects comes from dumps of the directory, and nothing from the history.
type world struct {
	*History
	*rand.Rand
	t         *testing.T
	soap      dt.Client
	customers []*customer
	// dump has the values of each subscriber, by its root, and highest the sqn that each root has reached.
	dump     map[string][]string
	highest  map[string]int
	outcomes map[string]int
}

type customer struct {
	uuid, root string // the first UUID; the root, or "" while it is deleted
	moments    []snapshot
}

type snapshot struct {
	at     Moment
	root   string
	values []string
}

func newWorld(t *testing.T, stream uint64, arguments ...string) *world {
	listen := testenv.FreeAddr(t)
	config := fmt.Sprintf(`
udr: {subscriber_classes: [udrSubscriber], unique_attributes: [imsi, msisdn], indexes: {iccid: [equality], impi: [equality], impu: [equality]}, history: {keep: 1h}}
gateway: {sensitive: {key_file: %s, attributes: [authKey, authOpc], readers: [admin]}}`, testenv.File(t, "keys", "k "+strings.Repeat("11", 32)))
	testenv.Start(t, testenv.Udgate(t, append(arguments, "serve", "--data", t.TempDir(), "--listen", listen, "--ldap-listen", "127.0.0.1:0",
		"--schema", testenv.File(t, "subscriber.schema", schemas.SubscriberSchema), "--config", testenv.File(t, "udgate.yaml", config))...)).WaitForPort(t, listen)
	session, err := client.Connect(t.Context(), client.Endpoint{HTTP: http.DefaultClient, URL: "http://" + listen + "/dsml", Name: "admin", Password: testenv.AdminPassword})
	testenv.Must(t, err)
	plans, err := plan.Load("")
	testenv.Must(t, err)
	example, err := plans.Choose("")
	testenv.Must(t, err)
	h, err := Open(t.Context(), &subscriber.Directory{Session: session, Plan: example})
	testenv.Must(t, err)
	return &world{History: h, Rand: rand.New(rand.NewPCG(*seed, stream)), t: t, soap: dt.New(t, "http://"+listen+"/ud", "admin", testenv.AdminPassword),
		highest: map[string]int{}, outcomes: map[string]int{}}
}

func (w *world) run() {
	for range *steps {
		if len(w.customers) < 3 {
			w.create()
			continue
		}
		c := w.customers[w.IntN(len(w.customers))]
		existed := c.root != ""
		if !existed || w.IntN(4) == 0 {
			w.revert(c, c.moments[w.IntN(len(c.moments))])
		} else {
			w.change(c)
		}
		if existed || c.root != "" {
			w.record(c)
		}
	}
	for _, c := range w.customers {
		for _, i := range w.Perm(len(c.moments))[:min(len(c.moments), *steps/10)] {
			w.revert(c, c.moments[i])
		}
	}
	w.takeFormerSIM()
	w.t.Log(w.outcomes)
	for _, outcome := range []string{"reverted", "brought back", "to another SIM", "did not exist", "taken", "from stock"} {
		if w.outcomes[outcome] == 0 {
			w.t.Errorf("the seed %d never gives the case %q", *seed, outcome)
		}
	}
}

// takeFormerSIM gives a newcomer a SIM that a customer has left, which few seeds do by themselves.
func (w *world) takeFormerSIM() {
	for _, c := range w.customers {
		if i := slices.IndexFunc(c.moments, func(then snapshot) bool { return then.root != "" && w.dump[then.root] == nil }); i >= 0 {
			imsi, _, _ := strings.Cut(c.moments[i].root, ",")
			_, err := w.Create(w.t.Context(), w.values(imsi))
			testenv.Must(w.t, err)
			w.read()
			w.revert(c, c.moments[i])
			return
		}
	}
}

func (w *world) values(text string) plan.Values {
	v, err := subscriber.ParseValues(w.Plan, strings.Fields(text))
	testenv.Must(w.t, err)
	return v
}

func (w *world) sim() (imsi, all string) {
	n := w.IntN(7)
	imsi = fmt.Sprintf("imsi=00101%010d", n)
	return imsi, fmt.Sprintf("%s iccid=8988211%012d ki=%032x sqn=%d", imsi, n, w.Uint64(), w.IntN(50))
}

func (w *world) number() string { return fmt.Sprint("msisdn=1555000", 10+w.IntN(5)) }

// made lets a change be refused, as it is if it draws an identity that is in use.
func (w *world) made(err error) bool {
	if err != nil && !client.IsRefusal(err) {
		w.t.Fatal(err)
	}
	return err == nil
}

func (w *world) create() {
	_, sim := w.sim()
	if s, err := w.Create(w.t.Context(), w.values(sim+" "+w.number())); w.made(err) {
		s, err = w.Read(w.t.Context(), s.DN())
		testenv.Must(w.t, err)
		w.customers = append(w.customers, &customer{uuid: s.UUID(), root: s.DN(), moments: []snapshot{{at: Moment{Time: w.Start}}}})
		w.record(w.customers[len(w.customers)-1])
	}
}

func (w *world) change(c *customer) {
	ctx := w.t.Context()
	rdn, _, _ := strings.Cut(c.root, ",")
	id, err := subscriber.ParseID(w.Plan, rdn)
	testenv.Must(w.t, err)
	switch kind := w.IntN(12); {
	case kind < 2:
		texts := []string{w.number(), w.number() + " " + w.number(), "status=barred apn=mms", fmt.Sprintf("qci=%d opc=%032x", 1+w.IntN(9), w.Uint64()), "teleservice= opc="}
		_, err := w.Set(ctx, id, subscriber.Change{Set: w.values(texts[w.IntN(len(texts))])})
		w.made(err)
	case kind < 5:
		imsi, sim := w.sim()
		if kind > 2 {
			if _, err := w.Create(ctx, w.values(sim)); !w.made(err) {
				return
			}
			w.read()
			sim = imsi
			w.outcomes["from stock"]++
		}
		if swap, err := w.SwapSIM(ctx, id, w.values(sim), false); w.made(err) {
			c.root = swap.DN
		}
	case kind < 6:
		_, err := w.Delete(ctx, id)
		testenv.Must(w.t, err)
		c.root = ""
	case kind < 8:
		w.soap.Do(dt.Modify("profile=auth,"+c.root, "replace", "sqn", fmt.Sprint(w.highest[c.root]+1+w.IntN(99)))).Want(w.t, 200, "success")
	default:
		w.changeRaw(c.root)
	}
}

// changeRaw makes changes that the plan does not know. Those that do not apply just fail.
func (w *world) changeRaw(root string) {
	name := func() string { return fmt.Sprint("cn=", w.IntN(2)) }
	own := fmt.Sprintf("impu=sip:desk%d@example.org,ou=identities,dc=udr", w.IntN(3))
	alias := strings.Replace(dt.Add(own, "objectClass=alias", "aliasedObjectName=profile=ims,"+root), "<value>alias</value>", "<value>alias</value><value>udrIdentity</value>", 1)
	requests := []string{
		dt.Add(name()+","+root, "objectClass=device", fmt.Sprint("description=", w.Uint32())),
		dt.Add(name()+","+root, "objectClass=room"),
		dt.Add(name()+","+name()+","+root, "objectClass=person", "sn=a", "facsimileTelephoneNumber=1"),
		fmt.Sprintf(`<modDNRequest dn="%s,%s" newrdn="%s" deleteoldrdn="%t"/>`, name(), root, name(), w.IntN(2) == 0),
		dt.Delete(name() + "," + root),
		dt.Delete("profile=cs," + root),
		dt.Modify("profile=eps,"+root, "replace", "mmeHost", fmt.Sprint("mme", w.IntN(3))),
		dt.Modify(root, "replace", "description", []string{"a: b", "A: B", "é"}[w.IntN(3)]),
		alias,
		dt.Modify(own, "replace", "aliasedObjectName", root),
	}
	for range 3 {
		w.soap.Do(requests[w.IntN(len(requests))])
	}
}

// read takes a dump, with the keys decrypted and without sqn, which it returns by root.
func (w *world) read() (sqn map[string]int) {
	w.dump, sqn = map[string][]string{}, map[string]int{}
	for _, e := range w.soap.Do(dt.Subtree(testenv.Suffix)).Want(w.t, 200, "success").Responses[0].Entries {
		root := w.Plan.RootOf(cmp.Or(subscriber.Target(e), e.DN))
		for _, a := range e.Attributes {
			for _, value := range a.Values {
				if a.Type == "sqn" {
					sqn[root], _ = strconv.Atoi(value)
					w.highest[root] = max(w.highest[root], sqn[root])
				} else {
					w.dump[root] = append(w.dump[root], e.DN+": "+a.Type+"="+value)
				}
			}
		}
	}
	for _, values := range w.dump {
		slices.Sort(values)
	}
	return sqn
}

// record notes the present moment: by the clock, or by the time that the history prints.
func (w *world) record(c *customer) {
	at := Moment{Time: time.Now().Truncate(time.Microsecond)}
	if w.IntN(2) == 0 && c.root != "" {
		s, err := w.Read(w.t.Context(), c.root)
		testenv.Must(w.t, err)
		for commit, err := range w.Commits(w.t.Context(), Past{Lives: []Life{{UUID: s.UUID()}}}, Query{}) {
			testenv.Must(w.t, err)
			at.Time, err = ParseTime(commit.Time, time.Now())
			testenv.Must(w.t, err)
			break
		}
	}
	w.read()
	c.moments = append(c.moments, snapshot{at, c.root, w.dump[c.root]})
}

func (w *world) past(c *customer) Past {
	p, err := w.FindOne(w.t.Context(), Name{UUID: c.uuid}, time.Time{})
	testenv.Must(w.t, err)
	return p
}

// isTaken reports whether another subscriber has the name of an entry or alias. Each identity is in one.
func (w *world) isTaken(c *customer, then snapshot) bool {
	for root, values := range w.dump {
		for _, value := range values {
			name, _, _ := strings.Cut(value, ": ")
			if root != c.root && slices.ContainsFunc(then.values, func(old string) bool { return strings.HasPrefix(old, name+": ") }) {
				return true
			}
		}
	}
	return false
}

func (w *world) revert(c *customer, then snapshot) {
	want, outcome := maps.Clone(w.dump), "reverted"
	switch {
	case then.root == "":
		outcome = "did not exist"
	case w.isTaken(c, then):
		outcome = "taken"
	case c.root == "":
		outcome = "brought back"
	case c.root != then.root:
		outcome = "to another SIM"
	}
	w.outcomes[outcome]++
	refused := outcome == "did not exist" || outcome == "taken"
	if !refused {
		if c.root != "" {
			delete(want, c.root)
		}
		c.root, want[then.root] = then.root, then.values
	}
	highest := w.highest[then.root]
	_, err := w.Revert(w.t.Context(), w.past(c), Revert{To: then.at})
	if refused != (err != nil) || refused && (!client.IsRefusal(err, ldapwire.Success) || strings.Contains(err.Error(), "did not exist") != (then.root == "")) {
		w.t.Fatalf("with the seed %d, a revert that is to end as %q gives: %v", *seed, outcome, err)
	}
	sqn := w.read()
	if diff := gocmp.Diff(want, w.dump); diff != "" {
		w.t.Fatalf("with the seed %d, after the case %q: -want +got:\n%s", *seed, outcome, diff)
	}
	if !refused && sqn[c.root] != highest {
		w.t.Fatalf("with the seed %d, after the case %q, sqn is %d and has been %d", *seed, outcome, sqn[c.root], highest)
	}
}
