// SPDX-License-Identifier: GPL-2.0
/* What a classic driver reports of a BP whose firmware runs on the BP-side library. */
#include "lib/fault.h"

#define SENT 100

FAULT_FIXTURE(library);

FIXTURE_VARIANT(library) { unsigned int taken; };
FIXTURE_VARIANT_ADD(library, with_none_taken) { 0 };
FIXTURE_VARIANT_ADD(library, with_some_taken) { 40 };

TEST_F(library, messages_that_waited_in_the_bp_count_as_lost)
{
	uint64_t checks;
	int fd;

	rig_start(&self->rig, "--extended --channels 1 --firmware sink", "hang_ms=0");
	board_do(self->bp, "stall 0 %u", variant->taken);
	fd = rig_open(&self->rig, O_WRONLY);
	for (int i = 0; i < SENT; i++)
		ASSERT_EQ(1, dev_write_text(fd, "x"));
	ASSERT_EQ(SENT, board_stat(self->bp, "bp_received"));

	/* Until the driver has looked at the queues, it doubts all that it has sent anyway. */
	checks = board_stat(self->bp, "reads_inbound_free_head");
	ASSERT_TRUE(WAIT_UNTIL(board_stat(self->bp, "reads_inbound_free_head") >= checks + 2));

	board_do(self->bp, "restart 100");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(SENT - variant->taken, board_stat(self->bp, "lost_inbound"));
	EXPECT_EQ(SENT - variant->taken, COUNTER(TX_LOST));
}

TEST_HARNESS_MAIN
