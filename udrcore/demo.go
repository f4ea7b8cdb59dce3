package udrcore

import (
	"fmt"
	"maps"
	"slices"

	"github.com/udgate/udgate/schemas"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

var demoSchema = schema.Source{Name: "subscriber.schema", Text: schemas.SubscriberSchema}

// addDemoModel adds the settings that suit the example schema. It leaves the
// caller's map and slices as they are.
func (c *Config) addDemoModel() {
	c.SubscriberClasses = slices.Concat(c.SubscriberClasses, []string{"udrSubscriber"})
	c.UniqueAttributes = slices.Concat(c.UniqueAttributes, []string{"imsi", "msisdn"})
	c.Notifications.ContextAttributes = slices.Concat(c.Notifications.ContextAttributes, []string{"imsi"})
	indexes := map[string][]string{"iccid": {"equality"}, "impi": {"equality"}, "impu": {"equality"}}
	maps.Copy(indexes, c.Indexes)
	c.Indexes = indexes
}

func checkDemoSuffix(m directory.Config) error {
	if dn, err := m.Schema.ParseDN(defaultSuffix); err != nil || !dn.Equal(m.Suffix) {
		return fmt.Errorf("suffix: the demo's subscribers lie under %s; leave the suffix out, or the demo", defaultSuffix)
	}
	return nil
}
