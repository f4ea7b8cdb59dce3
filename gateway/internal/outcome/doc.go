// Package outcome says how a request ended, in the terms of the reply: with the
// server's result or a failure of the gateway's own, and under which HTTP status.
package outcome
