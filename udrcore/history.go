package udrcore

import "time"

// demoKeep is how long the demo keeps its history.
const demoKeep = 7 * 24 * time.Hour

// History says how much of the past the store holds.
type History struct {
	// Keep is how long each change is kept. By default none is recorded, unless the
	// store has a history already, which only [Config.Prune] ends. With
	// [Config.Demo] the default is seven days.
	Keep time.Duration `yaml:"keep"`
}

func (h *History) fillDefaults(demo bool) error {
	if demo {
		return fill("history.keep", &h.Keep, demoKeep)
	}
	return fill("history.keep", &h.Keep, 0)
}
