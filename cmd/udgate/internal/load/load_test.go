package load

import (
	"context"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore"
)

// demo runs all in this process, where the race detector sees the load's goroutines.
func demo(t *testing.T) *subscriber.Directory {
	core, err := udrcore.Open(t.Context(), udrcore.Config{Data: t.TempDir(), Demo: true, AdminPassword: testenv.AdminPassword})
	testenv.Must(t, err)
	listener := testenv.Listen(t)
	go func() { _ = core.ServeLDAP(listener) }()
	t.Cleanup(func() { testenv.Must(t, core.Shutdown(context.Background())) })
	var config gateway.Config
	config.Pool.Upstreams = []string{"ldap://" + listener.Addr().String()}
	g, err := gateway.New(config)
	testenv.Must(t, err)
	t.Cleanup(g.Close)
	server := httptest.NewServer(g)
	t.Cleanup(server.Close)
	session, err := client.Connect(t.Context(), client.Endpoint{HTTP: server.Client(), URL: server.URL + "/dsml", Name: "admin", Password: testenv.AdminPassword})
	testenv.Must(t, err)
	plans, err := plan.Load("")
	testenv.Must(t, err)
	return &subscriber.Directory{Session: session, Plan: plans.Plans[0]}
}

func TestFailuresAreReportedInTheFilesOrder(t *testing.T) {
	file, want := "imsi,msisdn\n", ""
	for i := range 150 { // every third row has the number of the one before it
		file += fmt.Sprintf("0010110%08d,1556%07d\n", i, i-i%3/2)
		if i%3 == 2 {
			want += fmt.Sprintf("row %d ", i+2)
		}
	}
	d := demo(t)
	for _, c := range []struct {
		options Options
		want    Summary
	}{
		{Options{DryRun: true, Update: true}, Summary{Added: 100, Failed: 50, DryRun: true}},
		{Options{Continue: true, Parallel: 4}, Summary{Added: 100, Failed: 50}},
		{Options{Continue: true, Update: true}, Summary{Skipped: 100, Failed: 50}},
	} {
		got := ""
		c.options.Failure = func(text string) {
			where, _, _ := strings.Cut(text, ":")
			got += where + " "
		}
		summary, err := File(t.Context(), d, strings.NewReader(file), 0, c.options)
		if err != nil || summary != c.want || got != want {
			t.Errorf("got %v, %v, with failures in %s; want %v", summary, err, got, c.want)
		}
	}
}
