// SPDX-License-Identifier: GPL-2.0
/* The line is high while the driver has no unit: before the first check, or after a restart. */
#include "lib/fault.h"

#define UNMASKED "--firmware manual --startup-keeps-mask --outbound-mask-reset 0"

/* The next check may come before the line has been high for long, and so hide a storm. */
#define ROUNDS 3

FAULT_FIXTURE(early);

FIXTURE_VARIANT(early) {
	struct mode mode;
};

FIXTURE_VARIANT_ADD(early, plain) { { PLAIN } };
FIXTURE_VARIANT_ADD(early, no_pointers) { { NO_POINTERS } };

static void reset_in_mode(struct rig *rig, const char *options, struct mode mode)
{
	char all[256];

	snprintf(all, sizeof(all), "%s %s", options, mode.options);
	rig_reset(rig, all);
}

static bool is_level_triggered(const struct board *bp)
{
	char irq[16], type[16];

	return read_text(irq, sizeof(irq), PCI_DEVICES "/%s/irq", bp->name) > 0 &&
	       read_text(type, sizeof(type), "/sys/kernel/irq/%d/type", atoi(irq)) > 0 &&
	       !strcmp(type, "level\n");
}

TEST_F(early, message_before_the_probe_is_no_storm)
{
	for (int i = 0; i < ROUNDS; i++) {
		int fd;

		reset_in_mode(&self->rig, UNMASKED, variant->mode);
		board_post_text(self->bp, "reliable", "early");
		rig_load(&self->rig, variant->mode.parameters);
		fd = rig_open(&self->rig, O_RDONLY);
		EXPECT_STREQ("early", dev_read_text(fd));
		EXPECT_EQ(0, COUNTER(THROTTLES));
		close(fd);
	}
}

TEST_F(early, message_after_a_restart_is_no_storm)
{
	fault_start(&self->rig, UNMASKED, variant->mode);
	for (int i = 0; i < ROUNDS; i++) {
		int fd;

		board_do(self->bp, "halt");
		ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
		fd = rig_open(&self->rig, O_RDONLY);
		board_do(self->bp, "boot");
		board_post_text(self->bp, "reliable", "early");
		EXPECT_STREQ("early", dev_read_text(fd));
		ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
		close(fd);
	}
	EXPECT_EQ(0, COUNTER(THROTTLES));
}

TEST_F(early, stuck_line_brings_no_write_to_a_unit_that_is_off)
{
	char parameters[64];

	reset_in_mode(&self->rig, "--start-off", variant->mode);
	/* An emulated machine cannot take as many interrupts as irq_limit allows by default. */
	snprintf(parameters, sizeof(parameters), "irq_limit=100 %s", variant->mode.parameters);
	rig_load(&self->rig, parameters);
	if (!is_level_triggered(self->bp))
		SKIP(return, "needs a level-triggered line");
	board_do(self->bp, "stuck on");
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(THROTTLES) >= 3));
	board_do(self->bp, "stuck off");
	/* The code in the mask's place reads as all masked, which would hide a wish to write. */
	EXPECT_EQ(0, board_stat(self->bp, "register_writes reads_outbound_mask"));
}

TEST_HARNESS_MAIN
