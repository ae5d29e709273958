/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stream of numbered messages for a fault to strike: one thread sends, and
 * one reads what the echo firmware returns. Each has a file that it never opens
 * anew. A message that is damaged, late or there twice ends the test.
 */
#ifndef I2O_SELFTESTS_TRAFFIC_H
#define I2O_SELFTESTS_TRAFFIC_H

#include <stdatomic.h>

#include "rig.h"
#include "task.h"

struct traffic_end {
	int fd;
	struct task *task;
	atomic_bool stop;
	atomic_uint messages;
	atomic_uint resets;	/* how often it got ECONNRESET */
	atomic_uint next;	/* the number of its next message */
};

struct traffic {
	struct traffic_end sender, reader;
};

struct traffic *traffic_echo(const struct rig *rig);
/* With no reader, for the sink firmware. */
struct traffic *traffic_one_way(const struct rig *rig);
/* Waits until @count messages that have yet to be sent have got through. */
bool traffic_flows(struct traffic *traffic, unsigned int count);
/* Stops once the last message is back, and returns how many never came. */
unsigned int traffic_stop(struct traffic *traffic);

#endif
