package ldif

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/ldapwire"
)

func TestValuesAreGatheredHoweverManyAttributesLieBetween(t *testing.T) {
	const count = 2 * fewAttributes
	text := "dn: cn=a\n"
	for _, line := range []string{"a%d: first\n", "A%d: second\n"} {
		for i := range count {
			text += fmt.Sprintf(line, i)
		}
	}
	record, err := NewReader(strings.NewReader(text)).Next()
	if err != nil {
		t.Fatal(err)
	}
	got := record.Op.(*ldapwire.AddRequest).Attributes
	if len(got) != count || slices.ContainsFunc(got, func(a ldapwire.Attribute) bool { return !slices.Equal(a.Values, []string{"first", "second"}) }) {
		t.Errorf("got %v", got)
	}
}
