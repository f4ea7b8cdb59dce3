package control

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
)

const socketName = "socket"

// maxAddressLength is the longest path that sockaddr_un holds on every system.
const maxAddressLength = 103

// withAddress calls use with a path of the socket in folder that is short enough.
func withAddress[T any](folder string, use func(address string) (T, error)) (none T, err error) {
	if path := filepath.Join(folder, socketName); len(path) <= maxAddressLength || runtime.GOOS != "linux" {
		if !filepath.IsAbs(path) {
			path = "./" + path // to Go, a name that starts with @ is no file
		}
		return use(path)
	}
	f, err := os.Open(folder)
	if err != nil {
		return none, err
	}
	defer f.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", f.Fd(), socketName))
}
