// SPDX-License-Identifier: GPL-2.0
/* The counters of ordinary traffic. Those of events and faults are tested with their causes. */
#include "lib/harness.h"

#define FRAMES 3
#define COUNTER(name) dev_counter(self->fd, I2O_A_COUNTERS_##name)

STEPPED_FIXTURE(counters, FRAMES, O_RDWR | O_NONBLOCK);

TEST_F(counters, start_at_zero)
{
	for (int counter = 1; counter <= I2O_A_COUNTERS_MAX; counter++) {
		/* These depend on the line, and on the kernel's test of shared handlers. */
		if (counter == I2O_A_COUNTERS_UNCLAIMED_INTERRUPTS)
			continue;
		EXPECT_EQ(0, dev_counter(self->fd, counter))
			TH_LOG("counter %d", counter);
	}
}

TEST_F(counters, count_sends_of_every_interface)
{
	struct i2o_msg msg = { .data = ptr_to_u64("ab"), .len = 2 };
	struct nl_sock sock = nl_open();

	ASSERT_EQ(1, dev_write_text(self->fd, "a"));
	ASSERT_EQ(1, dev_send(self->fd, &msg, 1, 0));
	ASSERT_EQ(0, nl_send(&sock, 0, "abcd", 4));
	EXPECT_EQ(3, COUNTER(ALLOCATIONS));
	EXPECT_EQ(3, COUNTER(POSTED));
	EXPECT_EQ(7, COUNTER(TX_BYTES));
	EXPECT_EQ(0, COUNTER(ALLOC_FAILURES));
	EXPECT_EQ(0, COUNTER(REFUSED));

	ASSERT_EQ(-EAGAIN, dev_write_text(self->fd, "a"));
	EXPECT_EQ(1, COUNTER(ALLOC_FAILURES));
	ASSERT_EQ(-EAGAIN, dev_send(self->fd, &msg, 1, 0));
	ASSERT_EQ(-EAGAIN, nl_send(&sock, 0, "abcd", 4));
	EXPECT_EQ(3, COUNTER(REFUSED));
	EXPECT_EQ(3, COUNTER(ALLOCATIONS));
	EXPECT_EQ(3, COUNTER(POSTED));
	EXPECT_EQ(7, COUNTER(TX_BYTES));
}

TEST_F(counters, sender_that_waits_is_not_refused)
{
	struct task *sender;

	for (int i = 0; i < FRAMES; i++)
		ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "x");
	board_take(self->bp);
	ASSERT_EQ(1, task_finish(sender));
	EXPECT_LE(1, COUNTER(ALLOC_FAILURES));
	EXPECT_EQ(FRAMES + 1, COUNTER(ALLOCATIONS));
	EXPECT_EQ(0, COUNTER(REFUSED));
}

TEST_F(counters, count_long_messages_of_every_interface)
{
	static const char data[MAX_MESSAGE + 1];
	struct i2o_msg msg = { .data = ptr_to_u64(data), .len = sizeof(data) };
	struct nl_sock sock = nl_open();

	ASSERT_EQ(-EMSGSIZE, SYS(write(self->fd, data, sizeof(data))));
	ASSERT_EQ(-EMSGSIZE, dev_send(self->fd, &msg, 1, 0));
	ASSERT_EQ(-EMSGSIZE, nl_send(&sock, 0, data, sizeof(data)));
	EXPECT_EQ(3, COUNTER(TOO_LONG));
	EXPECT_EQ(0, COUNTER(ALLOCATIONS) + COUNTER(ALLOC_FAILURES) + COUNTER(REFUSED));
}

TEST_F(counters, count_received_messages_once)
{
	struct i2o_msg peek = {};

	rig_queue(&self->rig, "12345");
	rig_queue(&self->rig, "");
	EXPECT_EQ(2, COUNTER(RECEIVED));
	EXPECT_LE(1, COUNTER(INTERRUPTS));

	ASSERT_EQ(1, dev_recv(self->fd, &peek, 1, I2O_BATCH_PEEK | I2O_BATCH_TRUNCATE));
	ASSERT_STREQ("12345", dev_read_text(self->fd));
	EXPECT_EQ(2, COUNTER(RECEIVED));
	EXPECT_EQ(5, COUNTER(RX_BYTES));
	EXPECT_EQ(0, COUNTER(TRUNCATED));
}

TEST_F(counters, count_bad_requests)
{
	struct i2o_msg msg = { .channel = 1 };

	ASSERT_STREQ("EAGAIN", dev_read_text(self->fd));
	EXPECT_EQ(0, COUNTER(BAD_REQUESTS));
	ASSERT_EQ(-EFAULT, SYS(write(self->fd, before_hole(0), 1)));
	EXPECT_EQ(1, COUNTER(BAD_REQUESTS));
	ASSERT_EQ(-EINVAL, dev_send(self->fd, &msg, 1, 0));
	EXPECT_EQ(2, COUNTER(BAD_REQUESTS));
	rig_queue(&self->rig, "x");
	ASSERT_EQ(-EFAULT, SYS(read(self->fd, before_hole(0), 1)));
	EXPECT_EQ(3, COUNTER(BAD_REQUESTS));
}

TEST_F(counters, netlink_and_ioctl_agree)
{
	struct nl_sock sock = nl_open();
	const struct nlattr *nest;
	struct nl_msg reply;

	rig_queue(&self->rig, "12345");
	ASSERT_EQ(2, dev_write_text(self->fd, "ab"));
	ASSERT_EQ(-EMSGSIZE, dev_write_pattern(self->fd, MAX_MESSAGE + 1, 0));

	ASSERT_EQ(0, nl_dev_get(&sock, 0, &reply));
	nest = nl_find(&reply, I2O_A_DEV_COUNTERS);
	for (int counter = 1; counter <= I2O_A_COUNTERS_MAX; counter++) {
		int64_t value = nl_value(nl_find_nested(nest, counter));

		ASSERT_LE(0, value);
		/* The rest can move by themselves. */
		if (counter < I2O_A_COUNTERS_INTERRUPTS) {
			EXPECT_EQ(dev_counter(self->fd, counter), value)
				TH_LOG("counter %d", counter);
		}
	}
}

TEST_HARNESS_MAIN
