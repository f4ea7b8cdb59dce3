package store

// Claimed reports whether a running process has opened the store with that name
// among its claims. A claim says that the process relies on something, such as an
// index, which others must then leave alone. A store that is not shared has none.
func Claimed(w Writer, name string) (bool, error) {
	if shared, ok := w.(interface{ Claimed(string) (bool, error) }); ok {
		return shared.Claimed(name)
	}
	return false, nil
}
