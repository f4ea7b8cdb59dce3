package node

import (
	"context"
	"errors"
	"time"
)

// lastWords is the time that is given beyond shutdown_timeout, to tell those whose
// requests have been failed.
const lastWords = 2 * time.Second

var errDraining = errors.New("udgate is shutting down")

// stop takes nothing new, and drains from the outside in, so that what has been
// accepted can finish.
func (n *node) stop() (err error) {
	n.draining.Store(true)
	for _, listener := range n.ldapListeners {
		_ = listener.Close() // the gateway in this process has one of its own
	}
	deadline := time.Now().Add(n.settings.ShutdownTimeout)
	n.stopHTTP(deadline)
	if n.core != nil {
		err = n.stopCore(deadline)
	}
	for _, listener := range n.listeners {
		_ = listener.Close() // most are closed already
	}
	return errors.Join(err, n.accessLog.close())
}

func (n *node) stopHTTP(deadline time.Time) {
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	if n.front != nil && n.front.Shutdown(ctx) != nil {
		n.log.Warn("requests are still running after shutdown_timeout, and are being failed")
	}
	if n.gateway != nil {
		n.gateway.Close()
	}
	last, cancelLast := context.WithTimeout(context.Background(), lastWords)
	defer cancelLast()
	for _, server := range append(n.others, n.front) {
		if server != nil && server.Shutdown(last) != nil {
			_ = server.Close() // nothing more can be done for its clients
		}
	}
}

// stopCore fails only if the store does. To fail operations that outlast their
// time is what a stop is meant to do.
func (n *node) stopCore(deadline time.Time) error {
	ctx, cancel := context.WithTimeout(context.Background(), max(time.Until(deadline), lastWords))
	defer cancel()
	err := n.core.Shutdown(ctx)
	causes := []error{err}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		causes = joined.Unwrap()
	}
	if len(causes) == 1 && errors.Is(err, context.DeadlineExceeded) {
		n.log.Warn("LDAP operations were still running after shutdown_timeout, and have been ended")
		return nil
	}
	return err
}
