package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// openInput opens a file, or standard input for "-". size is 0 if it is not known.
func openInput(path string) (file *os.File, size int64, err error) {
	file = os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, 0, err
		}
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	return file, size, nil
}

// createNew creates a file for directory data, which only its owner may read.
// It overwrites none: the old one may be the only copy of what was rejected.
func createNew(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s exists: remove it, or name another file", path)
	}
	return file, err
}
