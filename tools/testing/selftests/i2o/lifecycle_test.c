// SPDX-License-Identifier: GPL-2.0
/* What open files see when the BP goes down, and when the device goes away. */
#include "lib/harness.h"

#define FRAMES 2

STEPPED_FIXTURE(reset, FRAMES, O_RDWR | O_NONBLOCK);

static bool halt(const struct rig *rig)
{
	board_do(&rig->board, "halt");
	return rig_wait_state(rig, I2O_STATE_DOWN);
}

static bool boot(const struct rig *rig)
{
	board_do(&rig->board, "boot");
	return rig_wait_state(rig, I2O_STATE_UP);
}

TEST_F(reset, each_open_file_hears_of_it_once)
{
	int other = rig_open(&self->rig, O_RDWR | O_NONBLOCK);

	ASSERT_TRUE(halt(&self->rig));
	EXPECT_EQ(2, dev_info(self->fd).epoch);
	EXPECT_EQ(I2O_REASON_UNIT_OFF, dev_info(self->fd).reason);
	EXPECT_EQ(0, dev_poll(rig_open(&self->rig, O_RDWR)));

	EXPECT_EQ(POLLERR, dev_poll(self->fd));
	EXPECT_EQ(-ECONNRESET, dev_write_text(self->fd, "x"));
	EXPECT_EQ(0, dev_poll(self->fd));
	EXPECT_EQ(-ENETDOWN, dev_write_text(self->fd, "x"));
	EXPECT_STREQ("EAGAIN", dev_read_text(self->fd));

	ASSERT_TRUE(boot(&self->rig));
	EXPECT_EQ(POLLERR, dev_poll(other) & POLLERR);
	EXPECT_STREQ("ECONNRESET", dev_read_text(other));
	EXPECT_EQ(5, dev_write_text(other, "again"));
	EXPECT_STREQ("again", board_take(self->bp)->data);
	EXPECT_EQ(2, dev_info(self->fd).epoch);
	EXPECT_EQ(1, dev_counter(self->fd, I2O_A_COUNTERS_RESETS));
}

TEST_F(reset, wakes_sleepers)
{
	struct task *reader, *sender, *poller;
	char data[8];

	rig_fill(&self->rig);
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_URGENT, "x");
	reader = task_read(rig_open(&self->rig, O_RDONLY), data, sizeof(data));
	poller = task_poll(self->fd, POLLIN);
	ASSERT_TRUE(task_sleeps(reader) && task_sleeps(poller));

	ASSERT_TRUE(halt(&self->rig));
	EXPECT_EQ(-ECONNRESET, task_finish(sender));
	EXPECT_EQ(-ECONNRESET, task_finish(reader));
	EXPECT_EQ(POLLERR, task_finish(poller));
	EXPECT_LE(FRAMES, dev_info(self->fd).tx_lost);
	EXPECT_EQ(dev_info(self->fd).tx_lost, dev_counter(self->fd, I2O_A_COUNTERS_TX_LOST));
}

TEST_F(reset, comes_between_old_and_new_messages)
{
	char data[2][8];
	struct i2o_msg msgs[2] = {
		{ .data = ptr_to_u64(data[0]), .capacity = 8 },
		{ .data = ptr_to_u64(data[1]), .capacity = 8 },
	};

	rig_queue(&self->rig, "old");
	ASSERT_TRUE(halt(&self->rig) && boot(&self->rig));
	/* Not even an urgent message overtakes the reset. */
	board_post_text(self->bp, "urgent", "newer");
	ASSERT_TRUE(rig_wait_queued(&self->rig, 2));

	ASSERT_EQ(1, dev_recv(self->fd, msgs, 2, 0));
	EXPECT_EQ(3, msgs[0].len);
	EXPECT_EQ(1, msgs[0].epoch);
	ASSERT_EQ(-ECONNRESET, dev_recv(self->fd, msgs, 2, 0));
	ASSERT_EQ(1, dev_recv(self->fd, msgs, 2, 0));
	EXPECT_EQ(5, msgs[0].len);
	EXPECT_EQ(2, msgs[0].epoch);
}

