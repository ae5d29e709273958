/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that a test includes. A fixture looks like this:
 *
 *	FIXTURE(echo) { struct rig rig; };
 *
 *	FIXTURE_SETUP(echo)
 *	{
 *		RIG_INIT(return, &self->rig);
 *		rig_start(&self->rig, "--frames 3", "hang_ms=0");
 *	}
 *
 *	RIG_TEARDOWN(echo);
 */
#ifndef I2O_SELFTESTS_HARNESS_H
#define I2O_SELFTESTS_HARNESS_H

#include <fcntl.h>
#include <sys/ioctl.h>

#include "kselftest_harness.h"

#include "board.h"
#include "dev.h"
#include "klog.h"
#include "module.h"
#include "netlink.h"
#include "rig.h"
#include "task.h"
#include "util.h"

/* An emulated guest on a busy host can be very slow. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 180

/* Where this is 1, every link of the program is extended. */
#ifndef EXTENDED
#define EXTENDED 0
#endif

/* Takes the first board, or skips the test as SKIP() does. */
#define RIG_INIT(statement, rig) do {					\
	(rig)->extended = EXTENDED;					\
	if (!rig_init(rig, 0))						\
		SKIP(statement, "needs root and the board model");	\
} while (0)

/*
 * Unloads the module, and fails the test if a board has complained. This runs
 * once the test's process is gone, so a test need not close or join anything.
 *
 * Here and below, the last line only takes the semicolon.
 */
#define RIG_TEARDOWN(fixture)						\
	FIXTURE_TEARDOWN_PARENT(fixture)				\
	{								\
		uint64_t complaints = rig_finish(&self->rig);		\
									\
		EXPECT_EQ(0, complaints);				\
	}								\
	struct rig

/* A fixture whose tests start the rig themselves. */
#define RIG_FIXTURE(fixture)						\
	FIXTURE(fixture) { struct rig rig; };				\
	FIXTURE_SETUP(fixture)						\
	{								\
		RIG_INIT(, &self->rig);					\
	}								\
	RIG_TEARDOWN(fixture);						\
	struct rig

/* A fixture with a link that is up. self->fd is open with @flags, and self->bp is the board. */
#define LINK_FIXTURE(fixture, options, parameters, flags)		\
	FIXTURE(fixture) { struct rig rig; struct board *bp; int fd; };	\
	FIXTURE_SETUP(fixture)						\
	{								\
		RIG_INIT(, &self->rig);					\
		if (!_metadata->exit_code) {				\
			rig_start(&self->rig, options, parameters);	\
			self->bp = &self->rig.board;			\
			self->fd = rig_open(&self->rig, flags);		\
		}							\
	}								\
	RIG_TEARDOWN(fixture);						\
	struct rig

/*
 * For a BP that the test steps: the link must not be taken for hung meanwhile.
 * It holds only 16 received messages, as each buffer slows a KASAN kernel's load.
 */
#define STEPPED_FIXTURE(fixture, frames, flags)				\
	LINK_FIXTURE(fixture, "--firmware manual --frames " STRING(frames), \
		     "hang_ms=0 rx_queue_kib=32", flags)
#define STRING(text) #text

/* A netlink request that the driver must refuse with this error, and explain. */
#define EXPECT_REFUSED(sock, expected, call) do {			\
	EXPECT_EQ(expected, call);					\
	EXPECT_STRNE("", (sock)->error);				\
} while (0)

#endif
