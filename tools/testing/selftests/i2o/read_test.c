// SPDX-License-Identifier: GPL-2.0
/* Receiving through read() and readv(), and when the driver takes messages from the BP. */
#include <sys/uio.h>

#include "lib/harness.h"

#define FRAMES 8

STEPPED_FIXTURE(reader, FRAMES, O_RDONLY);

TEST_F(reader, gets_one_message_a_call)
{
	rig_queue(&self->rig, "first");
	rig_queue(&self->rig, "second");
	EXPECT_STREQ("first", dev_read_text(self->fd));
	EXPECT_STREQ("second", dev_read_text(self->fd));
	dev_set_nonblocking(self->fd, true);
	EXPECT_STREQ("EAGAIN", dev_read_text(self->fd));
}

TEST_F(reader, keeps_every_length_and_alignment)
{
	static const size_t lengths[] = { 1, 2, 3, 4, 5, 7, 8, 255, 256, 2043, MAX_MESSAGE };

	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		char *data = before_hole(lengths[i]), sent[MAX_MESSAGE];

		pattern_fill(sent, lengths[i], 0x01020300 + i);
		board_post(self->bp, "reliable", sent, lengths[i]);
		ASSERT_EQ(lengths[i], SYS(read(self->fd, data, lengths[i])));
		EXPECT_EQ(0, memcmp(sent, data, lengths[i]));
	}
}

TEST_F(reader, leaves_the_rest_of_the_buffer_alone)
{
	char data[] = "..........";

	rig_queue(&self->rig, "12345");
	ASSERT_EQ(5, SYS(read(self->fd, data, sizeof(data))));
	EXPECT_STREQ("12345.....", data);
}

TEST_F(reader, short_or_bad_buffer_leaves_the_message)
{
	rig_queue(&self->rig, "12345678");
	rig_queue(&self->rig, "behind");
	EXPECT_EQ(-EMSGSIZE, SYS(read(self->fd, before_hole(7), 7)));
	EXPECT_EQ(-EFAULT, SYS(read(self->fd, before_hole(0), 8)));
	EXPECT_EQ(-EFAULT, SYS(read(self->fd, before_hole(7), 8)));
	EXPECT_STREQ("12345678", dev_read_text(self->fd));
	EXPECT_STREQ("behind", dev_read_text(self->fd));
}

TEST_F(reader, readv_scatters_one_message)
{
	char head[4] = "", tail[16] = "";
	struct iovec parts[] = { { head, 3 }, { NULL, 0 }, { tail, sizeof(tail) } };

	rig_queue(&self->rig, "scattered");
	rig_queue(&self->rig, "behind");
	EXPECT_EQ(-EMSGSIZE, SYS(readv(self->fd, parts, 2)));
	ASSERT_EQ(9, SYS(readv(self->fd, parts, 3)));
	EXPECT_STREQ("sca", head);
	EXPECT_STREQ("ttered", tail);
}

TEST_F(reader, fionread_gives_the_next_size)
{
	EXPECT_EQ(0, dev_next_size(self->fd));
	rig_queue(&self->rig, "123");
	rig_queue(&self->rig, "12345");
	EXPECT_EQ(3, dev_next_size(self->fd));
	EXPECT_STREQ("123", dev_read_text(self->fd));
	EXPECT_EQ(5, dev_next_size(self->fd));
	EXPECT_EQ(-EFAULT, SYS(ioctl(self->fd, FIONREAD, before_hole(0))));
}

TEST_F(reader, skips_and_counts_empty_messages)
{
	rig_queue(&self->rig, "");
	rig_queue(&self->rig, "");
	rig_queue(&self->rig, "real");
	EXPECT_EQ(4, dev_next_size(self->fd));
	EXPECT_STREQ("real", dev_read_text(self->fd));
	EXPECT_EQ(2, dev_counter(self->fd, I2O_A_COUNTERS_EMPTY_SKIPPED));
}

TEST_F(reader, empty_message_is_no_end_of_file)
{
	struct task *task;
	char data[8];

	rig_queue(&self->rig, "");
	EXPECT_STREQ("EAGAIN", dev_read_text(rig_open(&self->rig, O_RDONLY | O_NONBLOCK)));

	task = task_read(self->fd, data, sizeof(data));
	ASSERT_TRUE(task_sleeps(task));
	board_post_text(self->bp, "reliable", "");
	ASSERT_TRUE(WAIT_UNTIL(dev_counter(self->fd, I2O_A_COUNTERS_EMPTY_SKIPPED) == 2));
	ASSERT_TRUE(task_sleeps(task));
	board_post_text(self->bp, "reliable", "real");
	EXPECT_EQ(4, task_finish(task));
}

