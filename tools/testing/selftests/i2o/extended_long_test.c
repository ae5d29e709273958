// SPDX-License-Identifier: GPL-2.0
/* Messages that take more than one frame. No test here causes an INTx interrupt. */
#include "lib/extended.h"

#define LONGEST MAX_LONG_MESSAGE
/* What a frame has room for, behind the classic header, the prefix, a record and the checksum. */
#define IN_ONE_FRAME (2048 - 4 - 12 - 8 - 4)

FAULT_FIXTURE(long_message);

TEST_F(long_message, of_any_length_and_class_comes_back_whole)
{
	static const size_t lengths[] = {
		IN_ONE_FRAME - 4, IN_ONE_FRAME, IN_ONE_FRAME + 1, MAX_MESSAGE + 1, 2 * IN_ONE_FRAME,
		32767, 65537, LONGEST - 1, LONGEST, 1,
	};
	int fd;

	rig_start_bulk(&self->rig, "", "");
	fd = rig_open_channel(&self->rig, O_RDWR, 7);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		ASSERT_EQ(0, dev_set_class(fd, I2O_CLASS_URGENT + i % 3));
		ASSERT_EQ(lengths[i], dev_write_pattern(fd, lengths[i], i));
		ASSERT_EQ(lengths[i], dev_read_long_pattern(fd, i));
	}
	EXPECT_EQ(-EMSGSIZE, dev_write_pattern(fd, LONGEST + 1, 0));
	EXPECT_EQ(ARRAY_SIZE(lengths), COUNTER(POSTED));
	EXPECT_EQ(ARRAY_SIZE(lengths), COUNTER(RECEIVED));
	EXPECT_EQ(board_stat(self->bp, "received_bytes"), COUNTER(TX_BYTES));
}

TEST_F(long_message, survives_a_short_or_bad_buffer)
{
	char start[16];
	struct i2o_msg msg = { .data = ptr_to_u64(start), .capacity = sizeof(start) };
	int fd;

	rig_start_bulk(&self->rig, "", "");
	fd = rig_open(&self->rig, O_RDWR);
	EXPECT_EQ(-EFAULT, SYS(write(fd, before_hole(99999), 100000)));
	ASSERT_EQ(100000, dev_write_pattern(fd, 100000, 1));
	ASSERT_EQ(100001, dev_write_pattern(fd, 100001, 2));

	EXPECT_EQ(-EMSGSIZE, dev_read_pattern(fd, 1));
	EXPECT_EQ(100000, dev_next_size(fd));
	EXPECT_EQ(-EFAULT, SYS(read(fd, before_hole(99999), 100000)));
	EXPECT_EQ(100000, dev_read_long_pattern(fd, 1));

	ASSERT_EQ(1, dev_recv(fd, &msg, 1, I2O_BATCH_TRUNCATE));
	EXPECT_EQ(100001, msg.len);
	EXPECT_EQ(I2O_MSG_TRUNCATED, msg.flags);
	EXPECT_TRUE(pattern_matches(start, sizeof(start), 2));
	EXPECT_EQ(2, board_stat(self->bp, "bp_received"));
}

static long write_longest(void *fd)
{
	return dev_write_pattern((intptr_t)fd, LONGEST, 0);
}

/* Leaves a reliable message of channel 7 with its first parts in every frame of a hung BP. */
static struct task *start_sending(struct __test_metadata *_metadata, struct rig *rig, int *fd)
{
	struct task *sender;

	rig_start_bulk(rig, "--frames 16", "hang_ms=0");
	*fd = rig_open_channel(rig, O_RDWR, 7);
	board_do(&rig->board, "hang");
	sender = task_thread(write_longest, (void *)(intptr_t)*fd);
	EXPECT_TRUE(WAIT_UNTIL(!board_frames(&rig->board).inbound.free));
	return sender;
}

TEST_F(long_message, to_the_bp_lets_an_urgent_one_pass)
{
	struct task *sender, *urgent;
	int fd;

	sender = start_sending(_metadata, &self->rig, &fd);
	urgent = task_write(rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_URGENT), "!", 1);
	/* It waits for a frame, in the call or in the driver. */
	task_sleeps(urgent);
	board_do(self->bp, "resume");
	EXPECT_EQ(1, task_finish(urgent));
	EXPECT_EQ(LONGEST, task_finish(sender));
	EXPECT_EQ(LONGEST, dev_read_long_pattern(fd, 0));
	EXPECT_STREQ("0:urgent:1 7:reliable:1048576", board_do(self->bp, "arrivals"));
}

TEST_F(long_message, to_the_bp_is_finished_after_its_file_is_closed)
{
	struct task *sender;
	int fd;

	sender = start_sending(_metadata, &self->rig, &fd);
	EXPECT_EQ(LONGEST, task_finish(sender));
	close(fd);
	board_do(self->bp, "resume");
	EXPECT_EQ(LONGEST, dev_read_long_pattern(rig_open_channel(&self->rig, O_RDONLY, 7), 0));
}

TEST_F(long_message, to_the_bp_is_reported_if_a_restart_cuts_it)
{
	struct task *sender;
	int fd;

	sender = start_sending(_metadata, &self->rig, &fd);
	EXPECT_EQ(LONGEST, task_finish(sender));
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(1, dev_channel(fd).lost[RELIABLE]);
	EXPECT_STREQ("ECONNRESET", round_trip(fd, "next"));
	EXPECT_STREQ("next", round_trip(fd, "next"));
	EXPECT_STREQ("7:reliable:4", board_do(self->bp, "arrivals"));
}

