package udrcore_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func TestPagesTogetherAreTheWholeResult(t *testing.T) {
	c := demo(t).admin()
	c.ok(modify(subscriber1, ldapwire.ChangeAdd, "msisdn", "15550100009", "15550100000"))
	for _, request := range []*ldapwire.SearchRequest{
		search("dc=udr", "(objectClass=*)"),
		oneLevel(search(subscribers, "(objectClass=*)")),
		search(subscribers, "(msisdn=1555*)"),
		search("dc=udr", "(|(imsi=001010000000002)(msisdn=155501*)(imsi=00101*))"),
		dereferencing(search(identities, "(objectClass=*)")),
		dereferencing(oneLevel(search(identities, "(imsi=001*)"))),
	} {
		whole := c.ok(request).dns()
		equal(t, "the entries without repeats", slices.Compact(sorted(whole)), sorted(whole))
		for _, size := range []int{1, 2, 5} {
			equal(t, fmt.Sprintf("pages of %d for %v", size, request), c.pages(int32(size), request), slices.Collect(slices.Chunk(whole, size)))
		}
	}
}

func TestPagingCookieIsForOneSearchSessionAndUse(t *testing.T) {
	s := demo(t)
	c, all := s.admin(), oneLevel(search(subscribers, "(objectClass=*)"))
	first := c.ok(all, paged(1, "")).cookie(t)
	beside := c.ok(all, paged(2, "")).cookie(t)
	s.admin().want(ldapwire.UnwillingToPerform, all, paged(1, first))
	c.want(ldapwire.UnwillingToPerform, search(subscribers, "(imsi=*)"), paged(1, first))

	c.ok(remove(subscriber1), withTree) // the entry that the cookie stands at
	equal(t, "the second page", c.ok(all, paged(1, first)).dns(), []string{subscriber2})
	c.want(ldapwire.UnwillingToPerform, all, paged(1, first))

	equal(t, "a page of size 0", c.ok(all, paged(0, beside)).dns(), nil)
	c.want(ldapwire.UnwillingToPerform, all, paged(1, beside))

	all.SizeLimit = 3
	equal(t, "entries up to the size limit", len(c.want(ldapwire.SizeLimitExceeded, all, paged(2, c.ok(all, paged(2, "")).cookie(t))).Entries), 1)
}

func TestOldestPagedSearchGivesWay(t *testing.T) {
	c, all := demo(t).admin(), search(subscribers, "(objectClass=*)")
	var cookies []string
	for range 17 {
		cookies = append(cookies, c.ok(all, paged(1, "")).cookie(t))
	}
	c.want(ldapwire.UnwillingToPerform, all, paged(1, cookies[0]))
	c.ok(all, paged(1, cookies[1]))
}

func TestSortOrdersByRuleWithAbsentValuesLast(t *testing.T) {
	c := demo(t).admin()
	c.ok(replace(auth1, "sqn", "1000"))
	c.ok(replace(auth2, "sqn"))
	c.ok(replace(auth2, "amf", "0000"))
	auth := func(order ...int) (dns []string) {
		for _, n := range order {
			dns = append(dns, fmt.Sprintf("profile=auth,imsi=00101000000000%d,%s", n, subscribers))
		}
		return dns
	}
	request := search("dc=udr", "(profile=auth)", "1.1")
	r := c.ok(request, sortedBy("sqn"))
	equal(t, "ascending", r.dns(), auth(3, 4, 5, 1, 2))
	equal(t, "the sort result", r.control(t, ldapext.OIDSortResponse), ldapext.EncodeSortResult(ldapwire.Success, ""))
	equal(t, "descending", c.ok(request, sortedBy("-sqn")).dns(), auth(2, 1, 5, 4, 3))
	equal(t, "two keys, in pages", c.pages(3, request, sortedBy("-amf", "sqn")), [][]string{auth(3, 4, 5), auth(1, 2)})
}

func TestSortThatCannotBeDoneFailsOnlyIfCritical(t *testing.T) {
	c := serve(t, udrcore.Config{Demo: true, Limits: udrcore.Limits{MaxSortEntries: 4}}).admin()
	request := search("dc=udr", "(profile=auth)")
	for key, want := range map[string][]byte{
		"sqn":       ldapext.EncodeSortResult(ldapwire.AdminLimitExceeded, ""),
		"unheardOf": ldapext.EncodeSortResult(ldapwire.NoSuchAttribute, "unheardOf"),
		"jpegPhoto": ldapext.EncodeSortResult(ldapwire.InappropriateMatching, "jpegPhoto"),
	} {
		control := sortedBy(key)
		refused := c.want(ldapwire.UnavailableCriticalExtension, request, control)
		control.Critical = false
		unsorted := c.ok(request, control)
		equal(t, key+": entries", []int{len(refused.Entries), len(unsorted.Entries)}, []int{0, 5})
		equal(t, key+": sort results", [][]byte{refused.control(t, ldapext.OIDSortResponse), unsorted.control(t, ldapext.OIDSortResponse)}, [][]byte{want, want})
	}
}

func TestBadControlsAndRequestsAreRefused(t *testing.T) {
	c := demo(t).admin()
	c.want(ldapwire.UnavailableCriticalExtension, remove(auth1), paged(1, ""))
	c.want(ldapwire.ProtocolError, remove(auth1), asserting("(sqn=32)"), asserting("(sqn=32)"))
	c.want(ldapwire.ProtocolError, remove(auth1), critical(ldapext.OIDAssertion, []byte("(sqn=32)")))
	c.want(ldapwire.ProtocolError, read(auth1), paged(-1, ""))
	c.want(ldapwire.ProtocolError, read(auth1), sortedBy())
	c.want(ldapwire.ProtocolError, &ldapwire.SearchRequest{Scope: 7, Filter: ldapwire.And{}})
	c.want(ldapwire.ProtocolError, &ldapwire.ExtendedRequest{Name: "1.2.3"})
	c.ok(read(auth1), critical(ldapext.OIDManageDsaIT, nil))
}

func TestAttributesAskedForDoNotChangeWhatMatches(t *testing.T) {
	c := demo(t).admin()
	for _, filter := range []string{"(:booleanMatch:=TRUE)", "(:distinguishedNameMatch:=" + subscriber1 + ")"} {
		equal(t, filter, c.ok(search("dc=udr", filter, "+")).dns(), c.ok(search("dc=udr", filter, "1.1")).dns())
	}
}

func TestEntryWithManyIndexedValuesIsFoundOnce(t *testing.T) {
	c := demo(t).admin()
	values := make([]string, 5000)
	for i := range values {
		values[i] = fmt.Sprint(7_000_000 + i)
	}
	c.ok(replace(subscriber1, "msisdn", values...))
	c.ok(replace(subscriber2, "msisdn", "70000005"))
	equal(t, "entries", c.ok(search("dc=udr", "(msisdn=7*)", "1.1")).dns(), []string{subscriber1, subscriber2})
	equal(t, "pages", c.pages(1, search("dc=udr", "(msisdn=7*)", "1.1")), [][]string{{subscriber1}, {subscriber2}})
}
