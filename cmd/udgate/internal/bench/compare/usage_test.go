package compare

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// statOf returns the fields of proc_pid_stat(5) from the third on, or zeros if the process has ended.
func statOf(pid int) (numbers [15]int) {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	for i := range min(len(fields), len(numbers)) {
		numbers[i], _ = strconv.Atoi(fields[i])
	}
	return numbers
}

// processes returns the server's process and its children.
func (s server) processes() []int {
	pids := []int{s.pid}
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", s.pid)) // it may have none
	for text := range strings.FieldsSeq(string(children)) {
		pid, _ := strconv.Atoi(text)
		pids = append(pids, pid)
	}
	return pids
}

// cpu returns the time that the server has run for, in user and kernel mode.
func (s server) cpu() (total time.Duration) {
	const user, system, endedUser, endedSystem = 11, 12, 13, 14
	for _, pid := range s.processes() {
		stat := statOf(pid)
		total += time.Duration(stat[user]+stat[system]+stat[endedUser]+stat[endedSystem]) * 10 * time.Millisecond
	}
	return total
}

// bytesFromDisk returns what the server has read that was not in the operating system's cache.
func (s server) bytesFromDisk() (total int64) {
	for _, pid := range s.processes() {
		counters, _ := os.ReadFile(fmt.Sprintf("/proc/%d/io", pid)) // a child may have ended
		_, rest, _ := strings.Cut(string(counters), "\nread_bytes: ")
		number, _, _ := strings.Cut(rest, "\n")
		n, _ := strconv.ParseInt(number, 10, 64)
		total += n
	}
	return total
}
