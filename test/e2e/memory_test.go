package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/greedy"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// costly answers for an entry that is as its DN says, in a search or a read control.
func costly() fakeldap.Handler {
	entries := map[string]*ldapwire.SearchResultEntry{}
	for dn, values := range map[string][]string{
		"medium": {strings.Repeat("x", 512<<10)},
		"large":  {strings.Repeat("x", 4*mebibyte)},
		"quotes": {strings.Repeat(`"`, 15*mebibyte)},
		"tiny":   slices.Repeat([]string{"abc"}, 3_000_000),
	} {
		entries[dn] = &ldapwire.SearchResultEntry{DN: dn, Attributes: []ldapwire.Attribute{{Type: "a", Values: values}}}
	}
	read := ldapwire.Control{Type: ldapext.OIDPostRead, Value: ldapext.EncodeEntry(entries["large"])}
	return fakeldap.OnOperations(func(r *fakeldap.Request) {
		switch op := r.Op.(type) {
		case *ldapwire.SearchRequest:
			if entry := entries[op.BaseDN]; entry != nil {
				r.Send(entry)
			}
			r.Answer(ldapwire.Success)
		case *ldapwire.ModifyRequest:
			r.Send(&ldapwire.ModifyResponse{}, read)
		default:
			fakeldap.Succeed(r)
		}
	})
}

type load struct {
	name  string
	begin func(greedy.FrontEnd)
}

func costlyLoads() []load {
	const parallel = `processing="parallel"`
	// The gateway refuses this, so the request after it is decoded and never sent.
	refused := dt.Extended(ldapext.OIDTxnEnd, ldapext.TxnEnd{ID: "udgate:unknown:"}.Encode())
	filters, values := dt.Batch("", refused, greedy.TinyFilters()), dt.Batch("", refused, greedy.TinyValues("a"))
	sealed := dt.Batch("", greedy.TinyValues("authKey"))
	return []load{
		{"large entries", func(fe greedy.FrontEnd) { fe.ReadSlowly(8, greedy.Times(32, parallel, dt.Read("large"))) }},
		{"entries that grow in XML", func(fe greedy.FrontEnd) { fe.ReadSlowly(12, greedy.Times(2, parallel, dt.Read("quotes"))) }},
		{"entries that grow when decoded", func(fe greedy.FrontEnd) { fe.ReadSlowly(12, greedy.Times(1, parallel, dt.Read("tiny"))) }},
		{"read controls", func(fe greedy.FrontEnd) { fe.ReadSlowly(8, greedy.Times(32, parallel, greedy.ReadingUpdate("large"))) }},
		{"held replies", func(fe greedy.FrontEnd) { fe.ReadSlowly(3, greedy.Times(280, "", dt.Read("medium"))) }},
		{"tiny filters", func(fe greedy.FrontEnd) { fe.Repeat(8, filters) }},
		{"tiny values", func(fe greedy.FrontEnd) { fe.Repeat(8, values) }},
		{"values to seal", func(fe greedy.FrontEnd) { fe.Repeat(8, sealed) }},
		{"values to seal, with no credentials", func(fe greedy.FrontEnd) { fe.As("", "").Repeat(8, sealed) }},
		{"text that the reply repeats", func(fe greedy.FrontEnd) {
			fe.ReadSlowly(8, dt.Batch(`requestID='`+strings.Repeat(`"`, 30*mebibyte)+`'`))
		}},
		{"text that grows as UTF-8", func(fe greedy.FrontEnd) {
			fe.Repeat(8, `<?xml version="1.0" encoding="windows-1252"?>`+dt.Batch("", refused, `<delRequest dn="`+strings.Repeat("\x80", 31*mebibyte)+`"/>`))
		}},
		{"headers of tiny fields", func(fe greedy.FrontEnd) {
			var header strings.Builder
			for i := int64(0); header.Len() < 60<<10; i++ {
				header.WriteString(strconv.FormatInt(i, 36) + ":\n")
			}
			fe.Open(1500, fe.Addr(), "POST /ud HTTP/1.1\r\n"+header.String())
			fe.Open(1500, fe.Addr(), "POST /ud HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n"+header.String()+"\r\n")
		}},
		{"every budget at once", func(fe greedy.FrontEnd) {
			fe.ReadSlowly(1, greedy.Times(280, "", dt.Read("medium")))
			fe.As("", "").Stall(2000, dt.Envelope(strings.Repeat("<a/>", 4000), ""))
			fe.Repeat(8, filters)
		}},
	}
}

