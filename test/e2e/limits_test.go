package e2e

import (
	"bytes"
	"compress/gzip"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const mebibyte = 1 << 20

// startCapped starts a gateway with the default limits, which the kernel ends
// if it takes over 1 GiB of memory.
func startCapped(t *testing.T, handler fakeldap.Handler) (*server, *fakeldap.Server) {
	prlimit := testenv.Program(t, "prlimit")
	upstream := fakeldap.Start(t, handler)
	s := startServer(t, "gateway", "--upstream", upstream.URL)
	if output, err := exec.Command(prlimit, "--pid", fmt.Sprint(s.Pid()), "--data=1073741824").CombinedOutput(); err != nil {
		t.Fatalf("prlimit: %v\n%s", err, output)
	}
	t.Cleanup(func() {
		if s.Exited() {
			t.Errorf("the gateway died:\n%.2000s", s.Output())
		}
	})
	return s, upstream
}

func TestTheBodyLimit(t *testing.T) {
	s, _ := startCapped(t, nil)
	s.Post(greedy.Padded(32*mebibyte, dt.Batch(""))).Want(t, 200)
	s.WithHeader("Expect", "100-continue").Post(greedy.Padded(32*mebibyte+1, dt.Batch(""))).Want(t, 413, "Fault:Client").Says(t, "body_size")

	// Gzip members follow one another, so this is 4 GiB once decompressed.
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, _ = w.Write(make([]byte, 32*mebibyte))
	testenv.Must(t, w.Close())
	s.WithHeader("Content-Encoding", "gzip").Post(strings.Repeat(member.String(), 128)).Want(t, 413, "Fault:Client")
}

func TestBodiesBeyondTheLimitWaitTheirTurn(t *testing.T) {
	s, upstream := startCapped(t, fakeldap.OnOperations(fakeldap.Stall))
	body := greedy.Padded(32*mebibyte, dt.Batch("", dt.Delete("cn=a")))
	var posted sync.WaitGroup
	for range 10 {
		posted.Go(func() { same(t, 200, s.Post(body).Status) })
	}
	testenv.Eventually(t, "the first have been admitted", func() bool { return len(upstream.Operations()) >= 4 })
	s.Do().Want(t, 200)
	upstream.Handle(nil)
	for _, request := range upstream.Operations() {
		request.Answer(ldapwire.Success)
	}
	posted.Wait()
}

func TestTheLimitOnOperations(t *testing.T) {
	s, upstream := startCapped(t, nil)
	deletes := slices.Repeat([]string{`<delRequest dn="a"/>`}, 100_001)
	s.Do(deletes...).Want(t, 400, "!malformedRequest").Says(t, "batch_operations")
	same(t, 0, len(upstream.Operations()))

	response, err := s.Send(t.Context(), strings.NewReader(dt.Batch(`processing="parallel"`, deletes[1:]...)))
	testenv.Must(t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	same(t, []int{http.StatusOK, 100_000}, []int{response.StatusCode, bytes.Count(reply, []byte(`code="0"`))})
}

func TestTheLimitsOnDepth(t *testing.T) {
	s, _ := startCapped(t, nil)
	nest := func(n int, name, inner string) string {
		return strings.Repeat("<"+name+">", n) + inner + strings.Repeat("</"+name+">", n)
	}
	s.WithBlocks(nest(126, "h", "")).Do().Want(t, 200) // below Envelope and Header
	s.Do(dt.Search("dc=udr", "baseObject", nest(63, "not", dt.Any))).Want(t, 200, "success")
	for _, over := range []int{1, 2_000_000} {
		s.WithBlocks(nest(126+over, "h", "")).Do().Want(t, 400, "Fault:Client").Says(t, "xml_depth")
		s.Do(dt.Search("dc=udr", "baseObject", nest(63+over, "not", dt.Any))).Want(t, 400, "!malformedRequest").Says(t, "filter_depth")
	}
	s.Post(`<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><a>&b;</a>`).Want(t, 400, "Fault:Client").Says(t, "DOCTYPE")
}

func TestTheLimitOnAnLDAPMessage(t *testing.T) {
	s, upstream := startCapped(t, nil)
	value := strings.Repeat("x", 16*mebibyte)
	s.Do(dt.Compare("a", "b", value)).Want(t, 400, "!other").Says(t, "max_message_size")
	same(t, 0, len(upstream.Operations()))
	s.Do(dt.Compare("a", "b", value[40:])).Want(t, 200, "compareTrue")
}

func TestABodyOfTinyElementsFitsInMemory(t *testing.T) {
	s, _ := startCapped(t, nil)
	for _, request := range []string{
		`<addRequest dn=""><attr name="a">` + strings.Repeat("<value/>", 4_000_000) + "</attr></addRequest>",
		dt.Search("dc=udr", "baseObject", "<or>"+strings.Repeat("<or/>", 6_000_000)+"</or>"),
	} {
		s.Do(request).Want(t, 200, "success")
	}
}

func TestAnMTOMMessageOfTinyPartsFitsInMemory(t *testing.T) {
	s, _ := startCapped(t, nil)
	var tiny strings.Builder
	for i := 0; tiny.Len() < 31*mebibyte; i++ {
		fmt.Fprintf(&tiny, "\r\n--uuid:7+id=1\r\nContent-ID:%x", i)
	}
	c := s.WithHeader("Content-Type", dt.MTOMType)
	c.Post(dt.MTOM(dt.Envelope("", dt.Batch("", dt.WhoAmI)), tiny.String())).Want(t, 200, "success")
	// The parts are listed, and paid for, only once one of them is wanted.
	compare := `<compareRequest dn=""><assertion name="a"><value>` + dt.Include(1) + `</value></assertion></compareRequest>`
	c.Post(dt.MTOM(dt.Envelope("", dt.Batch("", compare)), tiny.String())).Want(t, 413, "Fault:Client").Says(t, "held_bodies")
}

func TestLargeRequestsOverTLSAllGetIn(t *testing.T) {
	authority := testenv.Certificates(t)
	own := authority.Issue(t, "udgate")
	s := startServer(t, "gateway", "--upstream", fakeldap.Start(t, nil).URL, configFile(t, fmt.Sprintf("tls: {certificate_file: %s, key_file: %s}", own.CertFile, own.KeyFile)))
	c := dt.New(t, "https://"+s.listen+"/ud", "cn=fe", "secret").WithHeader("Cookie", strings.Repeat("x", 12_000))
	c.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Roots}
	var posted sync.WaitGroup
	for range 300 {
		posted.Go(func() { same(t, 200, c.Post(greedy.Padded(100_000, dt.Batch("", dt.Delete("cn=a")))).Status) })
	}
	posted.Wait()
}
