package store

// sharedWriter is the Writer of a store that several processes can have open.
type sharedWriter interface {
	Claimed(name string) (bool, error)
}

// Shared reports whether other processes may be using the store of w.
func Shared(w Writer) bool {
	_, shared := w.(sharedWriter)
	return shared
}

// Claimed reports whether a running process has opened the store with that name
// among its claims. A claim says that the process relies on something, such as an
// index, which others must then leave alone. A store that is not shared has none.
func Claimed(w Writer, name string) (bool, error) {
	if shared, ok := w.(sharedWriter); ok {
		return shared.Claimed(name)
	}
	return false, nil
}
