// Package notify sends the Notify requests of TS 29.335 §6.7 from the store's
// outbox: at least once, and in order for each subscriber.
//
// Each destination has a courier, so none waits for another. A destination's queue
// is split by subscriber into lanes, which the cores that know it share out under
// leases (lease.go). While its lanes stay the same, a courier works one shift
// (shift.go): it reads each notification once into a window that knows which must
// follow which (window.go), and sends those that wait for no other, side by side.
// It keeps nothing that another core could not read again from the store.
package notify
