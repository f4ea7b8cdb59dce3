package udrcore_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
	"github.com/udgate/udgate/udrcore"
)

var slapdSeeds = flag.Uint64("slapd.seeds", 2, "how many seeds the comparison with slapd runs")

const requestsPerSeed = 2500

// TestAnswersAsSlapdDoes sends the same random requests to the core and to slapd.
// Odd seeds run the core with indexes, which must change no answer.
func TestAnswersAsSlapdDoes(t *testing.T) {
	for seed := range *slapdSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			config := udrcore.Config{SchemaFiles: file(t, "subscriber.schema", schemas.SubscriberSchema)}
			if all := []string{"equality", "prefix", "presence"}; seed%2 == 1 {
				config.Indexes = map[string][]string{
					"cn": all, "name": all, "mail": all, "telephoneNumber": all, "msisdn": all, "description": all,
					"sqn": {"equality"}, "seeAlso": {"equality"}, "objectClass": {"equality", "presence"},
				}
			}
			slapd := dial(t, testenv.StartSlapd(t, testenv.SlapdOptions{Schema: schemas.SubscriberSchema, Database: "dbnosync"}).Addr)
			slapd.ok(bind(testenv.AdminDN, testenv.AdminPassword))
			compareWithSlapd(t, serve(t, config).admin(), slapd, &generator{Rand: rand.New(rand.NewPCG(seed, 0))})
		})
	}
}

func compareWithSlapd(t *testing.T, core, slapd *client, g *generator) {
	everything := search("dc=udr", "(objectClass=*)")
	g.existing = []string{"dc=udr"}
	codes := map[ldapwire.ResultCode]bool{}
	for i := range requestsPerSeed {
		op, controls := g.request()
		if differsOnPurpose(op, controls) {
			continue
		}
		want := slapd.do(op, controls...)
		if want.Diagnostic == "DN index add failed" {
			continue // slapd 2.5 fails some sound renames in this way, and changes nothing
		}
		got := core.do(op, controls...)
		what := fmt.Sprintf("request %d, %T%+v with %v\ncore: %s\nslapd: %s\n", i, op, op, controls, got.Diagnostic, want.Diagnostic)
		if got.Code == ldapwire.UnavailableCriticalExtension && (want.Code == ldapwire.ProtocolError || want.Code == ldapwire.InvalidDNSyntax) {
			continue // the request has two faults, and the core looks at controls first
		}
		equal(t, what, summary(t, op, got), summary(t, op, want))
		codes[got.Code] = true
		if _, isSearch := op.(*ldapwire.SearchRequest); !isSearch && got.Code == ldapwire.Success {
			all := core.ok(everything)
			if got, want := lines(all.Entries...), lines(slapd.ok(everything).Entries...); !slices.Equal(got, want) {
				equal(t, "the directory after "+what, got, want)
			}
			g.existing = all.dns()
		}
		if t.Failed() {
			return
		}
	}
	if len(codes) < 18 {
		t.Errorf("the requests met only %d result codes", len(codes))
	}
}

// differsOnPurpose leaves out what docs/reference/ldap.md lists as a difference, and the
// deletion of the suffix, which would leave nothing to test.
func differsOnPurpose(op ldapwire.Op, controls []ldapwire.Control) bool {
	switch op := op.(type) {
	case *ldapwire.DeleteRequest:
		return strings.EqualFold(op.DN, "dc=udr")
	case *ldapwire.AddRequest:
		return len(controls) > 0 && bytes.Contains(controls[0].Value, []byte("hasSubordinates"))
	case *ldapwire.SearchRequest:
		followsAliasesBelow := op.DerefAliases == ldapwire.DerefInSearching || op.DerefAliases == ldapwire.DerefAlways
		return followsAliasesBelow && (op.Scope == ldapwire.ScopeSingleLevel || op.SizeLimit > 0)
	}
	return false
}

// summary is the part of a reply on which both servers must agree.
func summary(t *testing.T, op ldapwire.Op, r reply) []string {
	all := []string{r.Code.String()}
	if move, ok := op.(*ldapwire.ModifyDNRequest); !ok || move.NewSuperior == nil {
		all = append(all, "matched "+r.MatchedDN)
	}
	for _, control := range r.Controls {
		if r.Code == ldapwire.Success {
			all = append(all, control.Type+" "+lines(entryIn(t, control.Value))[0])
		}
	}
	if r.Code == ldapwire.SizeLimitExceeded { // which entries come first is open
		return append(all, fmt.Sprint(len(r.Entries), " entries"))
	}
	entries := lines(r.Entries...)
	if request, ok := op.(*ldapwire.SearchRequest); ok && request.DerefAliases != ldapwire.DerefNever {
		entries = slices.Compact(entries) // slapd repeats an entry that it reaches twice
	}
	return append(all, entries...)
}
