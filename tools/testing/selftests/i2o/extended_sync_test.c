// SPDX-License-Identifier: GPL-2.0
/* Confirmation: fsync(), and what a file is told of its messages after a restart. */
#include "lib/extended.h"

/* How many runs of unconfirmed messages a file may have in each class. */
#define MAX_RUNS 64

STEPPED_FIXTURE(sync, 16, O_RDWR);

static int send_in(int fd, enum i2o_class class)
{
	return dev_send(fd, &(struct i2o_msg){ .msg_class = class }, 1, 0);
}

TEST_F(sync, returns_once_the_bp_has_taken_every_class)
{
	struct task *waiter;

	EXPECT_EQ(0, SYS(fsync(self->fd)));
	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_NORMAL; class++)
		ASSERT_EQ(1, send_in(self->fd, class));
	waiter = task_fsync(self->fd);
	/* The BP takes them by class. */
	for (int class = URGENT; class <= NORMAL; class++) {
		ASSERT_TRUE(task_sleeps(waiter));
		EXPECT_EQ(1, dev_channel(self->fd).pending[class]);
		board_take(self->bp);
		ASSERT_TRUE(WAIT_UNTIL(!dev_channel(self->fd).pending[class]));
	}
	EXPECT_EQ(0, task_finish(waiter));
	EXPECT_EQ(0, SYS(fdatasync(self->fd)));
}

TEST_F(sync, waits_for_no_other_file)
{
	int later = rig_open(&self->rig, O_WRONLY);
	int elsewhere = rig_open_channel(&self->rig, O_WRONLY, 1);

	ASSERT_EQ(1, dev_write_text(elsewhere, "a"));
	ASSERT_EQ(1, dev_write_text(self->fd, "b"));
	ASSERT_EQ(1, dev_write_text(later, "c"));
	EXPECT_STREQ("b", board_take(self->bp)->data);
	EXPECT_EQ(0, task_finish(task_fsync(self->fd)));
	EXPECT_EQ(-ETIMEDOUT, dev_sync(later, 30));
	EXPECT_EQ(-ETIMEDOUT, dev_sync(elsewhere, 30));
}

TEST_F(sync, ends_with_o_nonblock_a_signal_or_an_unbind)
{
	struct task *waiter;

	ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	dev_set_nonblocking(self->fd, true);
	EXPECT_EQ(-EAGAIN, SYS(fsync(self->fd)));
	EXPECT_EQ(-EAGAIN, dev_sync(self->fd, 0));
	dev_set_nonblocking(self->fd, false);

	waiter = task_fsync(self->fd);
	ASSERT_TRUE(task_sleeps(waiter));
	task_signal(waiter, false);
	EXPECT_EQ(-EINTR, task_finish(waiter));

	waiter = task_fsync(self->fd);
	ASSERT_TRUE(task_sleeps(waiter));
	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(-ENODEV, task_finish(waiter));
}

static bool has_pollpri(int fd)
{
	return poll(&(struct pollfd){ fd, POLLPRI }, 1, 0) > 0;
}

TEST_F(sync, that_would_block_has_its_result_announced_by_pollpri)
{
	struct task *poller;

	dev_set_nonblocking(self->fd, true);
	EXPECT_FALSE(has_pollpri(self->fd));
	ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	ASSERT_EQ(-EAGAIN, SYS(fsync(self->fd)));
	poller = task_poll(self->fd, POLLPRI);
	ASSERT_TRUE(task_sleeps(poller));
	board_take(self->bp);
	EXPECT_EQ(POLLPRI, task_finish(poller));
	EXPECT_TRUE(has_pollpri(self->fd));
	EXPECT_EQ(0, SYS(fsync(self->fd)));
	EXPECT_FALSE(has_pollpri(self->fd));

	ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	ASSERT_EQ(-EAGAIN, SYS(fsync(self->fd)));
	board_do(self->bp, "restart");
	EXPECT_EQ(POLLPRI | POLLERR, task_finish(task_poll(self->fd, POLLPRI)));
	EXPECT_EQ(-ECONNRESET, SYS(fsync(self->fd)));
	EXPECT_FALSE(has_pollpri(self->fd));
}

TEST_F(sync, fails_once_after_a_loss_and_nothing_is_sent_again)
{
	struct task *waiter;

	ASSERT_EQ(4, dev_write_text(self->fd, "lost"));
	waiter = task_fsync(self->fd);
	ASSERT_TRUE(task_sleeps(waiter));
	board_do(self->bp, "restart");
	EXPECT_EQ(-ECONNRESET, task_finish(waiter));
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(0, SYS(fsync(self->fd)));

	ASSERT_TRUE(WAIT_UNTIL(dev_write_text(self->fd, "new") == 3));
	EXPECT_STREQ("new", board_take(self->bp)->data);
	EXPECT_EQ(0, SYS(fsync(self->fd)));
	EXPECT_EQ(1, board_stat(self->bp, "received"));
}

