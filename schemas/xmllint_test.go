package schemas_test

import (
	"runtime"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// A witness notes a fatal failure instead of reporting it.
type witness struct {
	testing.TB
	failed bool
}

func (w *witness) Fatalf(string, ...any) {
	w.failed = true
	runtime.Goexit()
}

// Every package's tests lean on RequireValid, so it must be able to say no.
func TestRequireValidJudgesWholeMessages(t *testing.T) {
	testenv.Program(t, "xmllint")
	const (
		soap11  = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns="urn:oasis:names:tc:DSML:2:0:core">`
		soap12  = `<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope">`
		end     = `</s:Body></s:Envelope>`
		deleted = `<delResponse><resultCode code="0"/></delResponse>`
	)
	testenv.RequireValid(t,
		[]byte(soap11+`<s:Header><h xmlns="relative"/></s:Header><s:Body><batchResponse>`+deleted+`</batchResponse>`+end),
		[]byte(soap11+`<s:Body>`+deleted+end),
		[]byte(soap12+`<s:Body>`+end),
		[]byte(soap12+`<s:Body><s:Fault><s:Code/></s:Fault>`+end),
		[]byte(soap12+`<s:Body><notification xmlns="http://www.3gpp.org/udc/notification"><object operation="add"/></notification>`+end),
		[]byte(`<errorResponse xmlns="urn:oasis:names:tc:DSML:2:0:core"/>`))

	for name, document := range map[string]string{
		"empty":             ``,
		"cut off":           soap11 + `<s:Body>` + deleted,
		"control character": soap11 + "<s:Body><errorResponse><message>\x01</message></errorResponse>" + end,
		"not UTF-8":         soap11 + "<s:Body><errorResponse><message>\xff</message></errorResponse>" + end,
		"undeclared prefix": soap11 + `<s:Header><x:h/></s:Header><s:Body>` + end,
		"no namespace":      soap12 + `<s:Body>` + deleted + end,
		"two in the Body":   soap11 + `<s:Body>` + deleted + deleted + end,
		"no result code":    soap11 + `<s:Body><delResponse/>` + end,
		"no object":         soap12 + `<s:Body><notification xmlns="http://www.3gpp.org/udc/notification"/>` + end,
	} {
		w, done := &witness{TB: t}, make(chan struct{})
		go func() {
			defer close(done)
			testenv.RequireValid(w, []byte(document))
		}()
		if <-done; !w.failed {
			t.Errorf("%s: the document passed", name)
		}
	}
}
