package annexa

import (
	"time"

	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

const subscriptionNamespace = "http://www.3gpp.org/udc/subscription"

// Subscribe is the body of a Subscribe request (A.1). Its zero values are the
// defaults: subscribe, notifySubscribingFE, and no end.
type Subscribe struct {
	FrontEndID, ServiceName, OriginalEntity string

	Unsubscribe bool
	NotifyAnyFE bool
	ExpiryTime  *time.Time
	Requested   []RequestedData
}

// RequestedData says which entries to watch, and for which operations.
type RequestedData struct {
	DN, ObjectClass string
	Conditions      []Operation
}

// ReadSubscribe reads r's next child. A fault in it is r's error.
func ReadSubscribe(r *xmlread.Reader) Subscribe {
	d := decoder{r, subscriptionNamespace}
	s := readSubscribeAttributes(d)
	s.FrontEndID = d.text("frontEndID")
	s.ServiceName = d.optionalText("serviceName")
	s.OriginalEntity = d.optionalText("originalEntity")
	for len(s.Requested) == 0 || d.at("requestedData") {
		s.Requested = append(s.Requested, readRequestedData(d))
	}
	d.Leave()
	return s
}

func readSubscribeAttributes(d decoder) (s Subscribe) {
	e := d.enter("subscription", "typeOfSubscription", "typeOfNotification", "expiryTime")
	if value, ok := e.Attr("", "typeOfSubscription"); ok {
		s.Unsubscribe = oneOf(d, e, "typeOfSubscription", value, "subscribe", "unsubscribe") == "unsubscribe"
	}
	if value, ok := e.Attr("", "typeOfNotification"); ok {
		s.NotifyAnyFE = oneOf(d, e, "typeOfNotification", value, "notifySubscribingFE", "notifyAnyFE") == "notifyAnyFE"
	}
	if value, ok := e.Attr("", "expiryTime"); ok {
		expiry, valid := parseDateTime(value)
		if !valid {
			d.Failf(e, "expiryTime is %q, and must be a date and time such as 2030-01-31T12:00:00Z", xmlread.Clip(value))
		}
		s.ExpiryTime = &expiry
	}
	return s
}

func readRequestedData(d decoder) RequestedData {
	const mostConditions = 3
	e := d.enter("requestedData", "DN", "objectClass")
	data := RequestedData{DN: attribute(e, "DN"), ObjectClass: attribute(e, "objectClass")}
	for len(data.Conditions) == 0 || len(data.Conditions) < mostConditions && d.at("notificationCondition") {
		condition := d.enter("notificationCondition")
		data.Conditions = append(data.Conditions, oneOf(d, condition, "the condition", d.Text(), Add, Modify, Delete))
	}
	d.Leave()
	return data
}

// Append appends s as an element.
func (s *Subscribe) Append(dst []byte) []byte {
	dst = xmlwrite.Attr(xmlwrite.Start(dst, "subscription"), "xmlns", subscriptionNamespace)
	if s.Unsubscribe {
		dst = xmlwrite.Attr(dst, "typeOfSubscription", "unsubscribe")
	}
	if s.NotifyAnyFE {
		dst = xmlwrite.Attr(dst, "typeOfNotification", "notifyAnyFE")
	}
	if s.ExpiryTime != nil {
		dst = xmlwrite.Attr(dst, "expiryTime", s.ExpiryTime.UTC().Format(time.RFC3339Nano))
	}
	dst = xmlwrite.Element(append(dst, '>'), "frontEndID", s.FrontEndID)
	dst = optionalElement(dst, "serviceName", s.ServiceName)
	dst = optionalElement(dst, "originalEntity", s.OriginalEntity)
	for _, data := range s.Requested {
		dst = append(startAbout(dst, "requestedData", data.DN, data.ObjectClass), '>')
		dst = xmlwrite.End(elements(dst, "notificationCondition", data.Conditions), "requestedData")
	}
	return xmlwrite.End(dst, "subscription")
}

// startAbout starts an element that names entries.
func startAbout(dst []byte, name, dn, objectClass string) []byte {
	dst = xmlwrite.Start(dst, name)
	if dn != "" {
		dst = xmlwrite.Attr(dst, "DN", dn)
	}
	if objectClass != "" {
		dst = xmlwrite.Attr(dst, "objectClass", objectClass)
	}
	return dst
}

func optionalElement(dst []byte, name, text string) []byte {
	if text == "" {
		return dst
	}
	return xmlwrite.Element(dst, name, text)
}

func elements[T ~string](dst []byte, name string, texts []T) []byte {
	for _, text := range texts {
		dst = xmlwrite.Element(dst, name, string(text))
	}
	return dst
}
