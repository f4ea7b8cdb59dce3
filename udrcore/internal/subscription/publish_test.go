package subscription

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/embedded"
)

func rootOf(i int) *store.Entry {
	key := fmt.Sprintf("dc=udr,ou=subscribers,cn=%09d,", i)
	return &store.Entry{Key: key, Subscriber: key, DN: key, Attributes: []ldapwire.Attribute{{Type: "objectClass", Values: []string{"device"}}}}
}

// The bytes are the stored format, which every later version must read.
func TestRecordsKeepTheirFormat(t *testing.T) {
	s := &Subscription{
		Owner: "o", Cluster: "c", Destination: "d", ServiceName: "s", OriginalEntity: "e",
		Named: Subtree{"N", "n"}, Target: Subtree{"T", "t"}, Class: "1", Conditions: []annexa.Operation{annexa.Add},
	}
	const subscription = "\x04\x01o\x04\x01c\x04\x01d\x04\x01s\x04\x01e\x04\x01N\x04\x01n\x04\x01T\x04\x01t\x04\x011\x30\x05\x04\x03add"
	decoded, err := Decode(&store.Subscription{Record: []byte(subscription + "\x04\x05later")})
	testenv.Must(t, err)
	if got := string(s.encode().Record); got != subscription || !cmp.Equal(decoded, s, cmp.AllowUnexported(*s)) {
		t.Errorf("the subscription is written as %q, and read as %+v", got, decoded)
	}
	if got := s.identify(); got != "880d91645e3c1d451a6c54324cc174ac" {
		t.Errorf("its ID is %s", got)
	}

	entry := &store.Entry{Key: "k", Subscriber: "u", DN: "K", Attributes: []ldapwire.Attribute{{Type: "a", Values: []string{"\xff"}}}}
	e := &Event{ServiceName: "s", Changes: []Object{{"D", Change{After: entry}}}, Subscribers: []Object{{"R", Change{entry, entry}}}}
	const state = "\x11\x04\x01k\x04\x01u\x04\x01K\x04\x01a\x31\x03\x04\x01\xff"
	const event = "\x04\x01s\x04\x00\x30\x18\x30\x16\x04\x01D\xa1" + state + "\x30\x18\x30\x16\x04\x01R\xa2" + state
	read, err := DecodeEvent([]byte(event + "\x04\x05later"))
	testenv.Must(t, err)
	if got := string(e.encode()); got != event || !cmp.Equal(read, e) {
		t.Errorf("the event is written as %q, and read as %+v", got, read)
	}
	e.Unknown = []model.Name{"class x"}
	read, err = DecodeEvent(e.encode())
	testenv.Must(t, err)
	if got := string(e.encode()); got != event+"\x31\x09\x04\x07class x" || !cmp.Equal(read, e) {
		t.Errorf("the event with unknown names is written as %q, and read as %+v", got, read)
	}
	e.Unknown, e.Subscription, e.Context = nil, "i", e.Subscribers
	e.Current = &Event{Context: e.Subscribers}
	const objects = "\x18\x30\x16\x04\x01R\xa2" + state
	const resent = event + "\x80\x01i\xa1" + objects + "\xa2\x1e\x30\x00\x30\x00\x30" + objects
	read, err = DecodeEvent([]byte(resent + "\x04\x05later"))
	testenv.Must(t, err)
	if got := string(e.encode()); got != resent || !cmp.Equal(read, e) {
		t.Errorf("the event that is sent again is written as %q, and read as %+v", got, read)
	}
	for length := range len(event) {
		if _, err := DecodeEvent([]byte(event[:length])); err == nil {
			t.Errorf("the first %d bytes pass for an event", length)
		}
	}
}

// withSubscriptions returns a registry with one on each of n subscribers.
func withSubscriptions(b *testing.B, n int) *Registry {
	const chunk = 1000
	s, err := embedded.Open(b.TempDir(), embedded.Options{})
	testenv.Must(b, err)
	b.Cleanup(func() { testenv.Must(b, s.Close()) })
	suffix, err := schema.Builtin().ParseDN("dc=udr")
	testenv.Must(b, err)
	for first := 0; first < n; first += chunk {
		testenv.Must(b, s.Update(b.Context(), func(w store.Writer) (err error) {
			for i := first; i < first+chunk; i++ {
				root := Subtree{rootOf(i).DN, rootOf(i).Key}
				one := Subscription{Owner: "fe", Destination: "fe:fe", Named: root, Target: root, Conditions: []annexa.Operation{annexa.Modify}, topics: []string{root.Key}}
				one.ID = fmt.Sprintf("%032x", i) // in order, which loads faster
				err = errors.Join(err, w.PutSubscription(one.encode()))
			}
			return err
		}))
	}
	roster, err := frontend.NewRoster(schema.Builtin(), suffix, frontend.FrontEnd{ID: frontend.AdminID, Password: "p"}, nil, nil)
	testenv.Must(b, err)
	return NewRegistry(Config{Model: Model{Schema: schema.Builtin(), Suffix: suffix}, Store: s, Gate: frontend.NewGate(roster, zap.NewNop())})
}

// timePublishing returns how long it takes to match a change to a random one of n
// subscribers and to enqueue its notification, as many times as a group of commits
// has. It commits nothing, so the disk plays no part.
func timePublishing(b *testing.B, r *Registry, n int) (took time.Duration) {
	undo := errors.New("undo")
	err := r.Store.Update(b.Context(), func(w store.Writer) error {
		stored, err := model.Read(w, r.Schema)
		if err != nil {
			return err
		}
		started := time.Now()
		for range perGroup {
			i := rand.IntN(max(n, 1))
			if err := r.Publish(w, stored, &frontend.Identity{}, []Change{{rootOf(i), rootOf(i)}}); err != nil {
				return err
			}
		}
		took = time.Since(started)
		if last, err := w.LastNotificationID(); err != nil || last != int64(min(n, perGroup)) {
			return fmt.Errorf("%d notifications, %w", last, err)
		}
		return undo
	})
	if !errors.Is(err, undo) {
		b.Fatal(err)
	}
	return took
}

const perGroup = 32

// BenchmarkMatching takes turns between stores of three sizes.
func BenchmarkMatching(b *testing.B) {
	sizes := []int{0, 1000, 1_000_000}
	var registries []*Registry
	for _, n := range sizes {
		registries = append(registries, withSubscriptions(b, n))
	}
	took := make([]time.Duration, len(sizes))
	for b.Loop() {
		for i, n := range sizes {
			took[i] += timePublishing(b, registries[i], n)
		}
	}
	for i, n := range sizes {
		b.ReportMetric(float64(took[i])/float64(b.N*perGroup), fmt.Sprintf("ns/change@%d", n))
	}
	b.ReportMetric(float64(took[2])/float64(took[1]), "million/thousand")
}
