// Package compare is "make bench": it starts slapd and udgate on loopback, gives
// both the same subscribers, and prints ratios from interleaved runs. It holds
// benchmarks only, and reads CPU time and memory from Linux's /proc.
package compare
