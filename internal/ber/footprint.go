package ber

// Footprint estimates the memory that data's decoded form takes beside data itself:
// a string header for each primitive element, and a slice header and a box for
// each constructed one. It stops at the first element that is malformed.
func Footprint(data string) (bytes int) {
	const primitive, constructed = 16, 24
	for data != "" {
		width, size, err := Header(data)
		switch {
		case err != nil || size > len(data)-width:
			return bytes
		case data[0]&Constructed != 0:
			bytes, data = bytes+constructed, data[width:]
		default:
			bytes, data = bytes+primitive, data[width+size:]
		}
	}
	return bytes
}
