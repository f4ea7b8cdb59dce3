// Package notify tests Subscribe and Notify across processes of the udgate command.
package notify
