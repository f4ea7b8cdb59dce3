package notifytemplate

import (
	"time"

	"github.com/udgate/udgate/internal/annexa"
)

// A Sample is a made-up Notify, on which templates are checked and previewed.
type Sample struct {
	Name string
	Message
}

// awkward would be markup in any place of a document, were it not escaped.
const awkward = "<a b='c'>\"&amp;\" ]]> --> ?> {{.}}\r\n\tç\x00\xff]]"

// Samples returns one for each kind of Notify that the core sends.
func Samples() []Sample {
	const root, renamed = "imsi=001010000000001,ou=subscribers,dc=udr", "imsi=001010000000002,ou=subscribers,dc=udr"
	type list = []string
	entry := func(dn, class string, operation annexa.Operation, attributes ...annexa.Attribute) annexa.Object {
		return annexa.Object{DN: dn, ObjectClass: class, Operation: operation, Attributes: attributes}
	}
	subscriber := func(operation annexa.Operation, attributes ...annexa.Attribute) annexa.Object {
		return entry(root, "udrSubscriber", operation, attributes...)
	}
	profile := func(operation annexa.Operation, attributes ...annexa.Attribute) annexa.Object {
		return entry("profile=eps,"+root, "udrEpsProfile", operation, attributes...)
	}
	sample := func(name, service string, objects ...annexa.Object) Sample {
		return Sample{name, Message{MsgID: 17, ServiceName: service, FrontEnd: "hss-1", Queued: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), Objects: objects}}
	}
	imsi := annexa.Attribute{Name: "imsi", Modification: annexa.None, Current: list{"001010000000001"}}
	mme := annexa.Attribute{Name: "mmeHost", Modification: annexa.None, Current: list{"mme1.example.org"}}
	lastIMSI := annexa.Attribute{Name: "imsi", Modification: annexa.Delete, Before: imsi.Current}
	return []Sample{
		sample("modify", "HSS-FE",
			subscriber(annexa.Modify, imsi, annexa.Attribute{Name: "subscriberStatus", Modification: annexa.Replace, Before: list{"active"}, After: list{"barred"}}),
			profile(annexa.None, mme)),
		sample("add", "HSS-FE",
			profile(annexa.Add, annexa.Attribute{Name: "apn", Modification: annexa.Add, After: list{"internet", "ims"}}), subscriber(annexa.None, imsi)),
		sample("delete", "HSS-FE", subscriber(annexa.Delete, lastIMSI), profile(annexa.None, mme)),
		sample("rename", "HSS-FE", subscriber(annexa.Delete, lastIMSI),
			entry(renamed, "udrSubscriber", annexa.Add, annexa.Attribute{Name: "imsi", Modification: annexa.Add, After: list{"001010000000002"}})),
		sample("restated", "HSS-FE",
			profile(annexa.Modify, annexa.Attribute{Name: "qci", Modification: annexa.Replace, After: list{"9"}}), subscriber(annexa.None, imsi)),
		sample("bare", "", entry(root, "", annexa.Delete)),
		sample("awkward", awkward,
			entry("cn="+awkward+","+root, "device", annexa.Modify,
				annexa.Attribute{Name: "description;lang-en", Modification: annexa.Replace, Before: list{awkward, ""}, After: list{"", awkward}},
				annexa.Attribute{Name: "jpegPhoto", Modification: annexa.Add, Binary: true, After: list{"/9gA"}},
				annexa.Attribute{Name: "l", Modification: annexa.Delete, Before: list{awkward}},
				annexa.Attribute{Name: "userPassword", Modification: annexa.Replace, Binary: true}),
			subscriber(annexa.None, annexa.Attribute{Name: "imsi", Modification: annexa.None, Current: list{awkward}})),
	}
}
