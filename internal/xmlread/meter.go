package xmlread

// A Meter is charged for the memory that a document's decoded form takes beside
// the document itself.
type Meter interface {
	// Spend may wait for room. Its error ends the reading.
	Spend(bytes int) error
}

// Spend charges the reader's meter, if it has one, for memory that a decoder is
// about to take. It reports whether the decoder may go on.
func (r *Reader) Spend(bytes int) bool {
	if r.meter != nil && r.err == nil {
		if err := r.meter.Spend(bytes); err != nil {
			r.syntaxError(r.here(r.scanner.at), "%v", err)
		}
	}
	return r.err == nil
}

// ChildrenLeft counts the children of the open element that have not been entered,
// without moving the reader. It lets a decoder make a long list in one piece.
func (r *Reader) ChildrenLeft() (count int) {
	ahead, depth := r.scanner, 0
	ahead.attrs = nil
	switch r.state {
	case atEnd:
		return 0
	case atChild:
		count, depth = 1, 1
	}
	for depth >= 0 {
		switch t, err := ahead.next(); {
		case err != nil || t.kind == endOfDocument:
			return count
		case t.kind == endTag:
			depth--
		case t.kind == startTag:
			if depth == 0 {
				count++
			}
			depth++
		}
	}
	return count
}
