// Package soak holds udgate to the promises of docs/reference/reliability.md while
// processes are killed, disks fail and connections break. go test runs a short
// form of each test; make soak passes -full.
package soak
