// Package cluster evaluates the blocks of an [adapters.Decomposition] or an [adapters.Relaxation] on other
// machines, through NATS. Each [Worker] serves the block function on a subject, and a [Client] gives the
// solver a Block that asks them. Numbers cross bit for bit, so the result is that of a local run.
//
// The workers of a subject are a NATS queue group, and may join or leave during a run. A block may be
// evaluated more than once, and by any of them. Both sides use the caller's connection, with its credentials
// and TLS, and never close it.
//
// It is a module of its own, so that only its users depend on NATS. See docs/cluster.md for deployment.
package cluster
