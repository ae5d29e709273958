// SPDX-License-Identifier: GPL-2.0
/* Channels and long messages over netlink. */
#include "lib/extended.h"

/* The most data in one netlink message. */
#define NETLINK_MAX 32760

FIXTURE(netlink) {
	struct rig rig;
	struct board *bp;
	struct nl_sock sock, events;
	struct nl_msg msg;
	uint32_t id;
};

FIXTURE_SETUP(netlink)
{
	RIG_INIT(return, &self->rig);
	rig_start_bulk(&self->rig, "--firmware manual --channels 4", "");
	self->bp = &self->rig.board;
	self->id = self->rig.id;
	self->sock = nl_open();
	self->events = watch_events();
}

RIG_TEARDOWN(netlink);

#define GOT(name) nl_get(&self->msg, I2O_A_##name)

TEST_F(netlink, channel_get_describes_both_ends)
{
	int fd = rig_open_channel(&self->rig, O_RDWR, 2);

	rig_open_channel(&self->rig, O_RDONLY, 2);
	rig_open_channel(&self->rig, O_WRONLY, 2);
	ASSERT_EQ(0, dev_claim(fd, 1));
	for (int i = 0; i < 3; i++)
		ASSERT_EQ(1, dev_write_text(fd, "x"));
	board_post_on(self->bp, 2, "y");
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1));

	ASSERT_EQ(0, nl_channel_get(&self->sock, self->id, 2, &self->msg));
	EXPECT_EQ(self->id, GOT(CHANNEL_ID));
	EXPECT_EQ(2, GOT(CHANNEL_CHANNEL));
	EXPECT_EQ(1, GOT(CHANNEL_OPEN));
	EXPECT_EQ(1, GOT(CHANNEL_PEER_OPEN));
	EXPECT_EQ(0, GOT(CHANNEL_HELD));
	EXPECT_EQ(1, GOT(CHANNEL_CLAIMED));
	EXPECT_EQ(2, GOT(CHANNEL_RECEIVERS));
	EXPECT_EQ(MAX_LONG_MESSAGE, GOT(CHANNEL_PEER_MAX_MESSAGE));
	EXPECT_EQ(1, GOT(CHANNEL_RX_QUEUED));
	EXPECT_EQ(3, GOT(CHANNEL_TX_UNCONFIRMED));

	ASSERT_EQ(0, nl_channel_get(&self->sock, self->id, CHANNELS - 1, &self->msg));
	EXPECT_EQ(-1, GOT(CHANNEL_OPEN));
	EXPECT_EQ(-1, GOT(CHANNEL_PEER_OPEN));
	EXPECT_EQ(-1, GOT(CHANNEL_CLAIMED));
	EXPECT_EQ(0, GOT(CHANNEL_RECEIVERS));
}

TEST_F(netlink, dump_has_the_channels_that_either_end_uses)
{
	static const int expected[] = { 0, 1, 3, 200 };
	static struct nl_msg replies[ARRAY_SIZE(expected)];

	rig_open_channel(&self->rig, O_RDONLY, 200);
	board_do(self->bp, "close 2");
	ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_CHANNEL_NTF, &self->msg));
	nl_begin(&self->msg, I2O_CMD_CHANNEL_GET);
	ASSERT_EQ(ARRAY_SIZE(expected),
		  nl_dump(&self->sock, &self->msg, replies, ARRAY_SIZE(replies)));
	for (size_t i = 0; i < ARRAY_SIZE(expected); i++)
		EXPECT_EQ(expected[i], nl_get(&replies[i], I2O_A_CHANNEL_CHANNEL));
}

TEST_F(netlink, dump_of_all_channels_spans_datagrams)
{
	rig_start_bulk(&self->rig, "--channels 256", "");
	self->sock = nl_open();
	nl_begin(&self->msg, I2O_CMD_CHANNEL_GET);
	EXPECT_EQ(CHANNELS, nl_dump(&self->sock, &self->msg, NULL, 0));
}

TEST_F(netlink, bad_requests_are_refused_with_a_reason)
{
	struct nl_sock *sock = &self->sock;

	EXPECT_REFUSED(sock, -EINVAL, nl_channel_get(sock, self->id, CHANNELS, &self->msg));
	EXPECT_REFUSED(sock, -EINVAL, nl_channel_hold(sock, self->id, CHANNELS, 1));
	EXPECT_REFUSED(sock, -EINVAL, nl_channel_hold(sock, self->id, 1, 2));
	EXPECT_REFUSED(sock, -EINVAL, nl_send_on(sock, self->id, 0x10000, "x", 1));
	EXPECT_REFUSED(sock, -EINVAL, nl_recv_on(sock, self->id, CHANNELS, &self->msg));
	EXPECT_REFUSED(sock, -ENODEV, nl_channel_get(sock, self->id + 1, 0, &self->msg));
	EXPECT_REFUSED(sock, -ENOTCONN, nl_send_on(sock, self->id, 4, "x", 1));

	/* The register belongs to the handshake. */
	ASSERT_EQ(0, nl_dev_set(sock, self->id, I2O_A_SETTINGS_ALLOW_MESSAGE1, 1));
	EXPECT_REFUSED(sock, -EOPNOTSUPP,
		       nl_call_u32(sock, I2O_CMD_MESSAGE1_WRITE, self->id, I2O_A_DEV_MESSAGE1, 7));
	EXPECT_EQ(0, board_stat(self->bp, "bp_received"));
}