func TestTheGatewayStaysWithinItsMemory(t *testing.T) {
	testenv.Slow(t)
	loads := costlyLoads()
	costliest := []string{"entries that grow when decoded", "read controls", "text that grows as UTF-8", "every budget at once"}
	keys := testenv.File(t, "keys", "one "+strings.Repeat("ab", 32))
	for name, p := range map[string]pod{"default limits": {limit: mostMemory}, "sidecar": readBase(t, "sidecar")} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("GOMEMLIMIT", p.softLimit)
			config := configFile(t, fmt.Sprintf("gateway: {limits: {%s}, sensitive: {key_file: %q, attributes: [authKey]}}", p.limits, keys))
			for _, l := range loads {
				if p.limits != "" && !slices.Contains(costliest, l.name) {
					continue
				}
				t.Run(l.name, func(t *testing.T) {
					s := startServer(t, "gateway", "--upstream", fakeldap.Start(t, costly()).URL, config)
					l.begin(greedy.New(t, s.URL, "cn=greedy", "secret"))
					peak := settledPeak(t, s.Pid())
					t.Logf("%.0f MiB", peak)
					if peak >= p.limit {
						t.Errorf("that is not under %.0f MiB", p.limit)
					}
				})
			}
		})
	}
}

// settledPeak returns a process's peak memory, once that has stopped rising.
func settledPeak(t *testing.T, pid int) (peak float64) {
	rose := time.Now()
	testenv.Eventually(t, "the memory stops rising", func() bool {
		if now := testenv.PeakMiB(t, pid); now > peak+1 {
			peak, rose = now, time.Now()
		}
		return time.Since(rose) > 300*time.Millisecond
	})
	return peak
}

// The other base that runs a gateway needs no run of its own.
func TestTheGatewayBaseHasTheDefaultLimitsAndRoomForThem(t *testing.T) {
	base := readBase(t, "gateway")
	same(t, []any{"", "", true}, []any{base.limits, base.softLimit, base.limit >= mostMemory})
}

// A pod is the memory that a gateway is given, and its settings for that.
type pod struct {
	limit     float64 // MiB
	softLimit string  // GOMEMLIMIT
	limits    string  // the keys of gateway.limits
}

func readBase(t *testing.T, name string) (p pod) {
	read := func(file string) []byte {
		content, err := os.ReadFile(filepath.Join(testenv.Root(t), "deploy", "kubernetes", name, file))
		testenv.Must(t, err)
		return content
	}
	var config struct {
		Gateway struct{ Limits map[string]string }
	}
	testenv.Must(t, yaml.Unmarshal(read("udgate.yaml"), &config))
	for key, value := range config.Gateway.Limits {
		p.limits += key + ": " + value + ", "
	}
	deployment := string(read("deployment.yaml"))
	if soft := regexp.MustCompile(`GOMEMLIMIT, value: (\w+)`).FindStringSubmatch(deployment); soft != nil {
		p.softLimit = soft[1]
	}
	limit := regexp.MustCompile(`limits: \{memory: (\d+)([MG])i\}`).FindStringSubmatch(deployment)
	p.limit, _ = strconv.ParseFloat(limit[1], 64) // it is digits
	if limit[2] == "G" {
		p.limit *= 1024
	}
	return p
}