TEST_F(reader, signal_interrupts_or_restarts)
{
	char data[8] = "";
	struct task *task = task_read(self->fd, data, sizeof(data));

	ASSERT_TRUE(task_sleeps(task));
	task_signal(task, false);
	EXPECT_EQ(-EINTR, task_finish(task));

	task = task_read(self->fd, data, sizeof(data));
	ASSERT_TRUE(task_sleeps(task));
	task_signal(task, true);
	ASSERT_TRUE(task_sleeps(task));
	board_post_text(self->bp, "reliable", "late");
	EXPECT_EQ(4, task_finish(task));
	EXPECT_STREQ("late", data);
}

TEST_F(reader, closing_discards_nothing)
{
	rig_queue(&self->rig, "kept");
	close(self->fd);
	EXPECT_STREQ("kept", dev_read_text(rig_open(&self->rig, O_RDONLY | O_NONBLOCK)));
}

TEST_F(reader, frames_go_back_before_the_read)
{
	rig_queue(&self->rig, "held");
	EXPECT_TRUE(WAIT_UNTIL(board_frames(self->bp).outbound.free == FRAMES));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "writes_inbound_message0") == 1));
}

TEST_F(reader, message_posted_as_the_queue_is_found_empty_arrives)
{
	board_do(self->bp, "at outbound-pop post reliable 32");
	board_do(self->bp, "at outbound-empty post reliable 33");
	board_post_text(self->bp, "reliable", "1");
	EXPECT_STREQ("1", dev_read_text(self->fd));
	EXPECT_STREQ("2", dev_read_text(self->fd));
	EXPECT_STREQ("3", dev_read_text(self->fd));
}

STEPPED_FIXTURE(no_reader, FRAMES, O_WRONLY);

TEST_F(no_reader, messages_wait_in_the_bp)
{
	board_post_text(self->bp, "urgent", "waits");
	rig_settle(&self->rig);
	EXPECT_EQ(0, board_stat(self->bp, "reads_outbound_port"));
	EXPECT_STREQ("waits", dev_read_text(rig_open(&self->rig, O_RDONLY)));
}

TEST_F(no_reader, taking_stops_with_the_last_reader)
{
	int first = rig_open(&self->rig, O_RDONLY), second = rig_open(&self->rig, O_RDWR);

	close(first);
	rig_queue(&self->rig, "taken");
	close(second);
	board_post_text(self->bp, "reliable", "left");
	rig_settle(&self->rig);
	EXPECT_EQ(1, board_frames(self->bp).outbound.posted);
	EXPECT_EQ(1, dev_info(self->fd).rx_queued);
}

TEST_F(no_reader, messages_outlive_rmmod)
{
	board_post_text(self->bp, "reliable", "survivor");
	rig_settle(&self->rig);
	close(self->fd);
	module_unload();
	rig_load(&self->rig, "");
	EXPECT_STREQ("survivor", dev_read_text(rig_open(&self->rig, O_RDONLY)));
}

LINK_FIXTURE(slow_reader, "--firmware sink --frames 8 --retry-once", "rx_queue_kib=32", O_RDONLY);

TEST_F(slow_reader, holds_the_bp_back_and_loses_nothing)
{
	unsigned int limit = dev_info(self->fd).rx_limit, count = 10 * limit;

	board_do(self->bp, "source %u 8 normal", count);
	ASSERT_TRUE(rig_wait_queued(&self->rig, limit));
	ASSERT_TRUE(WAIT_UNTIL(board_frames(self->bp).outbound.posted == FRAMES));
	rig_settle(&self->rig);
	EXPECT_EQ(limit + FRAMES, board_stat(self->bp, "sent"));

	for (unsigned int i = 0; i < count; i++) {
		ASSERT_EQ(8, dev_read_pattern(self->fd, i));
		ASSERT_GE(limit, dev_info(self->fd).rx_queued);
	}
	EXPECT_EQ(0, board_stat(self->bp, "send_failures"));
}

TEST_HARNESS_MAIN
