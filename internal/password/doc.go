// Package password makes and checks slow, salted password hashes: Argon2id (RFC
// 9106), written in the PHC string format that other tools read and write too.
package password
