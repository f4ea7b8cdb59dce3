package ber

import "math/bits"

// An Encoder appends elements to Buf, each in its shortest form.
type Encoder struct {
	Buf []byte
}

// Open starts a constructed element. Pass the mark to Close once the contents
// are written.
func (e *Encoder) Open(tag byte) (mark int) {
	e.Buf = append(e.Buf, tag, 0)
	return len(e.Buf)
}

// Close ends the element that Open started.
func (e *Encoder) Close(mark int) {
	size := len(e.Buf) - mark
	if size < 0x80 {
		e.Buf[mark-1] = byte(size)
		return
	}
	// Open left one byte for the length. Move the contents to make room for more.
	width := lengthWidth(size)
	e.Buf = append(e.Buf, make([]byte, width)...)
	copy(e.Buf[mark+width:], e.Buf[mark:])
	appendLength(e.Buf[:mark-1], size)
}

// String writes a primitive element.
func (e *Encoder) String(tag byte, value string) {
	e.Buf = append(appendLength(append(e.Buf, tag), len(value)), value...)
}

// Bytes writes a primitive element.
func (e *Encoder) Bytes(tag byte, value []byte) {
	e.Buf = append(appendLength(append(e.Buf, tag), len(value)), value...)
}

// Strings writes a constructed element that holds an OCTET STRING for each value.
func (e *Encoder) Strings(tag byte, values []string) {
	mark := e.Open(tag)
	for _, value := range values {
		e.String(OctetString, value)
	}
	e.Close(mark)
}

// Int writes an INTEGER or an ENUMERATED.
func (e *Encoder) Int(tag byte, value int32) {
	width := bits.Len32(uint32(value^value>>31))/8 + 1
	e.Buf = append(e.Buf, tag, byte(width))
	for i := width - 1; i >= 0; i-- {
		e.Buf = append(e.Buf, byte(value>>(8*i)))
	}
}

// Bool writes a BOOLEAN. RFC 4511 §5.1: true is 0xFF.
func (e *Encoder) Bool(tag byte, value bool) {
	var octet byte
	if value {
		octet = 0xff
	}
	e.Buf = append(e.Buf, tag, 1, octet)
}

func lengthWidth(size int) int {
	return (bits.Len(uint(size)) + 7) / 8
}

func appendLength(dst []byte, size int) []byte {
	if size < 0x80 {
		return append(dst, byte(size))
	}
	width := lengthWidth(size)
	dst = append(dst, 0x80|byte(width))
	for i := width - 1; i >= 0; i-- {
		dst = append(dst, byte(size>>(8*i)))
	}
	return dst
}
