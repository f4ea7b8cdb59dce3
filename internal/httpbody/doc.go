// Package httpbody reads the whole body of an HTTP request, within limits of size
// and time, and charges its sender for the memory of the body and its decoded form.
//
// What a request costs decides where it is charged:
//
//   - A small request is charged nothing, so it always gets in.
//   - Once it costs more, its sender is asked to authenticate, from the start of the
//     body. Until the request is admitted it is charged to a small budget of its own.
//   - An admitted request is charged to its caller's share of the held bodies, and
//     waits for room there. Meanwhile its connection is not read.
package httpbody
