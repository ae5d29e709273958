// SPDX-License-Identifier: GPL-2.0
/* What the driver says of a BP that keeps failing: no loss too few, and no line too many. */
#include "lib/fault.h"

#define SENT 100

FAULT_FIXTURE(reload);

TEST_F(reload, leaves_no_loss_out_of_tx_lost)
{
	struct i2o_msg msgs[SENT];
	int fd;

	rig_start(&self->rig, "--firmware sink", "hang_ms=0");
	board_do(self->bp, "hang");
	for (int i = 0; i < SENT; i++)
		msgs[i] = (struct i2o_msg){ .data = ptr_to_u64("lost"), .len = 4 };
	fd = rig_open(&self->rig, O_WRONLY);
	ASSERT_EQ(SENT, dev_send(fd, msgs, SENT, 0));
	close(fd);

	module_unload();
	rig_load(&self->rig, "hang_ms=0");
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	ASSERT_EQ(0, board_stat(self->bp, "received"));
	EXPECT_LE(SENT, COUNTER(TX_LOST));
}

FAULT_FIXTURE(flapping_bp);

FIXTURE_VARIANT(flapping_bp) { const char *fault; };
FIXTURE_VARIANT_ADD(flapping_bp, that_restarts) { "restart" };
#if EXTENDED
FIXTURE_VARIANT_ADD(flapping_bp, that_ends_each_session) { "leave" };
#endif

#define FLAPS 14

static bool is_up_after(int fd, uint32_t epoch)
{
	struct i2o_info info;

	/* Traffic makes the driver notice sooner than its watchdog would. */
	dev_write_text(fd, "x");
	info = dev_info(fd);
	return info.epoch > epoch && info.state == I2O_STATE_UP;
}

TEST_F(flapping_bp, gets_ten_lines_in_five_seconds)
{
	unsigned int lines, periods;
	struct klog log;
	uint64_t start;
	int fd;

	rig_start(&self->rig, "--firmware sink --frames 16", "");
	fd = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	start = now_ms();
	log = klog_mark();
	for (int i = 0; i < FLAPS; i++) {
		uint32_t epoch = dev_info(fd).epoch;

		ASSERT_TRUE(WAIT_UNTIL(!strcmp("ok", board_try(self->bp, "%s", variant->fault))));
		ASSERT_TRUE(WAIT_UNTIL(is_up_after(fd, epoch)));
	}
	lines = klog_count(&log, "i2o");
	/* The first began when the link came up. Each may add a line on what was left out. */
	periods = 1 + (now_ms() - start + 1000) / 5000;
	TH_LOG("%u lines in %u periods", lines, periods);
	EXPECT_LE(1, lines);
	EXPECT_GE(11 * periods, lines);
	EXPECT_LE(FLAPS, COUNTER(RESETS));
}

/* An extended frame without records, of the session 0x12345678, up to its checksum. */
#define FRAME "post-length 20 0x58 495800011234567800000000"

FAULT_FIXTURE(looping_bp);

FIXTURE_VARIANT(looping_bp) {
	const char *post;
	int counter;
};

FIXTURE_VARIANT_ADD(looping_bp, with_stale_frames) {
	FRAME "72de94df", I2O_A_COUNTERS_STALE_FRAMES
};

FIXTURE_VARIANT_ADD(looping_bp, with_damaged_frames) {
	EXTENDED ? FRAME "00000000" : "post-length 9999",
	EXTENDED ? I2O_A_COUNTERS_BAD_FRAMES : I2O_A_COUNTERS_BAD_LENGTHS
};

/* Twice what the throttle allows. */
#define LOOPS 34

/* Posts a frame each time that the driver finds none. A stalled host can spread them too thin. */
static bool loop_is_throttled(const struct rig *rig, const char *post, int counter)
{
	uint64_t goal = rig_counter(rig, counter) + LOOPS;

	for (int i = 1; i < LOOPS; i++)
		board_do(&rig->board, "at outbound-empty %d %s", i, post);
	board_do(&rig->board, "%s", post);
	if (!WAIT_UNTIL(rig_counter(rig, counter) >= goal))
		die("the driver does not count all of the frames");
	return rig_counter(rig, I2O_A_COUNTERS_THROTTLES);
}

TEST_F(looping_bp, is_throttled_and_its_next_message_arrives)
{
	int fd;

	/* A classic link knows the frames of a session too, if the firmware is extended. */
	rig_start(&self->rig, "--extended --channels 1 --firmware manual --version-byte 0xe1",
		  "hang_ms=0");
	fd = rig_open(&self->rig, O_RDONLY);
	rig_settle(&self->rig);
	/* Its answers to the driver's probes would be good frames. */
	board_do(self->bp, "hang");
	EXPECT_TRUE(WAIT_UNTIL(loop_is_throttled(&self->rig, variant->post, variant->counter)));

	board_do(self->bp, "resume");
	board_post_text(self->bp, "reliable", "good");
	EXPECT_STREQ("good", dev_read_text(fd));
}

TEST_HARNESS_MAIN
