package history

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// RecordName names the meta record that a store has while it keeps a history. Every core
// and every import goes by it, so that none leaves a gap.
const RecordName = "history"

// Absent is what a client is told of a store that keeps no history.
const Absent = "the UDR keeps no history: set udr.history.keep"

// Settings are a store's. The zero value keeps no history.
type Settings struct {
	Keep time.Duration `json:"keep"`
	// Since is when the history was last turned on, or the subscriber classes changed.
	Since time.Time `json:"since"`
}

// IsOn reports whether r keeps a history.
func IsOn(r store.Reader) (bool, error) {
	text, err := r.Meta(RecordName)
	return text != "", err
}

// ReadSettings returns those of r.
func ReadSettings(r store.Reader) (s Settings, err error) {
	text, err := r.Meta(RecordName)
	if text != "" && json.Unmarshal([]byte(text), &s) != nil {
		return s, fmt.Errorf("the store's record %q is damaged", RecordName)
	}
	return s, err
}

// Revise returns what a start makes of s. wanted is its own udr.history.keep, and others
// the longest of the running cores. A start that has none ends no history unless it prunes.
func (s Settings) Revise(wanted, others time.Duration, prune bool) Settings {
	switch keep := max(wanted, others); {
	case wanted == 0 && !prune:
		return s
	case keep == 0:
		return Settings{}
	case s.Keep == 0:
		return Settings{Keep: keep, Since: time.Now().UTC().Truncate(time.Microsecond)}
	default:
		return Settings{Keep: keep, Since: s.Since}
	}
}

// Save makes s the settings of the store.
func (s Settings) Save(w store.Writer) error {
	if s.Keep == 0 {
		return w.SetMeta(RecordName, "")
	}
	text, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return w.SetMeta(RecordName, string(text))
}

// Start returns the time from which r has every change.
func (s Settings) Start(r store.Reader) (time.Time, error) {
	horizon, err := r.Horizon()
	if horizon.Time.After(s.Since) {
		return horizon.Time, err
	}
	return s.Since, err
}
