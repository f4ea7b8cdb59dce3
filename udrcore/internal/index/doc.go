// Package index decides under which terms an entry is listed, keeps the store's
// postings in step with its entries, and turns a filter into look-ups.
//
// Which indexes exist is recorded in the store, as the catalog, and read in the
// same view or commit that relies on it. Processes that share a store therefore
// agree, even while one of them is building an index.
package index
