/* SPDX-License-Identifier: GPL-2.0 */
/* Both ends send all that they can, and take all that they get. It needs the sink firmware. */
#ifndef I2O_SELFTESTS_DUPLEX_H
#define I2O_SELFTESTS_DUPLEX_H

#include "crowd.h"

struct duplex {
	struct crowd senders, readers;
};

/* As the agent sees them. */
struct frames {
	uint64_t sent, received;
};

/* On an extended link, each thread has a channel of its own, from 1 on. */
void duplex_start(struct duplex *duplex, const struct rig *rig, unsigned int senders,
		  unsigned int readers, size_t len);
/* Waits until so many more messages have moved, in either direction. */
bool duplex_moves(const struct duplex *duplex, unsigned int count);

struct frames frames_so_far(const struct board *board);
struct frames frames_since(const struct board *board, struct frames start);

#endif
