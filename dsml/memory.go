package dsml

import "reflect"

// What the decoder spends for the parts that are not items of a list.
const (
	requestCost    = 128 // an operation and its requestID
	filterItemCost = 64
	filterSetCost  = 24
	// filterTextCost is for each byte of a filter in text, while it is parsed.
	filterTextCost = 256
)

// shortList is the length up to which a list grows by doubling. A longer one is
// counted first: to double a list of millions would take thrice its memory.
const shortList = 32

// push appends an item to a list of the open element's children, and pays for
// the list's growth.
func push[T any](d *decoder, list []T, item T) []T {
	if len(list) == cap(list) {
		more := max(len(list), 1)
		if len(list) >= shortList {
			more = 1 + d.ChildrenLeft()
		}
		if !d.Spend(more * int(reflect.TypeFor[T]().Size())) {
			return list
		}
		list = append(make([]T, 0, len(list)+more), list...)
	}
	return append(list, item)
}
