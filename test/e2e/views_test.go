package e2e

import (
	"fmt"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func bySurname(t *testing.T, search string) string {
	key := tlv(0x04, "sn")
	if runsOn(t, core, slapd, apacheDS) { // whose sn has no ordering rule of its own
		key += tlv(0x80, "2.5.13.3")
	}
	return dt.Controlled(ldapext.OIDSortRequest, []byte(tlv(0x30, tlv(0x30, key))), search)
}

// view asks for the one entry at an offset, by surname.
func view(t *testing.T, search string, offset byte, contextID string) string {
	const zero = "\x02\x01\x00"
	fields := zero + zero + tlv(0xa0, tlv(0x02, string([]byte{offset})), zero)
	if contextID != "" {
		fields += tlv(0x04, contextID)
	}
	return bySurname(t, dt.Controlled(ldapext.OIDListView, []byte(tlv(0x30, fields)), search))
}

// contextOf returns a view's context ID, or "" if the server gives none.
func contextOf(t *testing.T, got dt.Reply) string {
	value, err := ber.DecodePacketErr(controlValue(t, got.Responses[0].Controls, "2.16.840.1.113730.3.4.10"))
	testenv.Must(t, err)
	if len(value.Children) < 4 {
		return ""
	}
	return value.Children[3].Data.String()
}

// Twelve are more than the gateway keeps, and more than slapd would.
func TestInterleavedViewsEachGetTheirOwnEntries(t *testing.T) {
	on(t, having(t, listViews), func(t *testing.T, c dt.Client) {
		var searches []string
		for i := range 12 {
			group := fmt.Sprintf("%02d", i)
			c.Do(surnamed(group+"a", group+"1"), surnamed(group+"b", group+"2")).Want(t, 200, "success", "success")
			searches = append(searches, dt.Search(people, "singleLevel", `<substrings name="sn"><initial>`+group+`</initial></substrings>`, "sn"))
		}
		for _, views := range []int{2, 12} {
			contexts := make([]string, views)
			for _, offset := range []byte{1, 2, 1} {
				for i := range contexts {
					got := c.Do(view(t, searches[i], offset, contexts[i])).Want(t, 200, "success")
					same(t, []string{fmt.Sprintf("%02d%d", i, offset)}, got.Values("sn"))
					contexts[i] = contextOf(t, got)
				}
			}
		}
		same(t, 24, len(c.As(readerDN, password).Do(bySurname(t, withSurname)).Want(t, 200, "success").Values("sn")))
	})
}

func TestViewsGiveWayWhenSlapdHasNoRoomToSort(t *testing.T) {
	t.Run(slapd.name, func(t *testing.T) {
		options := slapdOptions()
		options.Global += "\nmoduleload sssvlv"
		options.Database += "\noverlay sssvlv\nsssvlv-max 1"
		c := front(t, &testenv.Directory{URL: testenv.StartSlapd(t, options).URL})
		c.Do(surnamed("a", "2"), surnamed("b", "1")).Want(t, 200, "success", "success")
		first := contextOf(t, c.Do(view(t, withSurname, 1, "")).Want(t, 200, "success"))
		c.Do(view(t, withSurname, 1, "")).Want(t, 200, "success")
		same(t, []string{"1", "2"}, c.As(readerDN, password).Do(bySurname(t, withSurname)).Want(t, 200, "success").Values("sn"))
		same(t, []string{"2"}, c.Do(view(t, withSurname, 2, first)).Want(t, 200, "success").Values("sn"))
	})
}
