// SPDX-License-Identifier: GPL-2.0
/* A healthy device on the same interrupt line. fault_broken_test has the line that is stuck. */
#include "lib/fault.h"

#define ROUND_TRIPS 300

FAULT_FIXTURE(busy_neighbour);

TEST_F(busy_neighbour, is_not_taken_for_a_stuck_line)
{
	struct rig neighbour = {};
	char parameters[128];
	int fd;

	if (!board_find(&neighbour.board, 1) || board_has_msi(self->bp))
		SKIP(return, "needs two boards on one line");
	rig_reset(&neighbour, "--frames 4");
	rig_reset(&self->rig, "--frames 4");
	/* An emulated machine cannot take as many interrupts as irq_limit allows by default. */
	snprintf(parameters, sizeof(parameters), "devices=%s,%s irq_limit=100", self->bp->name,
		 neighbour.board.name);
	ASSERT_EQ(0, module_load(parameters));
	rig_attach(&self->rig);
	rig_attach(&neighbour);

	fd = rig_open(&neighbour, O_RDWR);
	for (int i = 0; i < ROUND_TRIPS; i++) {
		ASSERT_EQ(1, dev_write_text(fd, "x"));
		ASSERT_STREQ("x", dev_read_text(fd));
	}
	TH_LOG("%u interrupts were not ours", (unsigned int)COUNTER(UNCLAIMED_INTERRUPTS));
	EXPECT_LE(ROUND_TRIPS / 4, COUNTER(UNCLAIMED_INTERRUPTS));
	EXPECT_EQ(0, COUNTER(THROTTLES));
}

TEST_HARNESS_MAIN
