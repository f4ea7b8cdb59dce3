package store

import "context"

// Shared is a store that several processes can have open, and that this one can
// lose and find again.
type Shared interface {
	Store

	// Announce shows text to the other processes, through [Peers], for as long as
	// this one is connected. It replaces the text before it. If the store is away,
	// the text is shown once it is back.
	Announce(ctx context.Context, text string) error

	// OnReconnect has check called each time the store is found again, which may
	// be with other contents. Until check returns nil, only the Store that it is
	// given works.
	OnReconnect(check func(context.Context, Store) error)
}

type sharedReader interface {
	Peers() ([]string, error)
}

// Peers returns what the other running processes have announced.
func Peers(r Reader) ([]string, error) {
	if shared, ok := r.(sharedReader); ok {
		return shared.Peers()
	}
	return nil, nil
}