TEST_F(netlink, held_channel_needs_no_file)
{
	ASSERT_EQ(0, nl_channel_hold(&self->sock, self->id, 3, 1));
	EXPECT_EQ(1, rig_channel_attribute(&self->rig, 3, I2O_A_CHANNEL_HELD));
	EXPECT_EQ(-EAGAIN, nl_recv_on(&self->sock, self->id, 3, &self->msg));
	ASSERT_EQ(0, nl_send_on(&self->sock, self->id, 3, "ping", 4));
	EXPECT_STREQ("ping", board_take_on(self->bp, 3)->data);

	board_post_on(self->bp, 3, "pong");
	ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_WAITING_NTF, &self->msg));
	EXPECT_EQ(3, GOT(DEV_CHANNEL));
	EXPECT_EQ(-EAGAIN, nl_recv(&self->sock, self->id, &self->msg));
	ASSERT_EQ(0, nl_recv_on(&self->sock, self->id, 3, &self->msg));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, "pong"));
	EXPECT_EQ(3, GOT(MSG_CHANNEL));

	ASSERT_EQ(0, nl_channel_hold(&self->sock, self->id, 3, 0));
	EXPECT_TRUE(WAIT_UNTIL(!board_channel(self->bp, 3).peer_open));
}

TEST_F(netlink, each_change_of_the_bps_end_is_one_event)
{
	board_do(self->bp, "close 2");
	ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_CHANNEL_NTF, &self->msg));
	EXPECT_EQ(2, GOT(CHANNEL_CHANNEL));
	EXPECT_EQ(-1, GOT(CHANNEL_PEER_OPEN));

	board_do(self->bp, "open 2 100");
	ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_CHANNEL_NTF, &self->msg));
	EXPECT_EQ(2, GOT(CHANNEL_CHANNEL));
	EXPECT_EQ(1, GOT(CHANNEL_PEER_OPEN));
	EXPECT_EQ(100, GOT(CHANNEL_PEER_MAX_MESSAGE));

	board_do(self->bp, "close 1");
	ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_CHANNEL_NTF, &self->msg));
	EXPECT_EQ(1, GOT(CHANNEL_CHANNEL));
}

TEST_F(netlink, restart_gives_only_link_events)
{
	bool has_negotiated = false;

	board_do(self->bp, "restart");
	do {
		ASSERT_EQ(0, nl_next(&self->events, &self->msg, DEADLINE_MS));
		ASSERT_EQ(I2O_CMD_LINK_NTF, self->msg.genl.cmd);
		has_negotiated |= GOT(DEV_REASON) == I2O_REASON_NEGOTIATING;
		EXPECT_EQ(GOT(DEV_STATE) == I2O_STATE_UP ? 1 : -1, GOT(DEV_EXTENDED));
	} while (GOT(DEV_STATE) != I2O_STATE_UP);
	EXPECT_TRUE(has_negotiated);
	EXPECT_EQ(CHANNELS, GOT(DEV_CHANNELS));
	EXPECT_EQ(MAX_LONG_MESSAGE, GOT(DEV_MAX_MESSAGE));
	EXPECT_EQ(0, COUNTER(REGISTER_MESSAGES));
}

TEST_F(netlink, message_that_is_too_long_for_it_stays_for_a_file)
{
	int fd = rig_open_channel(&self->rig, O_RDONLY, 1);

	board_do(self->bp, "on 1 source 1 %u reliable", NETLINK_MAX);
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1));
	ASSERT_EQ(0, nl_recv_on(&self->sock, self->id, 1, &self->msg));
	ASSERT_EQ(NETLINK_MAX, nl_len(nl_find(&self->msg, I2O_A_MSG_DATA)));
	EXPECT_TRUE(pattern_matches(nl_data(nl_find(&self->msg, I2O_A_MSG_DATA)), NETLINK_MAX, 0));

	board_do(self->bp, "on 1 source 1 %u reliable", NETLINK_MAX + 1);
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1));
	EXPECT_REFUSED(&self->sock, -EMSGSIZE, nl_recv_on(&self->sock, self->id, 1, &self->msg));
	EXPECT_EQ(NETLINK_MAX + 1, dev_read_long_pattern(fd, 0));
}

TEST_F(netlink, monitor_shows_the_channel_and_cuts_a_long_message)
{
	int fd = rig_open_channel(&self->rig, O_RDWR, 2);

	ASSERT_EQ(0, nl_join(&self->events, self->events.monitor_group));
	board_do(self->bp, "firmware echo");
	ASSERT_EQ(50000, dev_write_pattern(fd, 50000, 9));
	ASSERT_EQ(50000, dev_read_long_pattern(fd, 9));
	for (int direction = I2O_DIRECTION_TX; direction <= I2O_DIRECTION_RX; direction++) {
		const struct nlattr *data;

		ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_MONITOR_NTF, &self->msg));
		data = nl_find(&self->msg, I2O_A_MSG_DATA);
		EXPECT_EQ(direction, GOT(MSG_DIRECTION));
		EXPECT_EQ(2, GOT(MSG_CHANNEL));
		EXPECT_EQ(50000, GOT(MSG_LEN));
		ASSERT_EQ(NETLINK_MAX, nl_len(data));
		EXPECT_TRUE(pattern_matches(nl_data(data), NETLINK_MAX, 9));
	}

	ASSERT_EQ(0, nl_send(&self->sock, self->id, "short", 5));
	ASSERT_EQ(0, nl_wait_for(&self->events, I2O_CMD_MONITOR_NTF, &self->msg));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, "short"));
	EXPECT_EQ(-1, GOT(MSG_CHANNEL));
	EXPECT_EQ(-1, GOT(MSG_LEN));
}

TEST_HARNESS_MAIN
