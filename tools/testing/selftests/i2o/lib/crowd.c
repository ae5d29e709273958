// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "crowd.h"

static long keep_sending(void *arg)
{
	struct crowd_member *member = arg;

	while (write(member->fd, member->data, member->len) > 0)
		member->messages++;
	return -errno;
}

static long keep_reading(void *arg)
{
	struct crowd_member *member = arg;

	while (read(member->fd, member->data, member->len) > 0)
		member->messages++;
	return -errno;
}

static void add(struct crowd *crowd, task_fn *work, int fd, size_t len)
{
	struct crowd_member *member;

	if (crowd->count == CROWD_MAX)
		die("the crowd is full");
	member = &crowd->members[crowd->count++];
	member->fd = fd;
	member->data = allocate(len);
	member->len = len;
	member->task = task_thread(work, member);
}

void crowd_add_sender(struct crowd *crowd, const struct rig *rig, unsigned int channel, size_t len)
{
	add(crowd, keep_sending, rig_open_channel(rig, O_WRONLY, channel), len);
}

void crowd_add_reader(struct crowd *crowd, const struct rig *rig, unsigned int channel, size_t len)
{
	add(crowd, keep_reading, rig_open_channel(rig, O_RDONLY, channel), len);
}

bool crowd_sleeps(const struct crowd *crowd)
{
	for (unsigned int i = 0; i < crowd->count; i++)
		if (!task_sleeps(crowd->members[i].task))
			return false;
	return true;
}

unsigned int crowd_messages(const struct crowd *crowd)
{
	unsigned int sum = 0;

	for (unsigned int i = 0; i < crowd->count; i++)
		sum += crowd->members[i].messages;
	return sum;
}

bool crowd_moves(const struct crowd *crowd, unsigned int count)
{
	unsigned int goal = crowd_messages(crowd) + count;

	return WAIT_UNTIL(crowd_messages(crowd) >= goal);
}
