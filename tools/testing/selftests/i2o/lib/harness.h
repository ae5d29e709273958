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

/* Takes the first board, or skips the test as SKIP() does. */
#define RIG_INIT(statement, rig) do {					\
	if (!rig_init(rig, 0))						\
		SKIP(statement, "needs root and the board model");	\
} while (0)

/*
 * Unloads the module, and fails the test if a board has complained. This runs
 * once the test's process is gone, so a test need not close or join anything.
 */
#define RIG_TEARDOWN(fixture)						\
	FIXTURE_TEARDOWN_PARENT(fixture)				\
	{								\
		uint64_t complaints = rig_finish(&self->rig);		\
									\
		EXPECT_EQ(0, complaints);				\
	}								\
	struct rig

#endif
