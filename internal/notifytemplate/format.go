package notifytemplate

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"text/template"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/soap"
)

// Settings are a front end's keys notify_soap, notify_template and notify_action.
type Settings struct{ SOAP, Template, Action string }

// A Format is how one front end's Notify is written. It is safe for concurrent use.
type Format struct {
	version  soap.Version
	action   string
	template *template.Template // nil for Annex A
}

var versions = map[string]soap.Version{"": soap.NoEnvelope, "1.1": soap.V11, "1.2": soap.V12}

// New reads the template, if there is one, and tries it on every sample. Its errors
// start with the key at fault.
func New(s Settings) (*Format, error) {
	asked, known := versions[s.SOAP]
	if !known {
		return nil, errors.New("notify_soap: the versions are 1.1 and 1.2")
	}
	f := &Format{version: cmp.Or(asked, soap.V12), action: cmp.Or(s.Action, shipped[s.Template].action)}
	if len(f.action) >= 2 && f.action[0] == '"' && f.action[len(f.action)-1] == '"' {
		f.action = f.action[1 : len(f.action)-1] // as it is written in a header
	}
	if strings.ContainsFunc(f.action, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '\\' }) {
		return nil, errors.New("notify_action: give a URI or a word in ASCII, with no space, quote or backslash")
	}
	if s.Template == "" {
		return f, nil
	}
	if err := f.adopt(s.Template); err != nil {
		return nil, fmt.Errorf("notify_template: %w", err)
	}
	if asked != soap.NoEnvelope && asked != f.version {
		return nil, fmt.Errorf("notify_soap: it is %s, and the Envelope of the template %s is of the other version: leave notify_soap out", s.SOAP, s.Template)
	}
	return f, nil
}

// adopt takes the version from the template's first output, and holds the rest to it.
func (f *Format) adopt(name string) error {
	text, err := Source(name)
	if err != nil {
		return err
	}
	if f.template, err = parseTemplate(name, text); err != nil {
		return err
	}
	f.version = soap.NoEnvelope
	for _, sample := range Samples() {
		if _, f.version, err = f.execute(sample.Message); err != nil {
			return fmt.Errorf("%s, with the sample %q: %w", name, sample.Name, err)
		}
	}
	return nil
}

// Label sets the header fields that go with a message.
func (f *Format) Label(header http.Header) {
	contentType := f.version.ContentType()
	if f.version == soap.V11 {
		header["SOAPAction"] = []string{`"` + f.action + `"`} // SOAP 1.1 §6.1.1
	} else if f.action != "" {
		contentType += `; action="` + f.action + `"` // RFC 3902
	}
	header.Set("Content-Type", contentType)
}

// Write returns a whole SOAP message. Its error holds no value of m, so it may be logged.
func (f *Format) Write(m Message) ([]byte, error) {
	if f.template == nil {
		return annexa.Request(f.version, m.ServiceName, m.MsgID, m.Objects), nil
	}
	message, _, err := f.execute(m)
	if failed, ok := errors.AsType[template.ExecError](err); ok {
		// After the place and the action comes a cause that may quote a value.
		place, _, _ := strings.Cut(failed.Error(), ">: ")
		err = errors.New(place + ">: the action failed")
	}
	return message, err
}
