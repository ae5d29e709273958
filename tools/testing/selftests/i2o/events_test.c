// SPDX-License-Identifier: GPL-2.0
/* The netlink groups "events" and "monitor". */
#include <time.h>

#include "lib/fault.h"

/* Requests go through @sock, so that none of them passes over a notification in @group. */
FIXTURE(listener) {
	struct rig rig;
	struct board *bp;
	struct nl_sock sock, group;
	struct nl_msg msg;
};

FIXTURE_SETUP(listener)
{
	RIG_INIT(return, &self->rig);
	rig_start(&self->rig, "--firmware manual --frames 4", "hang_ms=0");
	self->bp = &self->rig.board;
	self->sock = nl_open();
	self->group = nl_open();
}

RIG_TEARDOWN(listener);

#define JOIN(name) ASSERT_EQ(0, nl_join(&self->group, self->group.name##_group))
#define AWAIT(command) ASSERT_EQ(0, nl_wait_for(&self->group, command, &self->msg))

TEST_F(listener, link_ntf_follows_the_state)
{
	JOIN(events);
	board_do(self->bp, "halt");
	AWAIT(I2O_CMD_LINK_NTF);
	EXPECT_EQ(0, nl_get(&self->msg, I2O_A_DEV_ID));
	EXPECT_EQ(I2O_STATE_DOWN, nl_get(&self->msg, I2O_A_DEV_STATE));
	EXPECT_EQ(I2O_REASON_UNIT_OFF, nl_get(&self->msg, I2O_A_DEV_REASON));
	EXPECT_EQ(2, nl_get(&self->msg, I2O_A_DEV_EPOCH));

	board_do(self->bp, "boot");
	AWAIT(I2O_CMD_LINK_NTF);
	EXPECT_EQ(I2O_STATE_UP, nl_get(&self->msg, I2O_A_DEV_STATE));
	EXPECT_EQ(I2O_REASON_NONE, nl_get(&self->msg, I2O_A_DEV_REASON));
	EXPECT_EQ(2, nl_get(&self->msg, I2O_A_DEV_EPOCH));
}

TEST_F(listener, link_ntf_tells_of_going_and_coming)
{
	JOIN(events);
	ASSERT_EQ(0, module_unbind(self->bp));
	AWAIT(I2O_CMD_LINK_NTF);
	EXPECT_EQ(I2O_STATE_GONE, nl_get(&self->msg, I2O_A_DEV_STATE));

	ASSERT_EQ(0, module_bind(self->bp));
	AWAIT(I2O_CMD_LINK_NTF);
	EXPECT_NE(I2O_STATE_GONE, nl_get(&self->msg, I2O_A_DEV_STATE));
	EXPECT_STREQ(self->bp->name, nl_data(nl_find(&self->msg, I2O_A_DEV_PCI_NAME)));
}

static void check_waiting_ntf(struct __test_metadata *_metadata, FIXTURE_DATA(listener) * self)
{
	JOIN(events);
	ASSERT_EQ(-EAGAIN, nl_recv(&self->sock, 0, NULL));
	for (int round = 0; round < 2; round++) {
		board_post_text(self->bp, "reliable", "1");
		AWAIT(I2O_CMD_WAITING_NTF);
		EXPECT_EQ(0, nl_get(&self->msg, I2O_A_DEV_ID));
		board_post_text(self->bp, "reliable", "2");
		rig_settle(&self->rig);
		while (!nl_next(&self->group, &self->msg, 0))
			EXPECT_NE(I2O_CMD_WAITING_NTF, self->msg.genl.cmd);

		EXPECT_EQ(0, nl_recv(&self->sock, 0, NULL));
		EXPECT_EQ(0, nl_recv(&self->sock, 0, NULL));
		EXPECT_EQ(-EAGAIN, nl_recv(&self->sock, 0, NULL));
	}
}

TEST_F(listener, waiting_ntf_comes_once_for_messages_in_the_bp)
{
	check_waiting_ntf(_metadata, self);
}

TEST_F(listener, waiting_ntf_comes_once_for_messages_in_the_driver)
{
	rig_open(&self->rig, O_RDONLY);
	check_waiting_ntf(_metadata, self);
}

