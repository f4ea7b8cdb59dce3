// Package plan reads plans, and applies them. A plan says which entries and aliases make
// a subscriber, where each field goes, what values it may have, and the defaults. The
// package turns fields into entries and entries into fields, and knows no network.
//
// The plan of the example model is data like any other, in example.yaml.
package plan
