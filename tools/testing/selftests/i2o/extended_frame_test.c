// SPDX-License-Identifier: GPL-2.0
/* Frames that are damaged, stale or missing, or that break the rules. */
#include "lib/extended.h"

FAULT_FIXTURE(stray);

FIXTURE_VARIANT(stray) {
	const char *fault;
	int counter;
};

FIXTURE_VARIANT_ADD(stray, of_another_session) { "inject stale", I2O_A_COUNTERS_STALE_FRAMES };
FIXTURE_VARIANT_ADD(stray, repeated) { "spoil repeat", I2O_A_COUNTERS_STALE_FRAMES };
FIXTURE_VARIANT_ADD(stray, classic) { "inject classic", I2O_A_COUNTERS_BAD_FRAMES };

TEST_F(stray, frame_is_dropped_and_the_session_goes_on)
{
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	fd = rig_open(&self->rig, O_RDONLY);
	board_do(self->bp, "%s", variant->fault);
	board_post_text(self->bp, "reliable", "one");
	board_post_text(self->bp, "reliable", "two");
	EXPECT_STREQ("one", dev_read_text(fd));
	EXPECT_STREQ("two", dev_read_text(fd));
	EXPECT_EQ(1, rig_counter(&self->rig, variant->counter));
	EXPECT_EQ(2, COUNTER(RECEIVED));
	EXPECT_EQ(1, dev_info(fd).epoch);
	EXPECT_TRUE(watch_frames_return(&self->rig));
}

/* Waits until a fault has ended the first session, and the second carries messages. */
static void expect_new_session(struct __test_metadata *_metadata, struct rig *rig,
			       struct nl_sock *events, int fd)
{
	struct nl_msg event;

	ASSERT_EQ(0, nl_wait_for(events, I2O_CMD_LINK_NTF, &event));
	EXPECT_EQ(I2O_STATE_DOWN, nl_get(&event, I2O_A_DEV_STATE));
	EXPECT_EQ(I2O_REASON_PROTOCOL, nl_get(&event, I2O_A_DEV_REASON));
	EXPECT_STREQ("ECONNRESET", dev_read_text(fd));
	ASSERT_EQ(4, dev_write_text(fd, "ping"));
	EXPECT_STREQ("ping", board_take(&rig->board)->data);
	board_post_on(&rig->board, 0, "pong");
	EXPECT_STREQ("pong", dev_read_text(fd));

	EXPECT_EQ(2, dev_info(fd).epoch);
	EXPECT_EQ(1, dev_counter(fd, I2O_A_COUNTERS_PROTOCOL_ERRORS));
	EXPECT_EQ(2, board_stat(&rig->board, "bp_sessions"));
	EXPECT_EQ(0, board_stat(&rig->board, "halts"));
	EXPECT_TRUE(watch_frames_return(rig));
}

FAULT_FIXTURE(outbound);

FIXTURE_VARIANT(outbound) {
	const char *commands[3];
	unsigned int damaged;
};

FIXTURE_VARIANT_ADD(outbound, damaged_frame) { { "spoil corrupt", "post reliable 78" }, 1 };
FIXTURE_VARIANT_ADD(outbound, missing_frame) { { "spoil drop", "post reliable 78", "probe" } };
FIXTURE_VARIANT_ADD(outbound, farewell) { { "leave" } };
FIXTURE_VARIANT_ADD(outbound, unknown_record) { { "inject violation" } };
FIXTURE_VARIANT_ADD(outbound, record_beyond_the_frame) { { "inject 0202ffff00000101" } };
FIXTURE_VARIANT_ADD(outbound, unknown_class) { { "inject 0204000400000101" } };
FIXTURE_VARIANT_ADD(outbound, unknown_channel) { { "inject 02020004ffff0101" } };
FIXTURE_VARIANT_ADD(outbound, closed_channel) { { "inject 0202000400050101" } };
FIXTURE_VARIANT_ADD(outbound, part_without_a_start) { { "inject 0402000478787878" } };
FIXTURE_VARIANT_ADD(outbound, length_beyond_the_credit) { { "inject 030200080000010100100000" } };
/* A report whose taken is 9. */
FIXTURE_VARIANT_ADD(outbound, confirmation_of_nothing) { {
	"inject 050200200000000100000000001000000010000000100000000000090000000000000000"
} };

TEST_F(outbound, ends_the_session_and_spares_earlier_messages)
{
	struct nl_sock events;
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	events = watch_events();
	fd = rig_open(&self->rig, O_RDWR);
	rig_queue(&self->rig, "before");
	for (size_t i = 0; i < ARRAY_SIZE(variant->commands) && variant->commands[i]; i++)
		board_do(self->bp, "%s", variant->commands[i]);
	ASSERT_TRUE(watch_recovery(&self->rig, 1));

	EXPECT_STREQ("before", dev_read_text(fd));
	expect_new_session(_metadata, &self->rig, &events, fd);
	EXPECT_EQ(variant->damaged, COUNTER(BAD_FRAMES));
	EXPECT_EQ(2, COUNTER(RECEIVED));
}

FAULT_FIXTURE(inbound);

FIXTURE_VARIANT(inbound) { const char *spoil; };
FIXTURE_VARIANT_ADD(inbound, damaged_frame) { "corrupt" };
FIXTURE_VARIANT_ADD(inbound, missing_frame) { "drop" };

/* No later message and no fsync() helps the BP to see the gap. */
TEST_F(inbound, is_found_on_a_quiet_link_and_its_message_reported)
{
	struct nl_sock events;
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	events = watch_events();
	fd = rig_open(&self->rig, O_RDWR);
	board_do(self->bp, "spoil-inbound %s", variant->spoil);
	ASSERT_EQ(4, dev_write_text(fd, "lost"));

	expect_new_session(_metadata, &self->rig, &events, fd);
	EXPECT_EQ(1, dev_channel(fd).lost[RELIABLE]);
	EXPECT_EQ(0, dev_channel(fd).lost_first[RELIABLE]);
	EXPECT_EQ(1, board_stat(self->bp, "bp_gaps"));
}

FAULT_FIXTURE(last);

/* Nothing follows the confirmation that was lost, unless the driver asks. */
TEST_F(last, frame_of_the_bp_is_missed_by_fsync)
{
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	fd = rig_open(&self->rig, O_WRONLY);
	ASSERT_EQ(1, dev_write_text(fd, "x"));
	ASSERT_EQ(-ETIMEDOUT, dev_sync(fd, 1));
	board_do(self->bp, "spoil drop");
	board_take(self->bp);
	EXPECT_EQ(-ECONNRESET, task_finish(task_fsync(fd)));
}

TEST_HARNESS_MAIN
