/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that send or read as fast as they can, until the test or the link ends. */
#ifndef I2O_SELFTESTS_CROWD_H
#define I2O_SELFTESTS_CROWD_H

#include <stdatomic.h>

#include "rig.h"
#include "task.h"

#define CROWD_MAX 64

struct crowd_member {
	int fd;
	void *data;
	size_t len;
	struct task *task;
	atomic_uint messages;
};

struct crowd {
	unsigned int count;
	struct crowd_member members[CROWD_MAX];
};

/* Each adds a thread with a blocking file of its own. A sender's bytes are all 0. */
void crowd_add_sender(struct crowd *crowd, const struct rig *rig, unsigned int channel, size_t len);
void crowd_add_reader(struct crowd *crowd, const struct rig *rig, unsigned int channel, size_t len);

/* Waits until each has been seen asleep. */
bool crowd_sleeps(const struct crowd *crowd);
unsigned int crowd_messages(const struct crowd *crowd);
/* Waits until they have moved so many more. */
bool crowd_moves(const struct crowd *crowd, unsigned int count);

#endif
