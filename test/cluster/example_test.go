package cluster

import (
	"fmt"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

func msisdn(i int) string { return fmt.Sprintf("99%09d", i) }

// likeTheDemo returns the entries of the demo's first subscriber, with other numbers.
func likeTheDemo(t testing.TB, i int) (adds []ldapwire.Op) {
	_, text, _ := strings.Cut(schemas.DemoData, "# Subscriber 1")
	text, _, _ = strings.Cut("#"+text, "# Subscriber 2")
	text = strings.NewReplacer("001010000000001", fmt.Sprintf("00101%010d", i+1), "15550100001", msisdn(i)).Replace(text)
	for records := ldif.NewReader(strings.NewReader(text)); len(adds) < strings.Count(text, "\ndn:"); {
		record, err := records.Next()
		testenv.Must(t, err)
		adds = append(adds, record.Op)
	}
	return adds
}
