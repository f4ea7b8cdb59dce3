// Package node wires one running udgate process: the gateway, the core or both,
// their listeners and logs, and what a signal does to them.
package node
