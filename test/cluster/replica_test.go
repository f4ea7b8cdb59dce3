package cluster

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// directory has the sorted values of each attribute of each entry.
type directory map[string]map[string][]string

func (d directory) set(dn, attribute string, values []string) {
	if d[dn] == nil {
		d[dn] = map[string][]string{}
	}
	if d[dn][attribute] = slices.Sorted(slices.Values(values)); len(values) == 0 {
		delete(d[dn], attribute)
	}
}

func (d directory) load(entries []*ldapwire.SearchResultEntry) directory {
	for _, e := range entries {
		for _, a := range e.Attributes {
			d.set(e.DN, a.Type, a.Values)
		}
	}
	return d
}

// A replica is a front end that applies each Notify in the order of arrival.
type replica struct {
	id, url string
	// refuses, if it is set, sees each Notify first.
	refuses  atomic.Pointer[func(annexa.Notification) bool]
	accepted atomic.Int64

	mu      sync.Mutex
	entries directory
}

func startReplica(t testing.TB, id string) *replica {
	r := &replica{id: id, entries: directory{}}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r *replica) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body) // one that is cut off fails below
	notify, fault := annexa.Read(string(body), request.Header.Get("Content-Type"), annexa.ReadNotification)
	if refuses := r.refuses.Load(); fault != nil || refuses != nil && (*refuses)(notify.Body) {
		notify.Answer(w, http.StatusBadRequest, fault)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, o := range notify.Body {
		if o.Operation == annexa.Add || o.Operation == annexa.Delete {
			delete(r.entries, o.DN)
		}
		for _, a := range o.Attributes {
			if o.Operation != annexa.Delete {
				r.entries.set(o.DN, a.Name, slices.Concat(a.After, a.Current))
			}
		}
	}
	r.accepted.Add(1)
	notify.Answer(w, http.StatusOK, nil)
}

func (r *replica) copy() directory {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := directory{}
	for dn, attributes := range r.entries {
		all[dn] = maps.Clone(attributes)
	}
	return all
}

// follow subscribes to a subtree and then reads it, as a front end does to fill its
// cache. What is notified meanwhile is applied afterwards.
func (r *replica) follow(t testing.TB, c *client, dn string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	testenv.Eventually(t, "a core confirms the subscription", func() bool { return r.ask(c.cores[c.IntN(len(c.cores))], dn, false) == nil })
	testenv.Eventually(t, "a core answers", func() bool {
		found := c.session().do(search(dn, ldapwire.ScopeWholeSubtree))
		if found.ok() {
			r.entries.load(found.entries)
		}
		return found.ok()
	})
}

// ask sends c a Subscribe to all changes below dn, or the Unsubscribe.
func (r *replica) ask(c *core, dn string, unsubscribe bool) error {
	message := annexa.Request(soap.V12, "", 1, &annexa.Subscribe{FrontEndID: r.id, Unsubscribe: unsubscribe, Requested: []annexa.RequestedData{
		{DN: dn, Conditions: []annexa.Operation{annexa.Add, annexa.Modify, annexa.Delete}},
	}})
	request, err := http.NewRequest(http.MethodPost, "http://"+c.soap+"/ud", bytes.NewReader(message))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", soap.V12.ContentType())
	request.SetBasicAuth(r.id, "hss-secret")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, answer)
	}
	return nil
}

// configWith returns the flag of a configuration with those front ends, which may
// read all but authKey. more are further lines of its udr section.
func configWith(t testing.TB, more string, frontEnds ...*replica) string {
	text := "udr:\n  applications: {hss: {access: [{subtree: dc=udr, allow: [read, subscribe], except_attributes: [authKey]}]}}\n  front_ends:\n"
	for _, r := range frontEnds {
		text += fmt.Sprintf("    - {id: %s, application: hss, password: hss-secret, notify_url: %q}\n", r.id, r.url)
	}
	return "--config=" + testenv.File(t, "udgate.yaml", text+more)
}
