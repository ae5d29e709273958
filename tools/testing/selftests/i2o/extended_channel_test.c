// SPDX-License-Identifier: GPL-2.0
/* Channels: binding, the two ends of one, and how they stay out of each other's way. */
#include "lib/extended.h"

FAULT_FIXTURE(channel);

TEST_F(channel, each_of_256_carries_its_own_messages)
{
	int fds[CHANNELS];

	rig_start_bulk(&self->rig, "--channels 256", "");
	for (int i = 0; i < CHANNELS; i++) {
		fds[i] = rig_open_channel(&self->rig, O_RDWR, i);
		ASSERT_EQ(8, dev_write_pattern(fds[i], 8, i));
	}
	for (int i = CHANNELS - 1; i >= 0; i--) {
		char data[8];
		struct i2o_msg msg = { .data = ptr_to_u64(data), .capacity = sizeof(data) };

		ASSERT_EQ(1, dev_recv(fds[i], &msg, 1, 0));
		EXPECT_EQ(i, msg.channel);
		EXPECT_TRUE(pattern_matches(data, sizeof(data), i));
	}
	EXPECT_EQ(0, rig_info(&self->rig).rx_queued);
}

TEST_F(channel, of_a_file_is_0_until_it_binds)
{
	struct i2o_msg msg = { .channel = 3 };
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	fd = rig_open(&self->rig, O_WRONLY);
	EXPECT_EQ(-EINVAL, dev_bind(fd, CHANNELS));
	EXPECT_EQ(-EINVAL, dev_bind(fd, 0x10000));
	EXPECT_EQ(0, dev_channel(fd).channel);
	EXPECT_EQ(-EINVAL, dev_send(fd, &msg, 1, 0));
	EXPECT_EQ(3, COUNTER(BAD_REQUESTS));

	ASSERT_EQ(0, dev_bind(fd, 3));
	EXPECT_EQ(3, dev_channel(fd).channel);
	EXPECT_EQ(1, dev_send(fd, &msg, 1, 0));
	msg.channel = 0;
	EXPECT_EQ(1, dev_send(fd, &msg, 1, 0));
	EXPECT_STREQ("3:reliable:0 3:reliable:0", board_do(self->bp, "arrivals"));
}

TEST_F(channel, is_open_while_it_has_a_receiver_and_keeps_unread_messages)
{
	int first, second;

	rig_start(&self->rig, "--firmware manual", "");
	EXPECT_TRUE(board_channel(self->bp, 0).peer_open);
	rig_open_channel(&self->rig, O_WRONLY, 3);
	EXPECT_STREQ("error closed", board_try(self->bp, "on 3 post reliable 00"));

	first = rig_open_channel(&self->rig, O_RDONLY, 3);
	second = rig_open_channel(&self->rig, O_RDONLY, 3);
	close(first);
	board_post_on(self->bp, 3, "kept");
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1));
	ASSERT_EQ(0, dev_bind(second, 4));
	ASSERT_TRUE(WAIT_UNTIL(!board_channel(self->bp, 3).peer_open));
	EXPECT_EQ(0, dev_next_size(second));
	EXPECT_EQ(1, board_channel(self->bp, 3).unconfirmed);

	EXPECT_STREQ("kept", dev_read_text(rig_open_channel(&self->rig, O_RDONLY, 3)));
	EXPECT_TRUE(WAIT_UNTIL(!board_channel(self->bp, 3).unconfirmed));
}

TEST_F(channel, cannot_be_left_with_unfinished_business)
{
	struct task *sender;
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	fd = rig_open_channel(&self->rig, O_RDWR, 1);
	ASSERT_EQ(0, dev_claim(fd, 1));
	EXPECT_EQ(-EBUSY, dev_bind(fd, 2));
	ASSERT_EQ(0, dev_claim(fd, 0));

	ASSERT_EQ(1, dev_write_text(fd, "x"));
	EXPECT_EQ(-EBUSY, dev_bind(fd, 2));
	board_take_on(self->bp, 1);
	ASSERT_EQ(0, SYS(fsync(fd)));

	board_do(self->bp, "close 1");
	ASSERT_TRUE(WAIT_UNTIL(!peer_is_open(fd)));
	sender = task_write(fd, "x", 1);
	ASSERT_TRUE(task_sleeps(sender));
	EXPECT_EQ(-EBUSY, dev_bind(fd, 2));
	task_signal(sender, false);
	EXPECT_EQ(-EINTR, task_finish(sender));
	EXPECT_EQ(0, dev_bind(fd, 2));
}

