package udrcore

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// Compare writes to w what [Open] would do to the store with config, a line each:
// what it would build, drop, keep or strand, with counts, and why it would refuse.
// Faults counts the refusals. Like [Backup] it changes nothing, and works beside a
// running core.
func Compare(ctx context.Context, config Config, w io.Writer) (Counts, error) {
	model, err := config.check()
	if err != nil {
		return Counts{}, err
	}
	roster, err := config.roster(model.Schema, model.Suffix, "nobody binds")
	if err != nil {
		return Counts{}, err
	}
	wanted, err := config.subscriptions(subscription.Model{Schema: model.Schema, Suffix: model.Suffix}, roster)
	if err != nil {
		return Counts{}, err
	}
	return config.inspect(ctx, "compare", &expectation{
		Definitions: model.Schema.Definitions(), Suffix: config.Suffix, Indexes: model.Indexes, SubscriberClasses: model.SubscriberOIDs(),
		Subscriptions: wanted, Destinations: slices.Collect(roster.Destinations()), Prune: config.Prune, Encrypted: config.EncryptedAttributes,
		HistoryKeep: model.HistoryKeep, HistoryAtLeast: model.HistoryAtLeast,
	}, w)
}

func writeForecast(ctx context.Context, r store.Reader, expected *expectation, w io.Writer) (Counts, error) {
	d, err := expected.directory()
	if err != nil {
		return Counts{}, err
	}
	forecast, err := d.Forecast(ctx, r, expected.Prune)
	if err != nil {
		return Counts{}, err
	}
	if err := cmp.Or(forecastConfigured(r, expected, forecast), forecastDestinations(r, expected, forecast)); err != nil {
		return Counts{}, err
	}
	lines := forecast.Effects
	for _, refusal := range forecast.Refusals {
		lines = append(lines, "refuse to start: "+refusal)
	}
	for _, line := range lines {
		if _, err := fmt.Fprintln(w, line); err != nil {
			return Counts{}, err
		}
	}
	return Counts{Faults: int64(len(forecast.Refusals))}, nil
}

func (e *expectation) directory() (_ *directory.Directory, err error) {
	config := directory.Config{Indexes: e.Indexes, HistoryKeep: e.HistoryKeep, HistoryAtLeast: e.HistoryAtLeast}
	if config.Schema, err = schema.Combine(e.Definitions); err != nil {
		return nil, err
	}
	if config.Sealed, err = access.AttributeTypes(config.Schema, e.Encrypted); err != nil {
		return nil, err
	}
	for _, oid := range e.SubscriberClasses {
		config.SubscriberClasses = append(config.SubscriberClasses, config.Schema.Class(oid))
	}
	config.Suffix, err = config.Schema.ParseDN(e.Suffix)
	return directory.New(config), err
}

func forecastConfigured(r store.Reader, expected *expectation, forecast *directory.Forecast) error {
	plan, err := expected.Subscriptions.Forecast(r, expected.Prune)
	if err != nil {
		return err
	}
	say := func(effect string, all []*subscription.Subscription) {
		for _, s := range all {
			forecast.Effect(effect, fmt.Sprintf("configured subscription of %q to %q", s.Owner, cmp.Or(s.Named.DN, s.Class)))
		}
	}
	say("build the %s", plan.Added)
	say("drop the %s", plan.Ended)
	say("move the %s to another destination", plan.Moved)
	say("keep the %s, or conditions of it, which this configuration lacks", plan.Kept)
	return nil
}

// forecastDestinations counts what waits for the front ends that the configuration lacks.
func forecastDestinations(r store.Reader, expected *expectation, forecast *directory.Forecast) error {
	type stranded struct{ subscriptions, notifications int64 }
	all := map[string]stranded{}
	for stored, err := range r.Subscriptions("") {
		if err != nil {
			return err
		}
		if s, err := subscription.Decode(stored); err == nil {
			all[s.Destination] = stranded{subscriptions: all[s.Destination].subscriptions + 1}
		}
	}
	backlogs, err := r.Backlogs()
	for _, b := range backlogs {
		all[b.Destination] = stranded{all[b.Destination].subscriptions, b.Pending + b.Parked}
	}
	for _, destination := range slices.Sorted(maps.Keys(all)) {
		if !slices.Contains(expected.Destinations, destination) {
			forecast.Effect("strand %q, which has no front end with a notify_url here: subscriptions %d, notifications %d",
				destination, all[destination].subscriptions, all[destination].notifications)
		}
	}
	return err
}
