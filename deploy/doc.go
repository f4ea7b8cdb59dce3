// Package deploy holds the files that run udgate in a container, on Kubernetes
// and under systemd, and its alert rules. docs/reference/deployment.md explains them.
//
// It has no code but its tests. They start udgate with the arguments,
// environment and configuration that are in those files, with only the paths,
// hosts and ports moved to temporary folders and loopback.
package deploy
