// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "traffic.h"

/* Short, as each word may cost a trap. */
static size_t length_of(uint32_t sequence)
{
	return 4 + sequence % 9;
}

/* Counts a call's result, and tells whether it moved a message. */
static bool has_moved(struct traffic_end *end, long result)
{
	if (result < 0 && result != -ECONNRESET && result != -EINTR)
		die("traffic: after message %u: %s", end->next, strerror(-result));
	end->resets += result == -ECONNRESET;
	end->messages += result >= 0;
	return result >= 0;
}

static long send_stream(void *arg)
{
	struct traffic_end *end = arg;

	while (!end->stop)
		if (has_moved(end, dev_write_pattern(end->fd, length_of(end->next), end->next)))
			end->next++;
	return 0;
}

static long read_stream(void *arg)
{
	struct traffic_end *end = arg;
	char data[MAX_MESSAGE];

	while (!end->stop) {
		long len = SYS(read(end->fd, data, sizeof(data)));
		uint32_t sequence;

		if (!has_moved(end, len))
			continue;
		sequence = pattern_sequence(data);
		if (len != (long)length_of(sequence) || !pattern_matches(data, len, sequence))
			die("traffic: a damaged message came in place of %u", end->next);
		if (sequence < end->next)
			die("traffic: message %u came after %u", sequence, end->next - 1);
		end->next = sequence + 1;
	}
	return 0;
}

static void start(struct traffic_end *end, int fd, task_fn *fn)
{
	end->fd = fd;
	end->task = task_thread(fn, end);
}

static void stop(struct traffic_end *end)
{
	end->stop = true;
	while (!task_is_done(end->task))
		task_signal(end->task, false);
	task_finish(end->task);
	close(end->fd);
}

struct traffic *traffic_one_way(const struct rig *rig)
{
	struct traffic *traffic = calloc(1, sizeof(*traffic));

	if (!traffic)
		die("out of memory");
	start(&traffic->sender, rig_open(rig, O_WRONLY), send_stream);
	return traffic;
}

struct traffic *traffic_echo(const struct rig *rig)
{
	struct traffic *traffic = traffic_one_way(rig);

	start(&traffic->reader, rig_open(rig, O_RDONLY), read_stream);
	return traffic;
}

bool traffic_flows(struct traffic *traffic, unsigned int count)
{
	struct traffic_end *last = traffic->reader.task ? &traffic->reader : &traffic->sender;
	unsigned int goal = traffic->sender.next + count;

	return WAIT_UNTIL(last->next > goal);
}

unsigned int traffic_stop(struct traffic *traffic)
{
	stop(&traffic->sender);
	if (!traffic->reader.task)
		return 0;
	WAIT_UNTIL(traffic->reader.next == traffic->sender.next);
	stop(&traffic->reader);
	return traffic->sender.messages - traffic->reader.messages;
}
