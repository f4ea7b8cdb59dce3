package examples_test

import (
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/internal/xmlread"
)

type correlation struct {
	ServiceName string `xml:"urn:headerblock serviceName"`
	MsgID       string `xml:"urn:headerblock msgId"`
	ConnID      string `xml:"urn:headerblock connId"`
}

// acknowledge answers a Subscribe as a UDR does that accepts it.
func acknowledge(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // the tap has it in memory
	envelope, fault := soap.Open(xmlread.New(string(body), "", 128), nil)
	if fault != nil {
		http.Error(w, fault.Reason, http.StatusBadRequest)
		return
	}
	answer := soap.Message{Version: envelope.Version, Echo: envelope.Correlation}
	w.Header().Set("Content-Type", envelope.Version.ContentType())
	_, _ = w.Write(answer.AppendEnd(answer.AppendStart(nil)))
}

func (l language) testSubscribe(t *testing.T) {
	type data struct {
		DN         string   `xml:"DN,attr"`
		Conditions []string `xml:"notificationCondition"`
	}
	type subscribe struct {
		Header   correlation `xml:"Header>CorrelationHeader"`
		FrontEnd string      `xml:"Body>subscription>frontEndID"`
		Data     []data      `xml:"Body>subscription>requestedData"`
	}
	want := subscribe{correlation{MsgID: "1"}, "admin", []data{{"ou=subscribers,dc=udr", []string{"add", "modify", "delete"}}}}

	d := startCore(t)
	for port := range envelopes {
		udr := startTap(t, http.HandlerFunc(acknowledge), d.state)
		front := startGateway(t, d, gateway.Config{SubscribeURL: udr.url})
		output, err := run(t, append(l.subscribe, front.url+"/dsml?wsdl", "admin", d.password, port)...)
		testenv.Must(t, err)
		arrived := udr.exchanges()
		if output != "subscribed\n" || len(arrived) != 1 {
			t.Fatalf("%s: the program printed %q, and %d requests arrived", port, output, len(arrived))
		}
		requireVersion(t, arrived[0], port)
		testenv.RequireValid(t, arrived[0].request)
		var got subscribe
		testenv.Must(t, xml.Unmarshal(arrived[0].request, &got))
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", port, diff)
		}
	}
}

const notify = `<env:Envelope xmlns:env="http://www.w3.org/2003/05/soap-envelope">
  <env:Header>
    <hb:CorrelationHeader xmlns:hb="urn:headerblock" env:mustUnderstand="true">
      <hb:serviceName>hss</hb:serviceName><hb:msgId>9007199254740993</hb:msgId><hb:connId>2</hb:connId>
    </hb:CorrelationHeader>
  </env:Header>
  <env:Body>
    <notification xmlns="http://www.3gpp.org/udc/notification">
      <object DN="imsi=001010000000001,ou=subscribers,dc=udr" operation="modify">
        <attribute name="description" modification="replace">
          <beforeValue>Zürich</beforeValue><afterValue>Київ</afterValue><afterValue>東京</afterValue>
        </attribute>
        <attribute name="msisdn" modification="none"><currentValue>15550100001</currentValue></attribute>
      </object>
    </notification>
  </env:Body>
</env:Envelope>`

func (l language) testReceive(t *testing.T) {
	addr := testenv.FreeAddr(t)
	front := startGateway(t, startCore(t), gateway.Config{
		NotifyTargets: map[string]string{"hss-1": "http://" + addr + "/"},
		NotifyFrom:    gateway.NotifyFrom{Networks: []string{"127.0.0.1/32"}},
	})
	receiver := testenv.Start(t, l.receive(t, front.url+"/dsml?wsdl=notify", addr))
	receiver.WaitForPort(t, addr)

	// A server may listen a moment before it has its endpoint.
	testenv.Eventually(t, "the receiver takes a Notify", func() bool {
		answer, err := http.Post(front.url+"/notify/hss-1", soap.V12.ContentType(), strings.NewReader(notify))
		testenv.Must(t, err)
		testenv.Must(t, answer.Body.Close())
		return answer.StatusCode == http.StatusOK
	})
	sent := front.exchanges()
	last := sent[len(sent)-1]
	testenv.RequireValid(t, last.request, last.response)
	var got struct {
		Header correlation `xml:"Header>CorrelationHeader"`
		Body   struct {
			Content string `xml:",innerxml"`
		}
	}
	testenv.Must(t, xml.Unmarshal(last.response, &got))
	if got.Header != (correlation{"hss", "9007199254740993", "2"}) || got.Body.Content != "" {
		t.Errorf("want the same header and an empty Body, got\n%s", last.response)
	}
	for _, line := range []string{"modify imsi=001010000000001,ou=subscribers,dc=udr", "description: Київ, 東京", "msisdn: 15550100001"} {
		testenv.Eventually(t, fmt.Sprintf("the receiver prints %q", line), func() bool { return strings.Contains(receiver.Output(), line) })
	}
}

// zeep cannot serve Notify, but it can write one for a front end's own tests.
func TestZeepWritesNotifyFromItsWSDL(t *testing.T) {
	testenv.Slow(t)
	const script = `import sys, zeep, lxml.etree
client = zeep.Client(sys.argv[1])
message = client.create_message(client.service, "notification",
    object=[{"DN": "dc=udr", "operation": "add"}], _soapheaders={"correlation": {"msgId": 1}})
print(lxml.etree.tostring(message, encoding="unicode"))`
	python3 := python(t).provision[0]
	output, err := run(t, python3, "-c", script, startGateway(t, startCore(t), gateway.Config{}).url+"/ud?wsdl=notify")
	testenv.Must(t, err)
	testenv.RequireValid(t, []byte(output))
	if !strings.Contains(output, `DN="dc=udr"`) || !strings.Contains(output, "CorrelationHeader") {
		t.Errorf("zeep wrote %s", output)
	}
}
