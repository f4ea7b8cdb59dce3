// Package sealed encrypts attribute values that must be stored and cross Ud
// encrypted (TS 29.335 §8), under keys that the front ends share.
//
// A sealed value is ASCII text:
//
//	{AES256GCM}KEYID:BASE64
//
// BASE64, with padding, holds a 12-byte nonce, the ciphertext and a 16-byte
// tag. The additional data is all that comes before it, the colon included.
// docs/reference/formats.md has a test vector.
package sealed
