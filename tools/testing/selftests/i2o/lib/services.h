/* SPDX-License-Identifier: GPL-2.0 */
/* All that a test of services includes. */
#ifndef I2O_SELFTESTS_SERVICES_H
#define I2O_SELFTESTS_SERVICES_H

#include <poll.h>

#include "fault.h"

#include "call.h"
#include "node.h"
#include "table.h"

/* The window has room for all the calls of a file. */
#define SERVICES_BOARD (EXTENDED ? "--firmware services --window 65536" : "--firmware echo")

/* Starts the rig with the call service "echo", and opens that. The BP may hang for ever. */
static inline int start_echo(struct rig *rig, const char *options)
{
	fault_start(rig, SERVICES_BOARD, (struct mode){ options, "rx_queue_kib=32" });
	rig_offer_echo(rig);
	return node_open(rig, ECHO, O_RDWR);
}

/* A fixture with that service open as self->fd. */
#define ECHO_FIXTURE(fixture, options)					\
	FIXTURE(fixture) { struct rig rig; struct board *bp; int fd; };	\
	FIXTURE_SETUP(fixture)						\
	{								\
		RIG_INIT(, &self->rig);					\
		self->bp = &self->rig.board;				\
		if (!_metadata->exit_code)				\
			self->fd = start_echo(&self->rig, options);	\
	}								\
	RIG_TEARDOWN(fixture);						\
	struct rig

static inline int64_t call_memory(const struct rig *rig)
{
	return rig_attribute(rig, I2O_A_DEV_CALL_MEMORY);
}

/* Restarts the BP, and waits until the link is up again. */
static inline void restart_bp(const struct rig *rig)
{
	uint32_t epoch = rig_info(rig).epoch;

	board_do(&rig->board, "restart 20");
	if (!watch_recovery(rig, epoch))
		die("the link does not recover from a restart");
}

#endif
