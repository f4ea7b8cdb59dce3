// Package storetest is the test suite that every implementation of
// [store.Store] passes.
package storetest