TEST_F(listener, doorbell_is_announced_and_latched_until_cleared)
{
	struct nl_sock *sock = &self->sock;

	JOIN(events);
	board_do(self->bp, "doorbell 0x80000001");
	AWAIT(I2O_CMD_DOORBELL_NTF);
	EXPECT_EQ(0, nl_get(&self->msg, I2O_A_DEV_ID));
	EXPECT_EQ(0x80000001, nl_get(&self->msg, I2O_A_DEV_DOORBELL));
	board_do(self->bp, "doorbell 0x30");
	AWAIT(I2O_CMD_DOORBELL_NTF);
	EXPECT_EQ(0x30, nl_get(&self->msg, I2O_A_DEV_DOORBELL));
	EXPECT_EQ(0x80000031, rig_attribute(&self->rig, I2O_A_DEV_DOORBELL));
	EXPECT_EQ(0, board_register(self->bp, REG_OUTBOUND_DOORBELL));
	EXPECT_EQ(2, rig_counter(&self->rig, I2O_A_COUNTERS_DOORBELLS));

	ASSERT_EQ(0, nl_call_u32(sock, I2O_CMD_DOORBELL_CLEAR, 0, I2O_A_DEV_DOORBELL, 0x80000012));
	EXPECT_EQ(0x21, rig_attribute(&self->rig, I2O_A_DEV_DOORBELL));
	nl_begin_for(&self->msg, I2O_CMD_DOORBELL_CLEAR, 0);
	EXPECT_REFUSED(sock, -EINVAL, nl_call(sock, &self->msg, NULL));
}

TEST_F(listener, message1_is_announced_and_kept)
{
	/* Neither 0 nor all ones may be taken for "none". */
	static const uint32_t values[] = { 0, UINT32_MAX, 0x01020304 };

	JOIN(events);
	for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
		board_do(self->bp, "message1 %u", values[i]);
		AWAIT(I2O_CMD_MESSAGE1_NTF);
		EXPECT_EQ(0, nl_get(&self->msg, I2O_A_DEV_ID));
		EXPECT_EQ(values[i], nl_get(&self->msg, I2O_A_DEV_MESSAGE1));
		EXPECT_EQ(values[i], rig_attribute(&self->rig, I2O_A_DEV_MESSAGE1));
	}
	EXPECT_EQ(3, rig_counter(&self->rig, I2O_A_COUNTERS_REGISTER_MESSAGES));
}

TEST_F(listener, full_socket_loses_only_events)
{
	JOIN(events);
	nl_shrink(&self->group);
	for (int bit = 0; bit < 24; bit++) {
		board_do(self->bp, "doorbell %u", 1U << bit);
		ASSERT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_DOORBELL) ==
				       (2 << bit) - 1));
	}
	board_post_text(self->bp, "reliable", "unannounced");
	EXPECT_EQ(-ENOBUFS, nl_next(&self->group, &self->msg, 0));
	ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, "unannounced"));
}

static int64_t realtime_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

TEST_F(listener, monitor_copies_both_directions)
{
	static const struct {
		const char *data;
		int direction, class, type, version;
	} expected[] = {
		{ "written", I2O_DIRECTION_TX, I2O_CLASS_URGENT, 0, 1 },
		{ "", I2O_DIRECTION_TX, I2O_CLASS_RELIABLE, 1, 1 },
		{ "hi", I2O_DIRECTION_RX, I2O_CLASS_NORMAL, 2, 9 },
	};
	int fd = rig_open_class(&self->rig, O_RDWR, I2O_CLASS_URGENT);
	int64_t first, time = realtime_ns();

	JOIN(monitor);
	first = rig_attribute(&self->rig, I2O_A_DEV_MONITOR_SEQ);
	ASSERT_EQ(7, dev_write_text(fd, "written"));
	ASSERT_EQ(0, nl_send(&self->sock, 0, "", 0));
	board_do(self->bp, "post normal 6869 9");

	for (size_t i = 0; i < ARRAY_SIZE(expected); i++) {
		AWAIT(I2O_CMD_MONITOR_NTF);
		EXPECT_EQ(0, nl_get(&self->msg, I2O_A_MSG_ID));
		EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, expected[i].data));
		EXPECT_EQ(expected[i].direction, nl_get(&self->msg, I2O_A_MSG_DIRECTION));
		EXPECT_EQ(expected[i].class, nl_get(&self->msg, I2O_A_MSG_CLASS));
		EXPECT_EQ(expected[i].type, nl_get(&self->msg, I2O_A_MSG_TYPE));
		EXPECT_EQ(expected[i].version, nl_get(&self->msg, I2O_A_MSG_VERSION));
		EXPECT_EQ(1, nl_get(&self->msg, I2O_A_MSG_EPOCH));
		EXPECT_EQ(first + i, nl_get(&self->msg, I2O_A_MSG_SEQ));
		EXPECT_LE(time, nl_get(&self->msg, I2O_A_MSG_TIMESTAMP));
		time = nl_get(&self->msg, I2O_A_MSG_TIMESTAMP);
	}
	EXPECT_LE(time, realtime_ns());
	EXPECT_EQ(first + 3, rig_attribute(&self->rig, I2O_A_DEV_MONITOR_SEQ));
	EXPECT_STREQ("hi", dev_read_text(fd));
}

