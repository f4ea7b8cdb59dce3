package annexa_test

import (
	"fmt"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const (
	condition = `<notificationCondition>add</notificationCondition>`
	requested = `<requestedData DN="dc=udr" objectClass="top">` + condition + `</requestedData>`
	frontEnd  = `<frontEndID>fe</frontEndID>`
	service   = `<serviceName>s</serviceName>`
	entity    = `<originalEntity>e</originalEntity>`
)

func subscription(attributes, content string) string {
	return `<subscription xmlns="http://www.3gpp.org/udc/subscription" ` + attributes + `>` + content + `</subscription>`
}

// sequences returns every way to line up at most n of the parts.
func sequences(n int, parts ...string) []string {
	all := []string{""}
	if n > 0 {
		for _, rest := range sequences(n-1, parts...) {
			for _, first := range parts {
				all = append(all, first+rest)
			}
		}
	}
	return all
}

func subscriptions() (all []string) {
	for _, content := range sequences(4, frontEnd, service, entity, requested) {
		all = append(all, subscription("", content))
	}
	for _, content := range sequences(4, condition, `<notificationCondition>mod<!-- -->ify</notificationCondition>`) {
		all = append(all, subscription("", frontEnd+`<requestedData>`+content+`</requestedData>`))
	}
	whole := subscription(`typeOfSubscription="unsubscribe" typeOfNotification="notifyAnyFE"`, frontEnd+service+entity+requested)
	for _, edit := range [][2]string{
		{"", ""}, {`"unsubscribe"`, `"subscribe"`}, {`"unsubscribe"`, `""`}, {`"unsubscribe"`, `" unsubscribe"`},
		{"notifyAnyFE", "notifySubscribingFE"}, {"notifyAnyFE", "notifyanyfe"}, {"typeOfNotification", "typeofNotification"},
		{">add<", ">none<"}, {">add<", "> add<"}, {">add<", "><"}, {">add<", "><![CDATA[delete]]><"}, {"DN=", "dn="}, {"DN=", "xml:lang="},
		{">fe<", "><"}, {">fe<", "><b/><"}, {"<frontEndID>", `<frontEndID a="">`}, {"<frontEndID>", `<frontEndID xmlns="">`},
		{"<frontEndID>", "text<frontEndID>"}, {"<frontEndID>", "\n <?pi?><frontEndID>"}, {"</subscription>", "<more/></subscription>"},
		{"udc/subscription", "udc/other"},
		{"typeOfS", `xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="a b" typeOfS`},
		{"typeOfS", `xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true" typeOfS`},
	} {
		all = append(all, strings.Replace(whole, edit[0], edit[1], 1))
	}
	for expiry := range strings.SplitSeq(`,2030-01-31,2030-01-31T12:00Z,2030-01-31T12:00:00,2030-01-31t12:00:00z,2030-01-31T12:00:00.Z,`+
		`2030-01-31T12:00:00.1234567891234Z,2030-02-29T00:00:00Z,2032-02-29T00:00:00Z,2100-02-29T00:00:00Z,2030-13-01T00:00:00Z,2030-00-01T00:00:00Z,`+
		`2030-01-00T00:00:00Z,2030-01-31T24:00:00Z,2030-01-31T24:00:01Z,2030-01-31T23:60:00Z,2030-01-31T23:59:60Z,2030-01-31T12:00:00+14:00,`+
		`2030-01-31T12:00:00+14:01,2030-01-31T12:00:00-05:60,2030-01-31T12:00:00+0100,0000-01-01T00:00:00Z,-0001-01-01T00:00:00Z,`+
		`12030-01-31T12:00:00Z,02030-01-31T12:00:00Z,+2030-01-31T12:00:00Z,2030-1-31T12:00:00Z`, ",") {
		all = append(all, subscription(`expiryTime="`+expiry+`"`, frontEnd+requested))
	}
	return all
}

func notifications() (all []string) {
	objects := []string{``, `<object/>`, `<object operation="replace"/>`, `<object operation="none" DN="" objectClass=""/><object operation="add"/>`}
	attributes := []string{`<attribute name="a"/>`, `<attribute modification="add"/>`, `<attribute name="a" modification="modify"/>`}
	for _, values := range sequences(3, `<beforeValue/>`, `<afterValue>a</afterValue>`, `<currentValue>c</currentValue>`) {
		attributes = append(attributes, `<attribute name="a" modification="replace">`+values+`</attribute>`)
	}
	for _, a := range attributes {
		objects = append(objects, `<object operation="modify">`+a+`</object>`)
	}
	for _, o := range objects {
		all = append(all, `<notification xmlns="http://www.3gpp.org/udc/notification">`+o+`</notification>`)
	}
	return all
}

func agreeWithXmllint(t *testing.T, schema string, documents []string, read func(string) *soap.Fault) {
	var raw [][]byte
	for _, document := range documents {
		raw = append(raw, []byte(document))
	}
	for i, verdict := range testenv.Validate(t, schema, raw...) {
		if fault := read(documents[i]); (fault == nil) != (verdict == "") {
			t.Errorf("%s\nthe reader says %v\nxmllint says %q", documents[i], fault, verdict)
		}
	}
}

func subscribeFault(document string) *soap.Fault {
	_, fault := annexa.Read(document, "", annexa.ReadSubscribe)
	return fault
}

func TestTheReadersAgreeWithXmllint(t *testing.T) {
	agreeWithXmllint(t, "subscription.xsd", subscriptions(), subscribeFault)
	agreeWithXmllint(t, "notification.xsd", notifications(), func(document string) *soap.Fault {
		_, fault := annexa.Read(document, "", annexa.ReadNotification)
		return fault
	})
}

func TestTheSubscribeReaderAgreesWithTheStandardsSchema(t *testing.T) {
	agreeWithXmllint(t, testenv.Shared(t, "spec/ud-subscription.xsd"), subscriptions(), subscribeFault)
}

// Release 9 differs in requiring serviceName, which the reader leaves optional.
func TestTheSubscribeReaderAgreesWithTheSchemaOfRelease9(t *testing.T) {
	printed, err := os.ReadFile(testenv.Shared(t, "spec/ud-subscription-release-9.xsd"))
	testenv.Must(t, err)
	// As printed it is no schema: an element that is declared in place has "ref" for "name".
	schema := testenv.File(t, "release-9.xsd", strings.Replace(string(printed), `ref="originalEntity"`, `name="originalEntity"`, 1))
	documents := subscriptions()
	for _, document := range documents {
		if !strings.Contains(document, service) {
			documents = append(documents, strings.Replace(document, frontEnd, frontEnd+service, 1))
		}
	}
	agreeWithXmllint(t, schema, documents, func(document string) *soap.Fault {
		if !strings.Contains(document, service) {
			return &soap.Fault{Reason: "it has no serviceName"}
		}
		return subscribeFault(document)
	})
}

func TestExpiryTimesMeanTheRightMoment(t *testing.T) {
	for text, want := range map[string]string{
		"2030-01-31T12:00:00":         "2030-01-31T12:00:00Z",
		"&#32;2030-01-31T24:00:00Z":   "2030-02-01T00:00:00Z",
		"2030-01-31T12:00:00.5-05:30": "2030-01-31T17:30:00.5Z",
		"2030-01-01T00:00:00+14:00":   "2029-12-31T10:00:00Z",
	} {
		got, fault := annexa.Read(subscription(`expiryTime="`+text+`"`, frontEnd+requested), "", annexa.ReadSubscribe)
		if fault != nil || got.Body.ExpiryTime.Format(time.RFC3339Nano) != want {
			t.Errorf("%q gave %v, %v; want %s", text, got.Body.ExpiryTime, fault, want)
		}
	}
}

func TestAFaultSaysWhereAndCanBeReadBack(t *testing.T) {
	for _, v := range []soap.Version{soap.V11, soap.V12} {
		received, fault := annexa.Read(subscription("", frontEnd+"\n<requestedData/>"), v.ContentType(), annexa.ReadSubscribe)
		answer := httptest.NewRecorder()
		received.Answer(answer, fault.Status(), fault)
		if got := annexa.FaultReason(answer.Body.String(), ""); got != "line 2, <requestedData>: <notificationCondition> is missing" {
			t.Errorf("the reason is %q in %s", got, answer.Body)
		}
	}
}

// FuzzSubscribe checks that whatever is accepted means the same when it is
// written and read again.
func FuzzSubscribe(f *testing.F) {
	for i, document := range subscriptions() {
		if subscribeFault(document) == nil || i%20 == 0 {
			f.Add(fmt.Sprintf(`<Envelope xmlns="%s"><Body>%s</Body></Envelope>`, soap.V12.Namespace(), document))
		}
	}
	f.Fuzz(func(t *testing.T, message string) {
		first, fault := annexa.Read(message, "", annexa.ReadSubscribe)
		if fault != nil {
			return
		}
		if expiry := first.Body.ExpiryTime; expiry != nil && (expiry.Year() < 1 || expiry.Year() > 9999) {
			first.Body.ExpiryTime = nil // which nobody writes
		}
		second, fault := annexa.Read(string(annexa.Request(first.Version, "", 1, &first.Body)), "", annexa.ReadSubscribe)
		if diff := cmp.Diff(first.Body, second.Body); fault != nil || diff != "" {
			t.Fatalf("%v\n%s", fault, diff)
		}
	})
}
