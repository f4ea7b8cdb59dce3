package examples_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// envelopes gives the SOAP namespace of each port in the WSDL.
var envelopes = map[string]string{
	"Soap11": "http://schemas.xmlsoap.org/soap/envelope/",
	"Soap12": "http://www.w3.org/2003/05/soap-envelope",
}

func TestGeneratedClients(t *testing.T) {
	testenv.Slow(t)
	for name, prepare := range map[string]func(*testing.T) language{
		"python": python, "java": java, "php": php, "mono": mono, "gsoap": gsoap, "axis": axis,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := prepare(t)
			if l.basic {
				t.Run("provisions the core in SOAP 1.1", func(t *testing.T) { l.testProvision(t, startCore(t), "Soap11", false) })
			} else {
				t.Run("provisions the core in SOAP 1.2", func(t *testing.T) { l.testProvision(t, startCore(t), "Soap12", true) })
			}
			// Not atomically: a transaction can crash slapd 2.5.13.
			t.Run("provisions slapd in SOAP 1.1", func(t *testing.T) { l.testProvision(t, startSlapd(t), "Soap11", false) })
			t.Run("meets HTTP errors", l.testHTTPErrors)
			if l.mtom {
				t.Run("sends MTOM", l.testMTOM)
			}
			if l.lifecycle != nil {
				t.Run("takes a subscriber through its life", l.testLifecycle)
			}
			if l.subscribe != nil {
				t.Run("subscribes", l.testSubscribe)
			}
			if l.receive != nil {
				t.Run("receives Notify", l.testReceive)
			}
		})
	}
}

const provisionOutput = `created
  description: Zürich  & 東京
  sqn: 32
  authKey: 00112233445566778899aabbccddeeff
updated
  description: Київ
  sqn: 33
  authKey: 00112233445566778899aabbccddeeff
deleted
  noSuchObject (32)
`

func (l language) testProvision(t *testing.T, d directory, port string, atomic bool) {
	program := l.provision
	if atomic {
		program = append([]string{"env", "ATOMIC=1"}, program...)
	}
	front := startGateway(t, d, gateway.Config{})
	output, err := run(t, append(program, front.url+"/dsml?wsdl", testenv.AdminDN, d.password, port)...)
	testenv.Must(t, err)
	// LDAP leaves the order of an entry's attributes to the server.
	if diff := cmp.Diff(steps(provisionOutput), steps(output)); diff != "" {
		t.Errorf("output (-want +got):\n%s", diff)
	}

	var states []string
	var messages [][]byte
	for i, x := range front.exchanges() {
		states = append(states, x.state)
		// increment is the gateway's addition to the schema.
		messages = append(messages, bytes.ReplaceAll(x.request, []byte(`"increment"`), []byte(`"add"`)), x.response)
		requireVersion(t, x, port)
		if want := atomic && i == 0; bytes.Contains(x.request, []byte("Atomic")) != want {
			t.Errorf("request %d: want Atomic %t, got\n%s", i, want, x.request)
		}
	}
	const key = "authKey=\x00\x11\x22\x33\x44\x55\x66\x77\x88\x99\xaa\xbb\xcc\xdd\xee\xff"
	created := fmt.Sprintf("%q", []string{key, "description=Zürich  & 東京", "sqn=32"})
	updated := fmt.Sprintf("%q", []string{key, "description=Київ", "sqn=33"})
	want := []string{created, created, updated, updated, "absent", "absent"}
	if l.basic { // each step takes two requests
		const before, after = "description=Zürich  & 東京", "description=Київ"
		for i, halfway := range [][]string{{before}, {key, after, "sqn=32"}, {after}} {
			want = slices.Insert(want, 3*i, fmt.Sprintf("%q", halfway))
		}
	}
	if diff := cmp.Diff(want, states); diff != "" {
		t.Errorf("the directory after each request (-want +got):\n%s", diff)
	}
	testenv.RequireValid(t, messages...)
}

func (l language) testMTOM(t *testing.T) {
	d := startCore(t)
	front := startGateway(t, d, gateway.Config{})
	output, err := run(t, slices.Concat([]string{"env", "MTOM=1"}, l.provision, []string{front.url + "/dsml?wsdl", testenv.AdminDN, d.password})...)
	testenv.Must(t, err)
	if diff := cmp.Diff(steps(provisionOutput), steps(output)); diff != "" {
		t.Errorf("output (-want +got):\n%s", diff)
	}
	if first := front.exchanges()[0].request; !bytes.Contains(first, []byte("Include")) {
		t.Errorf("the key is in no part of its own:\n%s", first)
	}
}

// steps groups each indented line under its heading, in sorted order.
func steps(output string) [][]string {
	var groups [][]string
	for step := range strings.SplitSeq(strings.ReplaceAll(output, "\n  ", "\t"), "\n") {
		lines := strings.Split(step, "\t")
		slices.Sort(lines[1:])
		groups = append(groups, lines)
	}
	return groups
}

func requireVersion(t *testing.T, x exchange, port string) {
	t.Helper()
	for _, message := range [][]byte{x.request, x.response} {
		if !bytes.Contains(message, []byte(envelopes[port])) {
			t.Fatalf("this is not in the SOAP version of the port %s:\n%s", port, message)
		}
	}
}

// The docs send generated clients to /dsml because of what they make of a status.
func (l language) testHTTPErrors(t *testing.T) {
	d := startCore(t)
	front := startGateway(t, d, gateway.Config{})

	output, err := run(t, append(l.provision, front.url+"/dsml?wsdl", testenv.AdminDN, "wrong")...)
	if err == nil || !strings.Contains(err.Error(), l.unauthorized) || strings.Contains(output, "created") {
		t.Errorf("with a wrong password: want %q, got %v", l.unauthorized, err)
	}
	output, err = run(t, append(l.provision, front.url+"/ud?wsdl", testenv.AdminDN, d.password)...)
	if l.notFound == "" {
		if err != nil || !strings.HasSuffix(output, "noSuchObject (32)\n") {
			t.Errorf("on /ud: want the result code, got %v\n%s", err, output)
		}
	} else if err == nil || !strings.Contains(err.Error(), l.notFound) || !strings.Contains(output, "deleted") {
		t.Errorf("on /ud: want %q after the delete, got %v", l.notFound, err)
	}
}
