package compare

import (
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// idleHandlerVariable makes this test binary a server that does nothing, at that address.
const idleHandlerVariable = "COMPARE_IDLE_HANDLER"

// serveIdly reads each request, and answers with the text of standard input.
func serveIdly(addr string) {
	reply, err := io.ReadAll(os.Stdin)
	if err == nil {
		err = http.ListenAndServe(addr, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			w.Header().Set("Content-Type", "application/soap+xml; charset=utf-8")
			_, _ = w.Write(reply)
		}))
	}
	log.Fatal(err)
}

// startIdleHandler has one subscriber, for which it gives the reply that gateway gives.
func startIdleHandler(b *testing.B, gateway server) server {
	p, addr := gateway.population, testenv.FreeAddr(b)
	p.Size = 1
	response, err := dsmltest.New(b, gateway.soap, testenv.AdminDN, testenv.AdminPassword).Send(b.Context(),
		strings.NewReader(dsmltest.Envelope("", dsmltest.Batch("", dsmltest.Read(p.DN(0))))))
	testenv.Must(b, err)
	defer response.Body.Close()
	cmd := exec.Command(os.Args[0])
	cmd.Env, cmd.Stdin = append(os.Environ(), idleHandlerVariable+"="+addr), response.Body
	process := testenv.Start(b, cmd)
	process.WaitForPort(b, addr)
	return server{pid: process.Pid(), soap: "http://" + addr + "/ud", population: p, stop: process.Kill}
}
