package simfile

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"errors"
	"fmt"
)

// A Transport decrypts the keys that a vendor has encrypted with AES-CBC.
type Transport struct {
	block cipher.Block
	iv    []byte
}

// NewTransport takes an AES key, and an initialisation vector or nil for zeros.
func NewTransport(key, iv []byte) (*Transport, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, errors.New("a transport key has 32, 48 or 64 hex digits")
	}
	if len(iv) == 0 {
		iv = make([]byte, aes.BlockSize)
	}
	if len(iv) != aes.BlockSize {
		return nil, errors.New("the initialisation vector of a transport key has 32 hex digits")
	}
	return &Transport{block, iv}, nil
}

// CheckValue returns the key check value, by which two parties can tell that they have
// the same key: the first three bytes of a block of zeros, encrypted.
func (t *Transport) CheckValue() string {
	block := make([]byte, aes.BlockSize)
	t.block.Encrypt(block, block)
	return fmt.Sprintf("%X", block[:3])
}

// Decrypt returns a key. It removes a whole block of PKCS #7 padding, which is the only
// padding that a key of 16 or 32 bytes can have.
func (t *Transport) Decrypt(encrypted []byte) ([]byte, error) {
	if len(encrypted) == 0 || len(encrypted)%aes.BlockSize != 0 {
		return nil, errors.New("a key under a transport key has a multiple of 32 hex digits")
	}
	key := make([]byte, len(encrypted))
	cipher.NewCBCDecrypter(t.block, t.iv).CryptBlocks(key, encrypted)
	if len(key) > aes.BlockSize {
		key = bytes.TrimSuffix(key, bytes.Repeat([]byte{aes.BlockSize}, aes.BlockSize))
	}
	return key, nil
}

// OPc derives the operator's key for one card (TS 35.206 §4.1).
func OPc(k, op []byte) ([]byte, error) {
	if len(k) != aes.BlockSize || len(op) != aes.BlockSize {
		return nil, errors.New("OPc is derived from a K and an OP that are not encrypted, and have 32 hex digits each")
	}
	block, err := aes.NewCipher(k)
	if err != nil {
		return nil, err
	}
	opc := make([]byte, aes.BlockSize)
	block.Encrypt(opc, op)
	subtle.XORBytes(opc, opc, op)
	return opc, nil
}
