// SPDX-License-Identifier: GPL-2.0
/* Who overtakes whom, among senders and among received messages. */
#include "lib/harness.h"

/* With one frame, the order in which the BP gets messages is the driver's choice alone. */
STEPPED_FIXTURE(senders, 1, O_WRONLY);

TEST_F(senders, class_sets_the_type)
{
	static const unsigned int types[] = {
		[I2O_CLASS_DEFAULT] = 1,
		[I2O_CLASS_URGENT] = 0,
		[I2O_CLASS_RELIABLE] = 1,
		[I2O_CLASS_NORMAL] = 2,
	};

	for (int class = I2O_CLASS_NORMAL; class >= I2O_CLASS_DEFAULT; class--) {
		ASSERT_EQ(0, dev_set_class(self->fd, class));
		ASSERT_EQ(1, dev_write_text(self->fd, "x"));
		EXPECT_EQ(types[class], board_take(self->bp)->type);
	}
}

TEST_F(senders, go_by_class_and_then_by_arrival)
{
	static const char * const arrivals[] = { "r1", "u1", "r2", "r3", "u2", "u3" };
	static const char * const departures[] = { "fill", "u1", "u2", "u3", "r1", "r2", "r3" };
	struct task *tasks[ARRAY_SIZE(arrivals)];

	rig_fill(&self->rig);
	for (size_t i = 0; i < ARRAY_SIZE(arrivals); i++) {
		int class = arrivals[i][0] == 'u' ? I2O_CLASS_URGENT : I2O_CLASS_RELIABLE;

		tasks[i] = rig_sleeping_sender(&self->rig, class, arrivals[i]);
	}
	EXPECT_EQ(ARRAY_SIZE(arrivals), rig_attribute(&self->rig, I2O_A_DEV_TX_WAITING));

	for (size_t i = 0; i < ARRAY_SIZE(departures); i++)
		EXPECT_STREQ(departures[i], board_take(self->bp)->data);
	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++)
		EXPECT_EQ(2, task_finish(tasks[i]));
	EXPECT_EQ(0, rig_attribute(&self->rig, I2O_A_DEV_TX_WAITING));
}

TEST_F(senders, newcomer_does_not_get_a_waiting_senders_frame)
{
	int normal = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_NORMAL);
	int reliable = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	struct task *waiter;

	rig_fill(&self->rig);
	waiter = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "waiter");
	/* Without a notice, the waiter is unlikely to have woken yet. */
	board_do(self->bp, "take quiet");
	EXPECT_EQ(-ENOBUFS, dev_write_text(normal, "thief"));
	EXPECT_EQ(-EAGAIN, dev_write_text(reliable, "thief"));
	EXPECT_EQ(6, task_finish(waiter));
	EXPECT_STREQ("waiter", board_take(self->bp)->data);
}

TEST_F(senders, nobody_waits_behind_a_sleeper_on_the_same_file)
{
	struct i2o_msg urgent = { .msg_class = I2O_CLASS_URGENT };
	struct i2o_msg normal = { .msg_class = I2O_CLASS_NORMAL };
	int fd = rig_open(&self->rig, O_RDWR);

	rig_fill(&self->rig);
	ASSERT_TRUE(task_sleeps(task_write(fd, "sleeper", 7)));
	EXPECT_EQ(-EAGAIN, dev_send(fd, &urgent, 1, I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-ENOBUFS, dev_send(fd, &normal, 1, 0));
	EXPECT_EQ(-EMSGSIZE, dev_write_pattern(fd, MAX_MESSAGE + 1, 0));
	board_post_text(self->bp, "reliable", "other way");
	EXPECT_STREQ("other way", dev_read_text(fd));
}

TEST_F(senders, interrupted_sender_leaves_the_order_intact)
{
	struct task *middle;

	rig_fill(&self->rig);
	rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "first");
	middle = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "middle");
	rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "last");
	task_signal(middle, false);
	EXPECT_EQ(-EINTR, task_finish(middle));
	EXPECT_STREQ("fill", board_take(self->bp)->data);
	EXPECT_STREQ("first", board_take(self->bp)->data);
	EXPECT_STREQ("last", board_take(self->bp)->data);
}

STEPPED_FIXTURE(received, 8, O_RDONLY);

TEST_F(received, go_by_class_and_then_by_arrival)
{
	static const struct { const char *type, *text; } arrivals[] = {
		{ "normal", "n1" }, { "reliable", "r1" }, { "urgent", "u1" }, { "normal", "n2" },
		{ "77", "r2" }, { "urgent", "u2" }, { "reliable", "r3" },
	};
	static const char * const order[] = { "u1", "u2", "r1", "r2", "r3", "n1", "n2" };

	for (size_t i = 0; i < ARRAY_SIZE(arrivals); i++)
		board_post_text(self->bp, arrivals[i].type, arrivals[i].text);
	ASSERT_TRUE(rig_wait_queued(&self->rig, ARRAY_SIZE(arrivals)));
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		EXPECT_STREQ(order[i], dev_read_text(self->fd));
}

TEST_F(received, urgent_overtakes_a_message_that_a_read_left)
{
	char byte;

	rig_queue(&self->rig, "reliable");
	ASSERT_EQ(-EMSGSIZE, SYS(read(self->fd, &byte, 1)));
	board_post_text(self->bp, "urgent", "urgent");
	ASSERT_TRUE(rig_wait_queued(&self->rig, 2));
	EXPECT_EQ(6, dev_next_size(self->fd));
	EXPECT_STREQ("urgent", dev_read_text(self->fd));
	EXPECT_STREQ("reliable", dev_read_text(self->fd));
}

TEST_HARNESS_MAIN
