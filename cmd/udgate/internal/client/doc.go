// Package client speaks DSML to a gateway, for the commands and the console. Its
// errors tell a request that was refused, and changed nothing, from one whose outcome
// is unknown, and both from a gateway that cannot be used.
package client
