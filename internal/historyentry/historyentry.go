// Package historyentry is the form in which the core shows its history over LDAP: one
// entry below cn=history for each change of an entry. docs/reference/history.md
// describes it. The core writes that form, and the commands read it.
package historyentry

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// DN names the entry that the changes lie below.
const DN = "cn=history"

// The attributes of cn=history.
const (
	// AttrStart is the time from which the history has every change.
	AttrStart = "udgateHistoryStart"
	// AttrKeep is udr.history.keep, in seconds.
	AttrKeep = "udgateHistoryKeep"
)

// The attributes of a change. A filter on AttrSubscriber, AttrFormerValue or AttrCommit
// reads only the changes that it finds.
const (
	AttrID            = "udgateChangeID"
	AttrCommit        = "udgateCommit"
	AttrTime          = "udgateTime"
	AttrOperation     = "udgateOperation"
	AttrDN            = "udgateDN"
	AttrFormerDN      = "udgateFormerDN"
	AttrEntry         = "udgateEntry"
	AttrSubscriber    = "udgateSubscriber"
	AttrAuthor        = "udgateAuthor"
	AttrProxy         = "udgateProxy"
	AttrCorrelationID = "udgateCorrelationID"
	AttrBefore        = "udgateBefore"
	AttrAfter         = "udgateAfter"
	AttrFormerValue   = "udgateFormerValue"
	AttrWithheld      = "udgateWithheld"
)

// TimeLayout is that of the times, which are in UTC.
const TimeLayout = "20060102150405.000000Z"

// An Operation is what a commit did to an entry.
type Operation string

// The operations.
const (
	Add    Operation = "add"
	Modify Operation = "modify"
	// Rename is also what happens to each entry below one that is renamed or moved.
	Rename Operation = "rename"
	Delete Operation = "delete"
	// Join and Leave are like Add and Delete, for an entry that exists both before and
	// after: it has passed to or from the subscriber, or into or out of the reader's view.
	Join  Operation = "join"
	Leave Operation = "leave"
	// Erase says that the subscriber's earlier changes were erased. It names no entry.
	Erase Operation = "erase"
)

// A Change is what one commit did to one entry, as far as its reader may see.
type Change struct {
	// Commit is the same for the changes of one transaction, and rises with each commit
	// of a subscriber. Part tells those changes apart.
	Commit int64
	Part   int
	Time   time.Time

	Operation Operation
	// DN is the entry's last name in the commit. FormerDN is set for a Rename.
	DN, FormerDN string
	// Entry is its entryUUID, and Subscriber that of its subscriber's root entry, or "".
	Entry, Subscriber string

	// Author is the DN that the change was made as, and Proxy that of the front end which
	// acted for it, if any. A reader that may not read modifiersName gets neither.
	Author, Proxy string
	CorrelationID string

	// Before and After have all values of the user attributes that differ.
	Before, After []ldapwire.Attribute
	// FormerValues are the values of indexed attributes that the entry lost, each as an RDN.
	FormerValues []string
	// Withheld names the encrypted attributes of which a clear value is left out.
	Withheld []string
}

// ID is the value of the change's RDN.
func (c *Change) ID() string { return fmt.Sprint(c.Commit, ".", c.Part) }

// Name returns the DN of the change's own entry.
func (c *Change) Name() string { return AttrID + "=" + c.ID() + "," + DN }

// texts pairs the single-valued fields with their attributes.
func (c *Change) texts() []text {
	return []text{
		{AttrOperation, (*string)(&c.Operation)}, {AttrDN, &c.DN}, {AttrFormerDN, &c.FormerDN}, {AttrEntry, &c.Entry},
		{AttrSubscriber, &c.Subscriber}, {AttrAuthor, &c.Author}, {AttrProxy, &c.Proxy}, {AttrCorrelationID, &c.CorrelationID},
	}
}

type text struct {
	attribute string
	field     *string
}

// Attributes returns those of the change's own entry.
func (c *Change) Attributes() (all []ldapwire.Attribute) {
	add := func(name string, values ...string) {
		if len(values) > 0 && values[0] != "" {
			all = append(all, ldapwire.Attribute{Type: name, Values: values})
		}
	}
	add("objectClass", "udgateChange")
	add(AttrID, c.ID())
	add(AttrCommit, strconv.FormatInt(c.Commit, 10))
	add(AttrTime, c.Time.UTC().Format(TimeLayout))
	for _, t := range c.texts() {
		add(t.attribute, *t.field)
	}
	add(AttrBefore, lines(c.Before)...)
	add(AttrAfter, lines(c.After)...)
	add(AttrFormerValue, c.FormerValues...)
	add(AttrWithheld, c.Withheld...)
	return all
}

// separator stands between an attribute's name and a value. No name has a colon.
const separator = ": "

func lines(attributes []ldapwire.Attribute) (all []string) {
	for _, a := range attributes {
		for _, value := range a.Values {
			all = append(all, a.Type+separator+value)
		}
	}
	return all
}

// Parse reads the attributes of a change's entry.
func Parse(attributes []ldapwire.Attribute) (c Change, err error) {
	first := func(name string) string { return append(slices.Clip(ldapattr.Values(attributes, name)), "")[0] }
	var ok bool
	if c.Commit, c.Part, ok = ParseID(first(AttrID)); !ok {
		return c, fmt.Errorf("an entry of the history has the %s %q", AttrID, first(AttrID))
	}
	if c.Time, err = time.Parse(TimeLayout, first(AttrTime)); err != nil {
		return c, fmt.Errorf("the change %s has the %s %q", c.ID(), AttrTime, first(AttrTime))
	}
	for _, t := range c.texts() {
		*t.field = first(t.attribute)
	}
	c.Before, c.After = fromLines(ldapattr.Values(attributes, AttrBefore)), fromLines(ldapattr.Values(attributes, AttrAfter))
	c.FormerValues, c.Withheld = ldapattr.Values(attributes, AttrFormerValue), ldapattr.Values(attributes, AttrWithheld)
	return c, nil
}

// ParseID reads what [Change.ID] returns.
func ParseID(id string) (commit int64, part int, ok bool) {
	left, right, _ := strings.Cut(id, ".")
	commit, commitErr := strconv.ParseInt(left, 10, 64)
	part, partErr := strconv.Atoi(right)
	return commit, part, commitErr == nil && partErr == nil
}

func fromLines(lines []string) (attributes []ldapwire.Attribute) {
	for _, line := range lines {
		name, value, _ := strings.Cut(line, separator)
		if last := len(attributes) - 1; last >= 0 && attributes[last].Type == name {
			attributes[last].Values = append(attributes[last].Values, value)
		} else {
			attributes = append(attributes, ldapwire.Attribute{Type: name, Values: []string{value}})
		}
	}
	return attributes
}
