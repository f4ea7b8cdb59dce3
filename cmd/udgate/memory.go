package main

import (
	"cmp"
	"os"
	"runtime/debug"
)

// tuneCollector suits Go's garbage collector to a server whose live heap is a
// few MiB, and which would otherwise collect every few hundred requests. GOGC
// and GOMEMLIMIT, where they are set, decide instead.
//
// The soft limit keeps that from multiplying a heap that is full of large
// bodies: near it, the collector runs as often as it must.
func tuneCollector(s *settings) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		limits := s.Gateway.Limits
		bodies := max(cmp.Or(limits.HeldBodies, 256<<20), limits.BodySize)
		// A body is in memory twice while it is being joined or decoded.
		debug.SetMemoryLimit(int64(max(2*bodies+cmp.Or(limits.HeldReplies, 128<<20), 640<<20)))
	}
}
