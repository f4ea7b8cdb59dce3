package embedded

// mostRecalled bounds each map of a recollection.
const mostRecalled = 4096

// A recollection is what the committer knows without reading, from one batch to the next.
// Nearly every update asks the same few questions, and the committer serves one at a time.
type recollection struct {
	// small has meta records and counters, as the batch at hand leaves them.
	small map[smallKey]string
	// vacant has topics that have no subscription.
	vacant map[string]bool
}

type smallKey struct {
	space byte
	name  string
}

func newRecollection() *recollection {
	return &recollection{small: map[smallKey]string{}, vacant: map[string]bool{}}
}

// forget follows the undoing of writes.
func (c *recollection) forget() {
	clear(c.small)
	clear(c.vacant)
}

func (c *recollection) makeRoom() {
	if max(len(c.small), len(c.vacant)) >= mostRecalled {
		c.forget()
	}
}

func (c *recollection) keep(key smallKey, value string) {
	c.makeRoom()
	c.small[key] = value
}

// small returns a meta record or a counter, or "".
func (r *reader) small(space byte, name string) (string, error) {
	if r.recalled == nil {
		return get(r.from, spaceKey(space, name))
	}
	if value, known := r.recalled.small[smallKey{space, name}]; known {
		return value, nil
	}
	value, err := get(r.from, spaceKey(space, name))
	if err == nil {
		r.recalled.keep(smallKey{space, name}, value)
	}
	return value, err
}

// setSmall writes a meta record or a counter. The empty value removes it.
func (w *writer) setSmall(space byte, name, value string) error {
	w.recalled.keep(smallKey{space, name}, value)
	if value == "" {
		return w.batch.Delete(spaceKey(space, name), nil)
	}
	return w.batch.Set(spaceKey(space, name), []byte(value), nil)
}