/* Has the BP start on a message for channel 7, send an urgent one within it, and then hang. */
static int start_receiving(struct rig *rig)
{
	int fd;

	rig_start_bulk(rig, "--firmware manual --frames 16", "hang_ms=0");
	fd = rig_open_channel(rig, O_RDONLY, 7);
	board_do(&rig->board, "at outbound-free 20 on 7 post urgent 21");
	board_do(&rig->board, "at outbound-free 60 hang");
	board_do(&rig->board, "on 7 source 1 %u reliable", LONGEST);
	if (!WAIT_UNTIL(board_stat(&rig->board, "triggers_fired") == 2))
		die("the message has not started");
	return fd;
}

TEST_F(long_message, from_the_bp_lets_an_urgent_one_pass)
{
	int fd = start_receiving(&self->rig);

	EXPECT_STREQ("!", dev_read_text(fd));
	EXPECT_TRUE(WAIT_UNTIL(!board_frames(self->bp).outbound.posted));
	EXPECT_EQ(0, dev_poll(fd) & POLLIN);
	board_do(self->bp, "resume");
	EXPECT_EQ(LONGEST, dev_read_long_pattern(fd, 0));
}

TEST_F(long_message, from_the_bp_is_dropped_if_a_restart_cuts_it)
{
	int fd = start_receiving(&self->rig);

	board_do(self->bp, "on 7 source 0 0 reliable");
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(1, dev_info(fd).rx_lost);
	board_post_on(self->bp, 7, "next");
	EXPECT_STREQ("!", dev_read_text(fd));
	EXPECT_STREQ("ECONNRESET", dev_read_text(fd));
	EXPECT_STREQ("next", dev_read_text(fd));
}

#define BUDGET_KIB 4096
#define GREEDY 7

FAULT_FIXTURE(memory);

TEST_F(memory, is_bounded_and_every_channel_gets_its_turn)
{
	struct pollfd entries[GREEDY];
	unsigned int left = GREEDY;
	long before;

	rig_start_bulk(&self->rig, "", "extended_memory_kib=4096");
	before = kernel_memory_kib();
	for (int i = 0; i < GREEDY; i++) {
		entries[i] = (struct pollfd){ rig_open_channel(&self->rig, O_RDONLY, 1 + i), POLLIN };
		board_do(self->bp, "on %d source 1 %u reliable", 1 + i, LONGEST);
	}
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(MEMORY_WAITS) && rig_info(&self->rig).rx_queued));

	/* Short messages need none of it. */
	EXPECT_EQ(0, rig_echo(&self->rig, 20, 100));
	EXPECT_GT(BUDGET_KIB / 1024, rig_info(&self->rig).rx_queued);
	while (left) {
		ASSERT_LT(0, poll(entries, GREEDY, DEADLINE_MS));
		EXPECT_GE(BUDGET_KIB * 1024, rig_attribute(&self->rig, I2O_A_DEV_RX_MEMORY));
		if (!kernel_has_kasan())
			EXPECT_GT(before + BUDGET_KIB + 512, kernel_memory_kib());
		for (int i = 0; i < GREEDY; i++) {
			if (entries[i].revents) {
				ASSERT_EQ(LONGEST, dev_read_long_pattern(entries[i].fd, 0));
				left--;
			}
		}
	}
	for (int i = 0; i < GREEDY; i++)
		close(entries[i].fd);
	EXPECT_TRUE(WAIT_UNTIL(!rig_attribute(&self->rig, I2O_A_DEV_RX_MEMORY)));
}

TEST_F(memory, that_one_channel_waits_for_holds_up_no_smaller_need)
{
	int hoarder, waiter, modest;

	rig_start_bulk(&self->rig, "", "extended_memory_kib=4096");
	hoarder = rig_open_channel(&self->rig, O_RDONLY, 1);
	waiter = rig_open_channel(&self->rig, O_RDONLY, 2);
	modest = rig_open_channel(&self->rig, O_RDWR, 3);
	board_do(self->bp, "on 1 source 1 %u reliable", LONGEST);
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1));
	board_do(self->bp, "on 2 source 1 %u reliable", LONGEST);
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(MEMORY_WAITS)));

	for (int i = 0; i < 3; i++) {
		ASSERT_EQ(8192, dev_write_pattern(modest, 8192, i));
		ASSERT_EQ(8192, dev_read_pattern(modest, i));
	}
	EXPECT_EQ(1, rig_info(&self->rig).rx_queued);
	EXPECT_EQ(LONGEST, dev_read_long_pattern(hoarder, 0));
	EXPECT_EQ(LONGEST, dev_read_long_pattern(waiter, 0));
}

TEST_F(memory, holds_one_long_message_of_each_class_for_the_bp)
{
	unsigned int accepted = 0;
	int fds[GREEDY];

	rig_start_bulk(&self->rig, "--firmware sink --frames 16", "hang_ms=0");
	board_do(self->bp, "hang");
	for (int i = 0; i < GREEDY; i++) {
		long result;

		fds[i] = rig_open_channel(&self->rig, O_WRONLY | O_NONBLOCK, 1 + i);
		result = dev_write_pattern(fds[i], LONGEST, 0);
		ASSERT_TRUE(result == LONGEST || result == -EAGAIN);
		accepted += result == LONGEST;
	}
	EXPECT_EQ(1, accepted);

	board_do(self->bp, "resume");
	EXPECT_EQ(POLLOUT, task_finish(task_poll(fds[GREEDY - 1], POLLOUT)));
	dev_set_nonblocking(fds[GREEDY - 1], false);
	EXPECT_EQ(LONGEST, dev_write_pattern(fds[GREEDY - 1], LONGEST, 0));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "received") == accepted + 1));
}

TEST_HARNESS_MAIN
