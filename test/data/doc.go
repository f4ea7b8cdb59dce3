// Package data tests the commands that move data, as processes and on both
// stores, and holds the stores and backups that every later version must open.
package data
