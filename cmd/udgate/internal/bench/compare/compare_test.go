package compare

import (
	"testing"

	"github.com/udgate/udgate/cmd/udgate/internal/bench"
)

// Each benchmark does its work once, whatever b.N is: run them with -benchtime 1x.

func BenchmarkGateway(b *testing.B) {
	slapd := startSlapd(b, population(*subscribers))
	gateway := startGateway(b, slapd)
	through := &side{name: "SOAP, gateway, slapd (CPU: gateway, slapd)", target: gateway.at(gateway.soap), watched: []server{gateway, slapd}}

	heading("Query by DN, gateway in front of slapd")
	direct := &side{name: "go-ldap, slapd", target: slapd.at(slapd.ldap), watched: []server{slapd}}
	idle := startIdleHandler(b, gateway)
	bare := &side{name: "net/http, a fixed reply", target: idle.at(idle.soap), watched: []server{idle}}
	interleave(b, bench.Query, through, direct, bare)
	atLeast(1, through, direct)
	atMost("the gateway's CPU against slapd's", through.cpu[0].Seconds()/through.cpu[1].Seconds(), 1, "x")
	atMost("the gateway's CPU against a handler's that does nothing", through.cpuOfEach(0)/bare.cpuOfEach(0), 2.2, "x")

	heading("The same, with `udgate bench` as a process of its own")
	apart := func(s *side) *side { return &side{name: s.name, target: s.target, watched: s.watched, apart: true} }
	throughApart, directApart := apart(through), apart(direct)
	interleave(b, bench.Query, throughApart, directApart)
	atLeast(1, throughApart, directApart)

	heading("Batch of 100 updates")
	interleave(b, bench.Batch, through)
	atMost("the gateway's CPU against slapd's", through.cpu[0].Seconds()/through.cpu[1].Seconds(), 0.25, "x")
}

func BenchmarkCore(b *testing.B) {
	slapd := startSlapd(b, population(*subscribers))
	serve, gateway := startServe(b, slapd.population, ""), startGateway(b, slapd)
	soap := &side{name: "SOAP, udgate serve", target: serve.at(serve.soap), watched: []server{serve}}
	through := &side{name: "SOAP, gateway, slapd", target: gateway.at(gateway.soap), watched: []server{gateway, slapd}}
	core := &side{name: "go-ldap, udgate serve", target: serve.at(serve.ldap), watched: []server{serve}}
	direct := &side{name: "go-ldap, slapd", target: slapd.at(slapd.ldap), watched: []server{slapd}}
	for _, c := range []struct {
		title      string
		workload   bench.Workload
		own, other *side
		target     float64
	}{
		{"Query over SOAP", bench.Query, soap, through, 1.5},
		{"Query by DN, over LDAP", bench.Query, core, direct, 1},
		{"Query by indexed identity, over LDAP", bench.QueryIdentity, core, direct, 1},
		{"Durable update over SOAP", bench.Update, soap, through, 3},
	} {
		heading("%s", c.title)
		interleave(b, c.workload, c.own, c.other)
		atLeast(c.target, c.own, c.other)
	}
}
