package notifytemplate

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
)

const (
	// A template may write baseBudget bytes, and growth times the size of Annex A's form.
	baseBudget = 1 << 20
	growth     = 16
	// stepCost is charged for each turn of a range and each call of a template, so
	// that one which writes nothing ends too.
	stepCost = 16
	maxDepth = 128
)

var errTooLong = fmt.Errorf("it writes or loops too much: the limit is 1 MiB, and %d times the size of the Notify of Annex A", growth)

// boundedOutput gathers what a template writes, until its budget is spent.
type boundedOutput struct {
	text   []byte
	budget int
}

func (o *boundedOutput) Write(p []byte) (int, error) {
	if len(p) == 1 && p[0] == stepMark {
		o.budget -= stepCost
	} else if o.budget -= len(p); o.budget >= 0 {
		o.text = append(o.text, p...)
	}
	if o.budget < 0 {
		return 0, errTooLong
	}
	return len(p), nil
}

// execute returns a message that is well-formed SOAP, of f's version if it has one yet.
func (f *Format) execute(m Message) ([]byte, soap.Version, error) {
	out := &boundedOutput{budget: baseBudget + growth*len(m.Objects.Append(nil))}
	if err := f.template.Execute(out, newData(m)); err != nil {
		return nil, 0, err
	}
	// A comment or a definition at the top leaves a line break, which may not precede a declaration.
	message, err := placeValues(strings.TrimLeft(string(out.text), " \t\n"))
	if err != nil {
		return nil, 0, err
	}
	version, err := readEnvelope(string(message))
	if err == nil && f.version != soap.NoEnvelope && version != f.version {
		err = errors.New("its Envelope is not always of the same version of SOAP")
	}
	return message, version, err
}

var declaredEncoding = regexp.MustCompile(`^<\?xml\s[^>]*encoding\s*=\s*["']([^"']*)`)

func readEnvelope(message string) (soap.Version, error) {
	if declared := declaredEncoding.FindStringSubmatch(message); declared != nil && !strings.EqualFold(declared[1], "UTF-8") {
		return 0, errors.New("its XML declaration must have the encoding UTF-8, or none")
	}
	r := xmlread.New(message, "utf-8", maxDepth)
	envelope, fault := soap.Open(r, nil)
	switch {
	case fault != nil:
	case envelope.Version == soap.NoEnvelope:
		return 0, errors.New("its output is no SOAP message: the root element must be an Envelope")
	case r.Peek() == nil && r.Err() == nil:
		return 0, errors.New("the Body of its output is empty")
	default:
		for r.Peek() != nil {
			r.Enter()
			r.Skip()
		}
		fault = envelope.Close(r)
	}
	if fault != nil {
		return 0, fmt.Errorf("its output is not well-formed SOAP: %s", fault.Reason)
	}
	return envelope.Version, nil
}