TEST_F(listener, monitor_is_no_receiver_and_sees_no_refused_send)
{
	unsigned int sent;

	JOIN(monitor);
	board_post_text(self->bp, "reliable", "waits");
	sent = rig_fill(&self->rig);
	rig_settle(&self->rig);
	for (unsigned int i = 0; i < sent; i++)
		AWAIT(I2O_CMD_MONITOR_NTF);
	EXPECT_EQ(-EAGAIN, nl_next(&self->group, &self->msg, 0));
	EXPECT_EQ(1, board_frames(self->bp).outbound.posted);
}

TEST_F(listener, monitor_overflow_shows_as_a_gap_and_holds_nothing_up)
{
	int fd = rig_open(&self->rig, O_WRONLY), copies = 0, count = 50;
	int64_t first;

	JOIN(monitor);
	nl_shrink(&self->group);
	first = rig_attribute(&self->rig, I2O_A_DEV_MONITOR_SEQ);
	board_do(self->bp, "firmware sink");
	for (int i = 0; i < count; i++)
		ASSERT_EQ(1, dev_write_text(fd, "x"));
	EXPECT_EQ(count, board_stat(self->bp, "received"));

	EXPECT_EQ(-ENOBUFS, nl_next(&self->group, &self->msg, 0));
	while (!nl_next(&self->group, &self->msg, 0))
		copies++;
	EXPECT_GT(count, copies);
	ASSERT_EQ(1, dev_write_text(fd, "x"));
	AWAIT(I2O_CMD_MONITOR_NTF);
	EXPECT_EQ(first + count, nl_get(&self->msg, I2O_A_MSG_SEQ));
}

FAULT_FIXTURE(idle_listener);

FIXTURE_VARIANT(idle_listener) { const char *parameters; };
FIXTURE_VARIANT_ADD(idle_listener, plain) { "" };
FIXTURE_VARIANT_ADD(idle_listener, extension_on) { "extended=1" };

/* Counts the waiting-ntf that have come once all of the driver's timers have run. */
static unsigned int count_waiting_ntf(const struct rig *rig, struct nl_sock *events)
{
	unsigned int count = 0;
	struct nl_msg msg;

	watch_more_checks(rig, 3);
	rig_settle(rig);
	while (!nl_next(events, &msg, 0))
		count += msg.genl.cmd == I2O_CMD_WAITING_NTF;
	return count;
}

TEST_F(idle_listener, gets_no_waiting_ntf_once_netlink_has_taken_the_last_message)
{
	struct nl_sock sock, events;

	rig_start(&self->rig, "--firmware manual --frames 4", variant->parameters);
	sock = nl_open();
	events = watch_events();
	for (int round = 0; round < 2; round++) {
		board_post_text(self->bp, "reliable", "only");
		ASSERT_EQ(0, nl_wait_for(&events, I2O_CMD_WAITING_NTF, &self->msg));
		/* Back to back, so that the first one's timer comes after the second. */
		nl_begin_for(&self->msg, I2O_CMD_RECV, self->rig.id);
		ASSERT_EQ(0, nl_submit(&sock, &self->msg, 0));
		ASSERT_EQ(0, nl_submit(&sock, &self->msg, 0));
		EXPECT_EQ(0, count_waiting_ntf(&self->rig, &events));
	}
}

TEST_F(idle_listener, gets_no_waiting_ntf_for_a_busy_poll_that_found_nothing)
{
	struct nl_sock sock, events;
	char data[8];

	rig_start(&self->rig, "--firmware manual --frames 4", variant->parameters);
	sock = nl_open();
	events = watch_events();
	ASSERT_EQ(0, nl_dev_set(&sock, self->rig.id, I2O_A_SETTINGS_BUSY_POLL_US, 50));
	ASSERT_TRUE(task_sleeps(task_read(rig_open(&self->rig, O_RDONLY), data, sizeof(data))));
	EXPECT_EQ(0, count_waiting_ntf(&self->rig, &events));
}

TEST_HARNESS_MAIN
