package examples_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const lifecycleOutput = `created
  imsi: 001019999999991
  subscriberStatus: active
  sqn: 32
barred
  imsi: 001019999999991
  subscriberStatus: barred
  sqn: 32
not barred again: code (122)
swapped
  imsi: 001019999999992
  subscriberStatus: barred
  sqn: 0
deleted
  noSuchObject (32)
`

// lifecycleState lists every value of every entry that is not in the demo data.
func (d directory) lifecycleState() string {
	found, err := d.search("dc=udr", "(!(objectClass=organizationalUnit))")
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, entry := range found.Entries {
		for _, a := range entry.Attributes {
			if strings.Contains(entry.DN, "9999") && a.Name != "objectClass" && a.Name != "profile" {
				lines = append(lines, fmt.Sprintf("%s %s=%s", entry.DN, a.Name, strings.Join(a.Values, "|")))
			}
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func wholeSubscriber(imsi, status, sqn, keyByte, opcByte string) string {
	const realm, impu = "ims.mnc001.mcc001.3gppnetwork.org", "sip:15550109999@ims.mnc001.mcc001.3gppnetwork.org"
	root := "imsi=" + imsi + ",ou=subscribers,dc=udr"
	var lines []string
	for dn, values := range map[string][]string{
		root:                   {"imsi=" + imsi, "msisdn=15550109999", "subscriberStatus=" + status},
		"profile=auth," + root: {"authKey=" + strings.Repeat(keyByte, 16), "authOpc=" + strings.Repeat(opcByte, 16), "sqn=" + sqn},
		"profile=eps," + root:  {"apn=internet"},
		"profile=ims," + root:  {"impi=" + imsi + "@" + realm, "impu=" + impu},

		"msisdn=15550109999,ou=identities,dc=udr": {"msisdn=15550109999", "aliasedObjectName=" + root},
		"impu=" + impu + ",ou=identities,dc=udr":  {"impu=" + impu, "aliasedObjectName=" + root},
	} {
		for _, value := range values {
			lines = append(lines, dn+" "+value)
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func (l language) testLifecycle(t *testing.T) {
	d := startCore(t)
	front := startTap(t, newGateway(t, d, gateway.Config{}), d.lifecycleState)
	output, err := run(t, append(l.lifecycle, front.url+"/dsml?wsdl", testenv.AdminDN, d.password)...)
	testenv.Must(t, err)
	if diff := cmp.Diff(steps(lifecycleOutput), steps(output)); diff != "" {
		t.Errorf("output (-want +got):\n%s", diff)
	}

	var states []string
	var messages [][]byte
	for _, x := range front.exchanges() {
		states, messages = append(states, x.state), append(messages, x.request, x.response)
	}
	// No request leaves a part of a step behind.
	if diff := cmp.Diff([]string{
		wholeSubscriber("001019999999991", "active", "32", "\x01", "\x02"),
		wholeSubscriber("001019999999991", "barred", "32", "\x01", "\x02"),
		wholeSubscriber("001019999999992", "barred", "0", "\x03", "\x04"),
		"",
	}, slices.Compact(states)); diff != "" {
		t.Errorf("the states of the directory (-want +got):\n%s", diff)
	}
	testenv.RequireValid(t, messages...)
}