TEST_F(channel, has_a_claim_of_its_own)
{
	int owner, rival, neighbour;

	rig_start(&self->rig, "", "");
	owner = rig_open_channel(&self->rig, O_RDWR, 1);
	rival = rig_open_channel(&self->rig, O_RDWR, 1);
	neighbour = rig_open_channel(&self->rig, O_RDWR, 2);
	ASSERT_EQ(0, dev_claim(owner, 1));
	EXPECT_EQ(-EBUSY, dev_claim(rival, 1));
	EXPECT_STREQ("EBUSY", round_trip(rival, "for the owner"));
	EXPECT_STREQ("for the owner", dev_read_text(owner));

	EXPECT_EQ(0, dev_claim(neighbour, 1));
	EXPECT_STREQ("two", round_trip(neighbour, "two"));
	EXPECT_STREQ("zero", round_trip(rig_open(&self->rig, O_RDWR), "zero"));
	close(owner);
	EXPECT_STREQ("free", round_trip(rival, "free"));
}

TEST_F(channel, that_the_bp_has_closed_refuses_or_waits)
{
	struct task *sender, *poller;
	int fd, eager;

	rig_start(&self->rig, "--firmware manual", "");
	fd = rig_open_channel(&self->rig, O_WRONLY, 5);
	eager = rig_open_channel(&self->rig, O_WRONLY | O_NONBLOCK, 5);
	EXPECT_TRUE(peer_is_open(fd));
	board_do(self->bp, "close 5");
	ASSERT_TRUE(WAIT_UNTIL(!peer_is_open(fd)));
	EXPECT_EQ(0, dev_channel(fd).peer_max_message);
	EXPECT_EQ(-ENOTCONN, dev_write_text(eager, "x"));
	EXPECT_EQ(-ENOTCONN, dev_send(fd, &(struct i2o_msg){ .msg_class = I2O_CLASS_NORMAL }, 1, 0));

	sender = task_write(fd, "patient", 7);
	poller = task_poll(eager, POLLOUT);
	ASSERT_TRUE(task_sleeps(sender));
	ASSERT_TRUE(task_sleeps(poller));
	board_do(self->bp, "open 5 100");
	EXPECT_EQ(POLLOUT, task_finish(poller));
	EXPECT_EQ(7, task_finish(sender));
	EXPECT_STREQ("patient", board_take_on(self->bp, 5)->data);

	EXPECT_EQ(100, dev_channel(fd).peer_max_message);
	EXPECT_EQ(100, dev_write_pattern(fd, 100, 0));
	EXPECT_EQ(-EMSGSIZE, dev_write_pattern(fd, 101, 0));
	EXPECT_EQ(1, COUNTER(TOO_LONG));
}

TEST_F(channel, that_the_bp_lacks_is_closed)
{
	int fd;

	rig_start(&self->rig, "--channels 2", "");
	fd = rig_open_channel(&self->rig, O_RDWR | O_NONBLOCK, 2);
	EXPECT_FALSE(peer_is_open(fd));
	EXPECT_EQ(-ENOTCONN, dev_write_text(fd, "x"));
	EXPECT_STREQ("last", round_trip(rig_open_channel(&self->rig, O_RDWR, 1), "last"));
	EXPECT_EQ(0, board_stat(self->bp, "bp_violations"));
}

TEST_F(channel, gives_its_most_urgent_message_first)
{
	int fd;

	rig_start(&self->rig, "--firmware manual", "");
	fd = rig_open_channel(&self->rig, O_RDONLY, 1);
	board_post_on(self->bp, 1, "b");
	board_do(self->bp, "on 1 post normal 64");
	board_post_on(self->bp, 1, "c");
	board_do(self->bp, "on 1 post urgent 61");
	ASSERT_TRUE(rig_wait_queued(&self->rig, 4));
	for (char letter = 'a'; letter <= 'd'; letter++)
		EXPECT_EQ(letter, dev_read_text(fd)[0]);
}

FAULT_FIXTURE(stalled);

FIXTURE_VARIANT(stalled) { unsigned int channel, other; };
FIXTURE_VARIANT_ADD(stalled, channel_0) { 0, 1 };
FIXTURE_VARIANT_ADD(stalled, channel_1) { 1, 0 };

/* More than a ring holds, even once it has grown. */
#define FLOOD 600
#define FLOOD_LEN 250

