package interest

// A Table is the interests in one core's configuration. It is read-only.
type Table struct {
	// FrontEnds has every recipient, by destination and then by its ID in lower case.
	FrontEnds map[string]map[string]Interest `json:"front_ends,omitempty"`
	// Subscriptions has the configured ones, by ID.
	Subscriptions map[string]Interest `json:"subscriptions,omitempty"`
}

// Tables are those of the running cores, with this core's first.
type Tables []Table

// OfDestination returns all that any recipient asks of a subscription's notifications.
func (all Tables) OfDestination(destination, subscription string) Interest {
	return all.union(destination, subscription, func(string) bool { return true })
}

// OfFrontEnd returns what one recipient asks of them. It stands in for the recipients
// that only other cores know, since this core may be the one that delivers for those.
func (all Tables) OfFrontEnd(destination, subscription, frontEnd string) Interest {
	return all.union(destination, subscription, func(id string) bool {
		_, known := all[0].FrontEnds[destination][id]
		return id == frontEnd || !known
	})
}

// union lets a subscription's triggers replace its front end's, and adds up their context.
func (all Tables) union(destination, subscription string, counts func(frontEnd string) bool) (sum Interest) {
	everyModify := false
	for _, table := range all {
		configured := table.Subscriptions[subscription]
		sum.Context = append(sum.Context, configured.Context...)
		for id, own := range table.FrontEnds[destination] {
			if !counts(id) {
				continue
			}
			if len(configured.Triggers) > 0 {
				own.Triggers = configured.Triggers
			}
			everyModify = everyModify || len(own.Triggers) == 0
			sum.Triggers, sum.Context = append(sum.Triggers, own.Triggers...), append(sum.Context, own.Context...)
		}
	}
	if everyModify {
		sum.Triggers = nil
	}
	return sum
}