/* Else a thread that reads would hide the loss from the thread that syncs. */
TEST_F(sync, reports_a_loss_even_if_a_read_got_the_reset)
{
	ASSERT_EQ(4, dev_write_text(self->fd, "lost"));
	board_do(self->bp, "restart");
	EXPECT_STREQ("ECONNRESET", dev_read_text(self->fd));
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(-ECONNRESET, SYS(fsync(self->fd)));
	EXPECT_EQ(0, SYS(fsync(self->fd)));
}

#define EXPECT_LOST(fd, class, first, count) do {		\
	EXPECT_EQ(first, dev_channel(fd).lost_first[class]);	\
	EXPECT_EQ(count, dev_channel(fd).lost[class]);		\
	EXPECT_EQ(0, dev_channel(fd).pending[class]);		\
} while (0)

TEST_F(sync, restart_names_the_unconfirmed_messages_of_each_file)
{
	int a = self->fd, b = rig_open(&self->rig, O_WRONLY);
	int spared = rig_open_channel(&self->rig, O_WRONLY, 1);
	const int senders[] = { a, a, b, a, b, b, a, b, b };

	ASSERT_EQ(1, send_in(a, I2O_CLASS_URGENT));
	for (size_t i = 0; i < ARRAY_SIZE(senders); i++)
		ASSERT_EQ(1, send_in(senders[i], I2O_CLASS_RELIABLE));
	ASSERT_EQ(1, send_in(b, I2O_CLASS_NORMAL));
	ASSERT_EQ(1, send_in(spared, I2O_CLASS_RELIABLE));
	board_take_on(self->bp, 1);
	/* The urgent one, then three of a and two of b. */
	ASSERT_STREQ("6", board_do(self->bp, "discard 6"));
	ASSERT_TRUE(WAIT_UNTIL(dev_channel(b).pending[RELIABLE] == 3 &&
			       !dev_channel(a).pending[URGENT] &&
			       !dev_channel(spared).pending[RELIABLE]));

	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(1, dev_channel(a).lost_epoch);
	EXPECT_LOST(a, URGENT, 1, 0);
	EXPECT_LOST(a, RELIABLE, 3, 1);
	EXPECT_LOST(b, RELIABLE, 2, 3);
	EXPECT_LOST(b, NORMAL, 0, 1);
	EXPECT_EQ(0, dev_channel(spared).lost_epoch);
	EXPECT_EQ(0, dev_channel(spared).losses);
	EXPECT_EQ(0, SYS(fsync(spared)));
	EXPECT_EQ(5, dev_info(a).tx_lost);
	EXPECT_EQ(5, board_stat(self->bp, "lost_inbound"));

	/* The numbers go on, and a report lasts until the next loss. */
	ASSERT_EQ(-ECONNRESET, send_in(a, I2O_CLASS_RELIABLE));
	ASSERT_EQ(1, send_in(a, I2O_CLASS_RELIABLE));
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 2));
	EXPECT_EQ(2, dev_channel(a).lost_epoch);
	EXPECT_LOST(a, RELIABLE, 4, 1);
	EXPECT_EQ(2, dev_channel(a).losses);
	EXPECT_EQ(1, dev_channel(b).lost_epoch);
	EXPECT_EQ(1, dev_channel(b).losses);
	EXPECT_LOST(b, RELIABLE, 2, 3);
	EXPECT_EQ(6, dev_counter(a, I2O_A_COUNTERS_TX_LOST));
}

TEST_F(sync, file_with_too_many_runs_waits_for_a_confirmation)
{
	int other = rig_open(&self->rig, O_WRONLY);

	dev_set_nonblocking(self->fd, true);
	for (int i = 0; i < MAX_RUNS; i++) {
		int between = rig_open(&self->rig, O_WRONLY);

		ASSERT_EQ(1, dev_write_text(self->fd, "x"));
		ASSERT_EQ(1, dev_write_text(between, "y"));
		close(between);
	}
	EXPECT_EQ(-EAGAIN, dev_write_text(self->fd, "x"));
	EXPECT_EQ(0, dev_poll(self->fd));
	EXPECT_EQ(1, dev_write_text(other, "z"));
	EXPECT_EQ(MAX_RUNS, dev_channel(self->fd).pending[RELIABLE]);

	board_do(self->bp, "firmware sink");
	EXPECT_EQ(POLLOUT, task_finish(task_poll(self->fd, POLLOUT)));
	EXPECT_EQ(1, dev_write_text(self->fd, "x"));
}

TEST_F(sync, message_of_the_bp_is_confirmed_only_when_it_is_read)
{
	struct i2o_msg msg = {};

	rig_queue(&self->rig, "one");
	rig_queue(&self->rig, "two");
	ASSERT_EQ(1, dev_recv(self->fd, &msg, 1, I2O_BATCH_PEEK | I2O_BATCH_TRUNCATE));
	/* This frame would carry the news. */
	ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	EXPECT_EQ(2, board_channel(self->bp, 0).unconfirmed);
	EXPECT_STREQ("one", dev_read_text(self->fd));
	EXPECT_TRUE(WAIT_UNTIL(board_channel(self->bp, 0).unconfirmed == 1));
}

TEST_HARNESS_MAIN