TEST_F(stalled, reader_holds_up_no_other_channel_and_loses_nothing)
{
	int fd, other;

	/* So few frames that any which the stalled channel kept would be missed. */
	rig_start_bulk(&self->rig, "--frames 4", "rx_queue_kib=32");
	fd = rig_open_channel(&self->rig, O_RDONLY, variant->channel);
	other = rig_open_channel(&self->rig, O_RDWR, variant->other);
	board_do(self->bp, "on %u source %u %u reliable", variant->channel, FLOOD, FLOOD_LEN);
	ASSERT_TRUE(WAIT_UNTIL(board_stat(self->bp, "bp_no_credit")));

	for (int i = 0; i < 50; i++)
		ASSERT_STREQ("through", round_trip(other, "through"));
	EXPECT_TRUE(watch_frames_return(&self->rig));
	EXPECT_GT(FLOOD, board_stat(self->bp, "sent"));
	for (int i = 0; i < FLOOD; i++)
		ASSERT_EQ(FLOOD_LEN, dev_read_pattern(fd, i));
}

TEST_F(stalled, reader_holds_up_no_handshake)
{
	unsigned int held;
	int fd;

	rig_start_bulk(&self->rig, "", "rx_queue_kib=32");
	fd = rig_open_channel(&self->rig, O_RDONLY, variant->channel);
	board_do(self->bp, "on %u source %u %u reliable", variant->channel, FLOOD, FLOOD_LEN);
	ASSERT_TRUE(WAIT_UNTIL(board_stat(self->bp, "bp_no_credit")));
	board_do(self->bp, "on %u source 0 0 reliable", variant->channel);
	held = board_stat(self->bp, "sent");
	ASSERT_TRUE(rig_wait_queued(&self->rig, held));

	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_TRUE(rig_is_extended(&self->rig));
	EXPECT_STREQ("up", round_trip(rig_open_channel(&self->rig, O_RDWR, variant->other), "up"));
	for (unsigned int i = 0; i < held; i++)
		ASSERT_EQ(FLOOD_LEN, dev_read_pattern(fd, i));
	EXPECT_STREQ("ECONNRESET", dev_read_text(fd));
}

TEST_F(stalled, service_of_the_bp_holds_up_no_other_channel_or_class)
{
	struct i2o_msg normal = { .msg_class = I2O_CLASS_NORMAL };
	struct i2o_msg urgent = { .msg_class = I2O_CLASS_URGENT };
	unsigned int sent = 0;
	struct task *sender;
	long result;
	int fd;

	/* A BP that only withholds credit has not hung. */
	rig_start(&self->rig, "--firmware manual " SMALL_WINDOW, "hang_ms=1");
	fd = rig_open_channel(&self->rig, O_WRONLY | O_NONBLOCK, variant->channel);
	while ((result = dev_write_pattern(fd, 16, sent)) > 0)
		sent++;
	EXPECT_EQ(-EAGAIN, result);
	EXPECT_EQ(512 / (16 + 16), sent);
	EXPECT_EQ(0, dev_poll(fd));
	sender = task_write(rig_open_channel(&self->rig, O_WRONLY, variant->channel), "end", 3);
	ASSERT_TRUE(task_sleeps(sender));

	EXPECT_EQ(5, dev_write_text(rig_open_channel(&self->rig, O_WRONLY, variant->other), "other"));
	EXPECT_STREQ("other", board_take_on(self->bp, variant->other)->data);
	EXPECT_EQ(1, dev_send(fd, &urgent, 1, 0));
	EXPECT_EQ(0, board_take_on(self->bp, variant->channel)->type);
	dev_set_nonblocking(fd, false);
	while ((result = dev_send(fd, &normal, 1, 0)) > 0)
		;
	EXPECT_EQ(-ENOBUFS, result);
	watch_more_checks(&self->rig, 3);
	EXPECT_EQ(I2O_STATE_UP, dev_info(fd).state);
	EXPECT_EQ(1, dev_info(fd).epoch);

	for (unsigned int i = 0; i < sent; i++)
		ASSERT_TRUE(pattern_matches(board_take_on(self->bp, variant->channel)->data, 16, i));
	EXPECT_EQ(3, task_finish(sender));
	EXPECT_STREQ("end", board_take_on(self->bp, variant->channel)->data);
	EXPECT_EQ(POLLOUT, task_finish(task_poll(fd, POLLOUT)));
}

TEST_HARNESS_MAIN
