package console

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/activity"
)

// A subscriberRequest is what the Subscribers page posts.
type subscriberRequest struct {
	Plan      string
	ClearKeys bool
	// ID names the subscriber. To find one, it is any text.
	ID string
	// Values has the text of the fields that are to be set.
	Values map[string]string
	// Seen has the fields as the page showed them.
	Seen map[string][]string
}

func (c Config) openDirectory(r *http.Request, planName string, clearKeys bool) (*subscriber.Directory, error) {
	chosen, err := c.Plans().Choose(planName)
	if err != nil {
		return nil, err
	}
	session, err := c.connect(r)
	return &subscriber.Directory{Session: session, Plan: chosen, ClearKeys: clearKeys}, err
}

func (c Config) findSubscriber(w http.ResponseWriter, r *http.Request) {
	var asked subscriberRequest
	if !decode(w, r, &asked) {
		return
	}
	d, err := c.openDirectory(r, asked.Plan, false)
	var roots []string
	if err == nil {
		roots, err = d.Search(r.Context(), asked.ID)
	}
	if err != nil {
		respond(w, nil, err)
		return
	}
	c.respondWith(w, r, d, "", roots...)
}

// A change is one thing that the page can do. It returns the subscriber's root afterwards,
// and what there is to say. s is nil for a subscriber that is to be created.
type change func(ctx context.Context, d *subscriber.Directory, s *shownBefore, values plan.Values) (root, message string, err error)

// shownBefore is a subscriber that the page has shown.
type shownBefore struct {
	id   subscriber.ID
	seen plan.Values
}

// onSubscriber runs a change, logs it, and answers with the subscriber as it is then.
func (c Config) onSubscriber(action string, do change) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var asked subscriberRequest
		if !decode(w, r, &asked) {
			return
		}
		var root, message string
		d, err := c.openDirectory(r, asked.Plan, asked.ClearKeys)
		if err == nil {
			root, message, err = asked.run(r.Context(), d, action != "create", do)
		}
		name, _ := bindName(r)
		c.record(r, action, err, activity.Text("subscriber", asked.ID), activity.Text("dn", root),
			activity.Text("fields", strings.Join(slices.Sorted(maps.Keys(asked.Values)), " ")), zap.String("principal", name))
		switch {
		case err != nil:
			respond(w, nil, err)
		case action == "delete":
			c.respondWith(w, r, d, message)
		default:
			c.respondWith(w, r, d, message, root)
		}
	}
}

func (asked subscriberRequest) run(ctx context.Context, d *subscriber.Directory, exists bool, do change) (root, message string, err error) {
	var arguments []string
	for _, name := range slices.Sorted(maps.Keys(asked.Values)) {
		arguments = append(arguments, name+"="+asked.Values[name])
	}
	values, err := subscriber.ParseValues(d.Plan, arguments)
	if err != nil {
		return "", "", err
	}
	var before *shownBefore
	if exists {
		if before, err = asked.stillShown(ctx, d); err != nil {
			return "", "", err
		}
	}
	return do(ctx, d, before, values)
}

// stillShown makes sure that the ID names the customer whom the page shows. A SIM may have
// passed to another while the page was open.
func (asked subscriberRequest) stillShown(ctx context.Context, d *subscriber.Directory) (*shownBefore, error) {
	id, err := subscriber.ParseID(d.Plan, asked.ID)
	if err != nil {
		return nil, err
	}
	s, err := d.Get(ctx, id)
	if err != nil {
		return nil, err
	}
	before, now := &shownBefore{id: id, seen: plan.Values{}}, d.View(s)
	for _, f := range d.Plan.Fields {
		if _, isKey := now.Keys[f.Name]; isKey {
			continue
		}
		if f.Identity && !slices.Equal(now.Fields[f.Name], asked.Seen[f.Name]) {
			return nil, client.Refuse("this subscriber's %s has changed since it was shown, so nothing was changed: find it again", f.Name)
		}
		before.seen[f] = []string{}
		for _, text := range asked.Seen[f.Name] {
			before.seen[f] = append(before.seen[f], f.Stored(text))
		}
	}
	return before, nil
}

func create(ctx context.Context, d *subscriber.Directory, _ *shownBefore, values plan.Values) (string, string, error) {
	s, err := d.Create(ctx, values)
	if err != nil {
		return "", "", err
	}
	return s.DN(), "Created.", nil
}

func set(ctx context.Context, d *subscriber.Directory, s *shownBefore, values plan.Values) (string, string, error) {
	result, err := d.Set(ctx, s.id, subscriber.Change{Set: values, Seen: s.seen})
	return result.DN, "Saved.", err
}

func swap(ctx context.Context, d *subscriber.Directory, s *shownBefore, values plan.Values) (string, string, error) {
	result, err := d.SwapSIM(ctx, s.id, values, true)
	switch {
	case !result.Changed:
		return result.DN, "The subscriber has this SIM already.", err
	case result.Lacking != nil:
		return result.DN, "Swapped. The new SIM has no " + strings.Join(result.Lacking, " or ") + ", and cannot authenticate until that is set.", err
	}
	return result.DN, "Swapped.", err
}

func remove(ctx context.Context, d *subscriber.Directory, s *shownBefore, _ plan.Values) (string, string, error) {
	deleted, err := d.Delete(ctx, s.id)
	if err != nil {
		return "", "", err
	}
	return slices.Concat(deleted.Entries, deleted.Aliases)[0].DN, "Deleted " + s.id.String() + ", with its aliases.", nil
}
