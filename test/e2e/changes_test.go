package e2e

import (
	"bufio"
	"context"
	"encoding/base64"
	"fmt"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/pool"
)

// RFC 4533.
const (
	syncRequest, syncState, syncDone = "1.3.6.1.4.1.4203.1.9.1.1", "1.3.6.1.4.1.4203.1.9.1.2", "1.3.6.1.4.1.4203.1.9.1.3"
	refreshOnly, refreshAndPersist   = "\x01", "\x03"
)

var everybody = dt.Search(people, "singleLevel", dt.Any, "cn", "description")

func syncFrom(mode, cookie string) string {
	fields := tlv(0x0a, mode)
	if cookie != "" {
		fields += tlv(0x04, cookie)
	}
	return dt.Controlled(syncRequest, []byte(tlv(0x30, fields)), everybody)
}

var persistentSearches = []string{
	dt.Controlled("2.16.840.1.113730.3.4.3", []byte(tlv(0x30, "\x02\x01\x0f", "\x01\x01\xff", "\x01\x01\x00")), everybody),
	syncFrom(refreshAndPersist, ""),
	dt.Controlled("1.2.840.113556.1.4.528", nil, everybody),
}

// states returns the UUIDs of a reply's entries, by their state in RFC 4533 §2.3.
func states(t *testing.T, got dt.Reply) map[int64][]string {
	uuids := map[int64][]string{}
	for _, match := range regexp.MustCompile(`type="`+syncState+`"[^>]*><controlValue[^>]*>([^<]*)`).FindAllStringSubmatch(got.Body, -1) {
		encoded, err := base64.StdEncoding.DecodeString(match[1])
		testenv.Must(t, err)
		fields := ber.DecodePacket(encoded).Children
		state := fields[0].Value.(int64)
		uuids[state] = append(uuids[state], fields[1].Data.String())
	}
	return uuids
}

func TestASynchronizationTellsOfADeletion(t *testing.T) {
	const added, deleted = 1, 3
	on(t, []backend{core, slapd, ds389}, func(t *testing.T, c dt.Client) {
		c.Do(person("a"), person("b")).Want(t, 200, "success", "success")
		first := c.Do(syncFrom(refreshOnly, "")).Want(t, 200, "success")
		cookie := ber.DecodePacket(controlValue(t, first.Responses[0].Controls, syncDone)).Children[0].Data.String()
		c.Do(dt.Delete(dnOf("a"))).Want(t, 200, "success")
		second := c.Do(syncFrom(refreshOnly, cookie)).Want(t, 200, "success")
		same(t, states(t, first)[added][:1], states(t, second)[deleted])
		same(t, false, strings.Contains(second.Body, "left out"))
	})
}

// A follower reads the reply to a persistent search as it comes.
type follower struct {
	lines chan string // closed at the reply's end
}

func follow(t *testing.T, c dt.Client, search string) *follower {
	ctx, leave := context.WithCancel(t.Context())
	t.Cleanup(leave)
	f := &follower{lines: make(chan string, 10_000)}
	go func() {
		defer close(f.lines)
		response, err := c.Send(ctx, strings.NewReader(dt.Envelope("", dt.Batch("", dt.ID("follow", search)))))
		if err != nil {
			return
		}
		defer response.Body.Close()
		for scanner := bufio.NewScanner(response.Body); scanner.Scan(); {
			f.lines <- scanner.Text()
		}
	}()
	return f
}

// sees changes the entry a until the change arrives, and returns false if the reply ends first.
// A server does not say when it has begun to watch.
func (f *follower) sees(t *testing.T, c dt.Client, marker string) bool {
	for attempt := range 15 {
		c.Do(dt.Modify(dnOf("a"), "replace", "description", fmt.Sprint(marker, attempt))).Want(t, 200, "success")
		for again, waiting := time.After(time.Duration(attempt+1)*150*time.Millisecond), true; waiting; {
			select {
			case line, open := <-f.lines:
				if !open || strings.Contains(line, marker) {
					return open
				}
			case <-again:
				waiting = false
			}
		}
	}
	t.Fatal("the search neither ends nor sends the change")
	return false
}

func TestAPersistentSearchSendsChangesAsTheyCome(t *testing.T) {
	for i, test := range []struct {
		backend
		search string
	}{{core, persistentSearches[0]}, {core, persistentSearches[1]}, {ds389, persistentSearches[0]}, {apacheDS, persistentSearches[0]}, {slapd, persistentSearches[1]}, {samba, persistentSearches[2]}} {
		t.Run(fmt.Sprint(test.name, "-", i), func(t *testing.T) {
			c := front(t, test.start(t))
			c.Do(person("a")).Want(t, 200, "success")
			f := follow(t, c, test.search)
			same(t, []bool{true, true}, []bool{f.sees(t, c, "first"), f.sees(t, c, "second")})
			c.Do(dt.Abandon("follow")).Want(t, 200)
			var rest string
			for line := range f.lines {
				rest += line
			}
			if !strings.Contains(rest, `code="118"`) || !strings.HasSuffix(rest, "Envelope>") {
				t.Errorf("the reply ends with %s", rest)
			}
		})
	}
}

func TestAPersistentSearchDoesNotHoldUpAShutdown(t *testing.T) {
	g, err := gateway.New(gateway.Config{Pool: pool.Config{Upstreams: []string{startCore(t)}}})
	testenv.Must(t, err)
	defer g.Close()
	server := httptest.NewServer(g)
	c := dt.New(t, server.URL+"/ud", writerDN, password)
	c.Do(dt.Add(people, "objectClass=organizationalUnit"), person("a")).Want(t, 200, "success", "success")
	f := follow(t, c, persistentSearches[0])
	same(t, true, f.sees(t, c, "first"))
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	testenv.Must(t, server.Config.Shutdown(ctx))
	var rest string
	for line := range f.lines {
		rest += line
	}
	if !strings.Contains(rest, `code="52"`) || !strings.HasSuffix(rest, "Envelope>") {
		t.Errorf("the reply ends with %s", rest)
	}
}

func TestTheHistoryHasTheMsgIDOfEachUpdate(t *testing.T) {
	header := func(id string) string {
		return `<CorrelationHeader xmlns="urn:headerblock"><msgId>` + id + `</msgId></CorrelationHeader>`
	}
	on(t, []backend{core, slapd}, func(t *testing.T, c dt.Client) {
		c.WithBlocks(header("4711")).Do(person("a")).Want(t, 200, "success")
		c.WithBlocks(header("x&lt;y")+dt.Atomic).Do(person("b"), person("c")).Want(t, 200, "success", "success")
		if !strings.HasSuffix(t.Name(), core.name) {
			return // which alone is sent the control
		}
		got := c.Do(dt.Search("cn=history", "singleLevel", `<present name="udgateCorrelationID"/>`, "udgateCorrelationID"))
		same(t, []string{"x<y", "x<y", "4711"}, got.Values("udgateCorrelationID"))
	})
}
