// Package quota divides what callers share, such as memory, sessions and
// connections, so that no caller can take what the others need in order to work.
//
// Each shared thing has a [Budget], and whoever uses some of it holds a [Claim] in
// a caller's name. A budget has a limit, and beyond that a reserve. One rule
// decides every claim: a caller must leave as much free as it holds, up to the
// size of the reserve. So a caller that is alone can use the whole limit and none
// of the reserve, the next can use half of the reserve, and the next half of the rest.
package quota
