// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdlib.h>

#include "duplex.h"

void duplex_start(struct duplex *duplex, const struct rig *rig, unsigned int senders,
		  unsigned int readers, size_t len)
{
	bool has_channels = rig_is_extended(rig);

	for (unsigned int i = 1; i <= readers; i++)
		crowd_add_reader(&duplex->readers, rig, has_channels ? i : 0, len);
	/* So that no traffic slows the rest down. */
	board_do(&rig->board, "hang");
	for (unsigned int i = 1; has_channels && i <= readers; i++)
		board_do(&rig->board, "on %u source %d %zu reliable", i, INT_MAX, len);
	if (!has_channels)
		board_do(&rig->board, "source %d %zu reliable", INT_MAX, len);
	for (unsigned int i = 1; i <= senders; i++)
		crowd_add_sender(&duplex->senders, rig, has_channels ? readers + i : 0, len);
	board_do(&rig->board, "resume");
}

static unsigned int messages(const struct duplex *duplex)
{
	return crowd_messages(&duplex->senders) + crowd_messages(&duplex->readers);
}

bool duplex_moves(const struct duplex *duplex, unsigned int count)
{
	unsigned int goal = messages(duplex) + count;

	return WAIT_UNTIL(messages(duplex) >= goal);
}

struct frames frames_so_far(const struct board *board)
{
	const char *values = board_do(board, "stat writes_inbound_port writes_outbound_port");
	struct frames frames;
	char *rest;

	frames.sent = strtoull(values, &rest, 10);
	frames.received = strtoull(rest, NULL, 10);
	return frames;
}

struct frames frames_since(const struct board *board, struct frames start)
{
	struct frames now = frames_so_far(board);

	return (struct frames){ now.sent - start.sent, now.received - start.received };
}
