// Package control lets a command read the embedded store of a running core,
// whose lock keeps every other process out. It is HTTP over a Unix socket, in a
// folder that only the core's own user may enter.
//
// A job's output is the body of the response. Its result, or its error, comes in
// a trailer, so a stream that breaks off never passes for a whole one.
package control
