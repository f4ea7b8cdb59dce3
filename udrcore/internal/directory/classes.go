package directory

import (
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// classesRecord names the meta record of the subscriber classes.
const classesRecord = "subscriber-classes"

// halfDone ends the record of classes that not every entry reflects yet.
const halfDone = " in part"

// subscriberClasses are those that make an entry the root of a subscriber.
type subscriberClasses struct {
	oids []string // in order
	// settled is false until every entry's subscriber has been worked out by them.
	settled bool
}

func readClasses(r store.Reader) (subscriberClasses, error) {
	text, err := r.Meta(classesRecord)
	list, unsettled := strings.CutSuffix(text, halfDone)
	return subscriberClasses{strings.Fields(strings.Trim(list, "()")), text != "" && !unsettled}, err
}

func (c subscriberClasses) String() string {
	text := "(" + strings.Join(c.oids, " ") + ")"
	if !c.settled {
		text += halfDone
	}
	return text
}

func (c subscriberClasses) includeAny(oids []string) bool {
	return slices.ContainsFunc(oids, func(oid string) bool { return slices.Contains(c.oids, oid) })
}

// SubscriberOIDs returns those of the configured subscriber classes, in order.
func (c Config) SubscriberOIDs() (oids []string) {
	for _, class := range c.SubscriberClasses {
		oids = append(oids, class.OID)
	}
	slices.Sort(oids)
	return slices.Compact(oids)
}

// reassignAll works out every entry's subscriber again, unless the classes are settled.
func (d *Directory) reassignAll(ctx context.Context) error {
	var begunWith []string
	for after := ""; ; {
		var last string
		var classes subscriberClasses
		err := d.commit(ctx, nil, nil, func(c *commit) (err error) {
			last = ""
			if classes, err = readClasses(c.from); err != nil || classes.settled {
				return err
			}
			from := after
			if !slices.Equal(classes.oids, begunWith) { // another start has changed them meanwhile
				from = ""
			}
			if last, err = c.reassignSome(from); err != nil || last != "" {
				return err
			}
			return c.to.SetMeta(classesRecord, subscriberClasses{classes.oids, true}.String())
		})
		if err != nil || last == "" {
			return err
		}
		after, begunWith = last, classes.oids
	}
}

// reassignSome returns the key of the last entry that it did, or "" at the end.
func (c *commit) reassignSome(after string) (string, error) {
	done := 0
	for listed, err := range c.from.Subtree("", after) {
		if err != nil {
			return "", err
		}
		e, err := c.from.Get(listed.Key) // an alias may have been done since the scan began
		if err == nil {
			err = c.reassign(e)
		}
		if done++; err != nil || done == chunk {
			return listed.Key, err
		}
	}
	return "", nil
}
