package notifytemplate

import (
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/annexa"
)

// A Message is one Notify, cut to what its front end may be told.
type Message struct {
	MsgID                 int64
	ServiceName, FrontEnd string
	// Queued is when the change was committed.
	Queued  time.Time
	Objects annexa.Notification
}

// data is what a template is given. Operators' templates rely on its names and on
// those of object and attribute, which docs/reference/notify-templates.md lists.
type data struct {
	MsgID                       int64
	ConnID                      string
	ServiceName, FrontEnd, Time string
	// Objects are Changes and then the entries that are only context.
	Objects, Changes []object
	// Context has each entry with attributes that are context, and only those attributes.
	Context []object
}

type object struct {
	DN, ObjectClass, Operation string
	Attributes                 []attribute
}

type attribute struct {
	Name, Modification     string
	Binary                 bool
	Before, After, Current []string
}

func newData(m Message) *data {
	d := &data{MsgID: m.MsgID, ConnID: annexa.ConnID, ServiceName: m.ServiceName, FrontEnd: m.FrontEnd, Time: m.Queued.UTC().Format(time.RFC3339)}
	for _, o := range m.Objects {
		whole := object{DN: o.DN, ObjectClass: o.ObjectClass, Operation: string(o.Operation)}
		changed, context := whole, whole
		for _, a := range o.Attributes {
			part := &changed
			if a.Modification == annexa.None {
				part = &context
			}
			converted := attribute{a.Name, string(a.Modification), a.Binary, a.Before, a.After, a.Current}
			whole.Attributes, part.Attributes = append(whole.Attributes, converted), append(part.Attributes, converted)
		}
		d.Objects = append(d.Objects, whole)
		if o.Operation != annexa.None {
			d.Changes = append(d.Changes, changed)
		}
		if context.Attributes != nil {
			d.Context = append(d.Context, context)
		}
	}
	return d
}

// Values returns those that an attribute has now in the first object that has any,
// or else those that it had in the first entry that is deleted.
func (d *data) Values(name string) (last []string) {
	for _, o := range d.Objects {
		i := slices.IndexFunc(o.Attributes, func(a attribute) bool { return strings.EqualFold(a.Name, name) })
		if i < 0 {
			continue
		}
		if now := slices.Concat(o.Attributes[i].After, o.Attributes[i].Current); len(now) > 0 {
			return now
		}
		if last == nil && o.Operation == string(annexa.Delete) {
			last = o.Attributes[i].Before
		}
	}
	return last
}

// Value returns the first of [data.Values], or "".
func (d *data) Value(name string) string {
	if values := d.Values(name); len(values) > 0 {
		return values[0]
	}
	return ""
}
