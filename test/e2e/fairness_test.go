package e2e

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// mostMemory is the gateway's bound on the default limits, in MiB.
const mostMemory = 640

const crowd = 100

// crowdLDIF returns the entries that the modest front end works on.
func crowdLDIF() string {
	text := "dn: " + people + "\nobjectClass: organizationalUnit\nou: people\n\n"
	for i := range crowd {
		text += fmt.Sprintf("dn: %s\nobjectClass: inetOrgPerson\ncn: %d\nuid: u\nsn: s\n\n", dnOf(fmt.Sprint(i)), i)
	}
	return text
}

func onBothSites(t *testing.T, coreLimits string, test func(*testing.T, greedy.Site)) {
	testenv.Slow(t)
	t.Run("core", func(t *testing.T) { test(t, greedy.StartCore(t, crowdLDIF(), coreLimits)) })
	t.Run("slapd", func(t *testing.T) { test(t, greedy.StartSlapd(t, crowdLDIF())) })
}

func TestNoFrontEndCanStopAnother(t *testing.T) {
	onBothSites(t, "", func(t *testing.T, site greedy.Site) {
		for i, abuse := range greedy.Abuses {
			if abuse.OfCore && site.Core == "" {
				continue
			}
			t.Run(abuse.Name, func(t *testing.T) {
				url, gateway := site.StartGateway(t)
				site.Begin(t, url, abuse)
				c := dt.New(t, url, greedy.OtherName, greedy.Password)
				c.Do(dt.Read(dnOf("0"))).Want(t, 200, "success")
				updateMany(t, c)
				c.WithBlocks(dt.Atomic).Do(dt.Modify(dnOf("0"), "replace", "sn", "t"), dt.Modify(dnOf("0"), "replace", "uid", "d")).Want(t, 200, "success", "success")
				pageThrough(t, c)
				abandonAStream(t, c)
				if site.Core != "" {
					same(t, 200, c.Post(greedy.Subscription("modest", dnOf(fmt.Sprint(i)))).Status)
				}
				if peak := testenv.PeakMiB(t, gateway.Pid()); peak >= mostMemory {
					t.Errorf("the gateway has had %.0f MiB", peak)
				}
			})
		}
	})
}

// updateMany has long IDs, so that its reply needs more than what another has left over.
func updateMany(t *testing.T, c dt.Client) {
	const n = 3000
	updates := make([]string, n)
	for i := range updates {
		updates[i] = dt.ID(fmt.Sprintf("%0200d", i), dt.Modify(dnOf(fmt.Sprint(i%crowd)), "replace", "description", fmt.Sprint(i)))
	}
	c.Batch(`processing="parallel" onError="resume"`, updates...).Want(t, 200, slices.Repeat([]string{"success"}, n)...)
}

func pageThrough(t *testing.T, c dt.Client) {
	found := 0
	for paging := (ldapext.Paging{}); found == 0 || paging.Cookie != ""; {
		paging.Size = 30
		page := c.Do(dt.Controlled(ldapext.OIDPagedResults, paging.Encode(), dt.Search(people, "singleLevel", dt.Any))).Want(t, 200, "success").Responses[0]
		var err error
		paging, err = ldapext.DecodePaging(page.Controls[0].Value)
		testenv.Must(t, err)
		found += len(page.Entries)
	}
	same(t, crowd, found)
}

func abandonAStream(t *testing.T, c dt.Client) {
	response, err := c.Send(t.Context(), strings.NewReader(dt.Batch("", dt.ID("stream", dt.Subtree(greedy.Bulk)))))
	testenv.Must(t, err)
	defer response.Body.Close()
	c.Do(dt.Abandon("stream")).Want(t, 200)
	reply, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	if end := reply[max(0, len(reply)-500):]; !bytes.Contains(end, []byte(`code="118"`)) {
		t.Errorf("the abandoned search ends in %s", end)
	}
}

// The core ends a session whose client reads nothing for write_timeout.
func TestLargeSearchesOfASlowReaderAllCompleteAndBlockNobody(t *testing.T) {
	const searches, writeTimeout = 20, 4 * time.Second
	onBothSites(t, fmt.Sprint("write_timeout: ", writeTimeout), func(t *testing.T, site greedy.Site) {
		url, _ := site.StartGateway(t)
		batch := greedy.Times(searches, `processing="parallel"`, dt.Subtree(greedy.Bulk))
		response, err := dt.New(t, url, greedy.Name, greedy.Password).Send(t.Context(), strings.NewReader(batch))
		testenv.Must(t, err)
		defer response.Body.Close()

		entries, successes := testenv.NewCounter("</searchResultEntry>"), testenv.NewCounter(`code="0"`)
		reply := io.MultiWriter(entries, successes)
		for began := time.Now(); time.Since(began) < writeTimeout+time.Second; time.Sleep(100 * time.Millisecond) {
			_, err = io.CopyN(reply, response.Body, 400_000)
			testenv.Must(t, err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		defer cancel()
		whoAmI := exec.CommandContext(ctx, testenv.Program(t, "ldapwhoami"), "-x", "-H", site.URL, "-D", greedy.OtherName, "-w", greedy.Password)
		if output, err := whoAmI.CombinedOutput(); err != nil {
			t.Fatalf("ldapwhoami: %v\n%s", err, output)
		}

		_, err = io.Copy(reply, response.Body)
		testenv.Must(t, err)
		same(t, []int{searches * (greedy.BulkEntries + 1), searches}, []int{entries.Count, successes.Count})
	})
}

func TestLoadersOfSeveralNamesTakeTurnsAndAllGetThrough(t *testing.T) {
	s, _ := startCapped(t, fakeldap.OnOperations(func(r *fakeldap.Request) { r.Answer(ldapwire.NoSuchObject) }))
	const add = `<addRequest dn="cn=n,ou=no,dc=x"><attr name="cn"><value>n</value></attr><attr name="sn"><value>s</value></attr><attr name="objectClass">` +
		`<value>top</value><value>person</value></attr><attr name="description"><value>a</value><value>b</value></attr></addRequest>`
	batch := greedy.Times(99_000, "", add)
	var loaders sync.WaitGroup
	for i := range 5 {
		loaders.Go(func() {
			for range 2 {
				s.As(fmt.Sprint("cn=loader", i), "secret").Post(batch).Want(t, 404, "noSuchObject")
			}
		})
	}
	loaders.Wait()
}

func TestAnOrdinaryBatchPassesItsCallersStalledUploads(t *testing.T) {
	site := greedy.StartSlapd(t, crowdLDIF())
	url, _ := site.StartGateway(t)
	greedy.New(t, url, greedy.Name, greedy.Password).Stall(3, greedy.Padded(30<<20, dt.Batch("")))
	updateMany(t, dt.New(t, url, greedy.Name, greedy.Password))
}