TEST_F(reset, is_left_for_the_call_after_a_partial_batch)
{
	struct i2o_msg msgs[FRAMES + 1] = {};
	struct i2o_batch batch = { .msgs = ptr_to_u64(msgs), .count = ARRAY_SIZE(msgs) };
	int fd = rig_open(&self->rig, O_WRONLY);
	struct task *sender = task_ioctl(fd, I2O_IOC_SEND, &batch);

	ASSERT_TRUE(task_sleeps(sender));
	ASSERT_TRUE(halt(&self->rig));
	EXPECT_EQ(FRAMES, task_finish(sender));
	EXPECT_EQ(-ECONNRESET, dev_send(fd, msgs, 1, 0));
}

STEPPED_FIXTURE(gone, FRAMES, O_RDWR);

TEST_F(gone, every_call_ends_with_enodev)
{
	struct i2o_counters counters = {};
	struct i2o_msg msg = {};
	struct i2o_info info;

	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(-ENOENT, rig_try_open(&self->rig, O_RDWR));
	EXPECT_EQ(POLLHUP, dev_poll(self->fd) & (POLLHUP | POLLIN | POLLOUT));
	EXPECT_EQ(-ENODEV, dev_write_text(self->fd, "x"));
	EXPECT_STREQ("ENODEV", dev_read_text(self->fd));
	EXPECT_EQ(-ENODEV, dev_next_size(self->fd));
	EXPECT_EQ(-ENODEV, SYS(ioctl(self->fd, I2O_IOC_GET_INFO, &info)));
	EXPECT_EQ(-ENODEV, SYS(ioctl(self->fd, I2O_IOC_GET_COUNTERS, &counters)));
	EXPECT_EQ(-ENODEV, dev_set_class(self->fd, I2O_CLASS_URGENT));
	EXPECT_EQ(-ENODEV, dev_claim(self->fd, 1));
	EXPECT_EQ(-ENODEV, dev_send(self->fd, &msg, 1, 0));
	EXPECT_EQ(-ENODEV, dev_recv(self->fd, &msg, 1, 0));
}

TEST_F(gone, wakes_sleepers)
{
	struct task *reader, *sender, *poller;
	char data[8];

	rig_fill(&self->rig);
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "x");
	poller = task_poll(self->fd, POLLIN | POLLOUT);
	reader = task_read(self->fd, data, sizeof(data));
	ASSERT_TRUE(task_sleeps(reader) && task_sleeps(poller));

	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(-ENODEV, task_finish(reader));
	EXPECT_EQ(-ENODEV, task_finish(sender));
	EXPECT_EQ(POLLHUP, task_finish(poller) & POLLHUP);
}

TEST_F(gone, queued_messages_come_first)
{
	rig_queue(&self->rig, "last");
	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(POLLIN | POLLHUP, dev_poll(self->fd) & (POLLIN | POLLHUP));
	EXPECT_EQ(4, dev_next_size(self->fd));
	EXPECT_STREQ("last", dev_read_text(self->fd));
	EXPECT_STREQ("ENODEV", dev_read_text(self->fd));
}

TEST_F(gone, unread_messages_are_logged)
{
	struct klog log;

	rig_queue(&self->rig, "one");
	rig_queue(&self->rig, "two");
	close(self->fd);
	log = klog_mark();
	module_unload();
	EXPECT_EQ(1, klog_count(&log, " 2 "))
		klog_show(&log);
}

TEST_F(gone, old_file_does_not_reach_the_new_device)
{
	ASSERT_EQ(0, module_unbind(self->bp));
	ASSERT_EQ(0, module_bind(self->bp));
	rig_attach(&self->rig);
	EXPECT_EQ(-ENODEV, dev_write_text(self->fd, "old"));
	EXPECT_EQ(3, dev_write_text(rig_open(&self->rig, O_WRONLY), "new"));
	EXPECT_STREQ("new", board_take(self->bp)->data);
}

TEST_F(gone, open_file_pins_the_module)
{
	EXPECT_EQ(-EWOULDBLOCK, module_try_unload());
	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(-EWOULDBLOCK, module_try_unload());
	close(self->fd);
	EXPECT_EQ(0, module_try_unload());
}

TEST_HARNESS_MAIN
