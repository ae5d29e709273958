// SPDX-License-Identifier: GPL-2.0
/* The netlink family: dev-get, send, recv, and who may use what. */
#include <sched.h>

#include "lib/harness.h"

#define FRAMES 4
#define NOBODY 65534
#define NO_SUCH_ID 4711

/* Every request that needs CAP_NET_ADMIN. */
static const uint8_t privileged[] = {
	I2O_CMD_SEND, I2O_CMD_RECV, I2O_CMD_DOORBELL_CLEAR, I2O_CMD_DEV_SET, I2O_CMD_DOORBELL_RING,
	I2O_CMD_MESSAGE1_WRITE, I2O_CMD_STAGE_WRITE, I2O_CMD_STAGE_READ, I2O_CMD_CHANNEL_SET,
	I2O_CMD_MEMORY_READ, I2O_CMD_LOG_READ,
};

FIXTURE(family) {
	struct rig rig;
	struct board *bp;
	struct nl_sock sock;
	struct nl_msg msg;
};

FIXTURE_SETUP(family)
{
	RIG_INIT(return, &self->rig);
	rig_start(&self->rig, "--firmware manual --frames 4", "hang_ms=0");
	self->bp = &self->rig.board;
	self->sock = nl_open();
}

RIG_TEARDOWN(family);

TEST_F(family, dev_get_describes_the_link)
{
	static const struct { uint16_t type; int64_t value; } expected[] = {
		{ I2O_A_DEV_ID, 0 },
		{ I2O_A_DEV_STATE, I2O_STATE_UP },
		{ I2O_A_DEV_REASON, I2O_REASON_NONE },
		{ I2O_A_DEV_EPOCH, 1 },
		{ I2O_A_DEV_TX_LOST, 0 },
		{ I2O_A_DEV_RX_LOST, 0 },
		{ I2O_A_DEV_MAX_MESSAGE, MAX_MESSAGE },
		{ I2O_A_DEV_FRAME_SIZE, 2048 },
		{ I2O_A_DEV_AREA_OFFSET, 0x4000000 },
		{ I2O_A_DEV_AREA_SIZE, 0x2000000 },
		{ I2O_A_DEV_QUEUE_OFFSET, 0x4000000 },
		{ I2O_A_DEV_QUEUE_ENTRIES, 8192 },
		{ I2O_A_DEV_RX_QUEUED, 1 },
		{ I2O_A_DEV_RX_LIMIT, 512 },
		{ I2O_A_DEV_TX_WAITING, 0 },
		{ I2O_A_DEV_DOORBELL, 0 },
		{ I2O_A_DEV_MESSAGE1, -1 },
		{ I2O_A_DEV_CLAIMED, -1 },
		{ I2O_A_DEV_POLLED, -1 },
		{ I2O_A_DEV_EXTENDED, -1 },
		{ I2O_A_DEV_CHANNELS, 1 },
		{ I2O_A_DEV_RX_MEMORY, -1 },
		{ I2O_A_DEV_LAST_REASON, I2O_REASON_NONE },
		{ I2O_A_DEV_BOOT_EPOCH, 1 },
		{ I2O_A_DEV_BOOT_ID, -1 },
		{ I2O_A_DEV_CALL_MEMORY, 0 },
		{ I2O_A_DEV_DUMP_SIZE, 0 },
	};

	rig_open(&self->rig, O_RDONLY);
	rig_queue(&self->rig, "x");
	ASSERT_EQ(0, nl_dev_get(&self->sock, 0, &self->msg));
	EXPECT_EQ(I2O_CMD_DEV_GET, self->msg.genl.cmd);
	EXPECT_STREQ(self->bp->name, nl_data(nl_find(&self->msg, I2O_A_DEV_PCI_NAME)));
	for (size_t i = 0; i < ARRAY_SIZE(expected); i++) {
		EXPECT_EQ(expected[i].value, nl_get(&self->msg, expected[i].type))
			TH_LOG("attribute %u", expected[i].type);
	}
}

TEST_F(family, dev_get_gives_the_backlogs)
{
	board_post_text(self->bp, "reliable", "1");
	board_post_text(self->bp, "reliable", "2");
	rig_fill(&self->rig);
	EXPECT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_TX_BACKLOG) == FRAMES));
	EXPECT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_RX_BACKLOG) == 2));
}

/* Or a message would count until the next check, and twice while the driver holds it. */
TEST_F(family, rx_backlog_leaves_out_what_was_taken_since_the_check)
{
	for (int i = 0; i < 3; i++)
		board_post_text(self->bp, "reliable", "x");
	ASSERT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_RX_BACKLOG) == 3));
	for (int left = 2; left >= 0; left--) {
		ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
		EXPECT_EQ(left, rig_attribute(&self->rig, I2O_A_DEV_RX_BACKLOG));
	}
}

TEST_F(family, dev_get_makes_no_bus_access)
{
	unsigned int quiet = 0;

	/* The watchdog may fall into some of the tries, but not into all. */
	for (int i = 0; i < 20; i++) {
		board_do(self->bp, "clear-stats");
		ASSERT_EQ(0, nl_dev_get(&self->sock, 0, &self->msg));
		quiet += !board_stat(self->bp, "register_reads register_writes config_reads");
	}
	EXPECT_LT(0, quiet);
}

TEST_F(family, dump_lists_bound_devices)
{
	struct nl_msg request;

	nl_begin(&request, I2O_CMD_DEV_GET);
	ASSERT_EQ(1, nl_dump(&self->sock, &request, &self->msg, 1));
	EXPECT_EQ(NLM_F_MULTI, self->msg.header.nlmsg_flags & NLM_F_MULTI);
	EXPECT_EQ(MAX_MESSAGE, nl_get(&self->msg, I2O_A_DEV_MAX_MESSAGE));
	EXPECT_LT(0, nl_len(nl_find(&self->msg, I2O_A_DEV_COUNTERS)));

	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_EQ(0, nl_dump(&self->sock, &request, &self->msg, 1));
	EXPECT_REFUSED(&self->sock, -ENODEV, nl_dev_get(&self->sock, 0, NULL));
}

TEST_F(family, every_request_needs_a_good_id)
{
	struct nl_sock *sock = &self->sock;

	for (size_t i = 0; i <= ARRAY_SIZE(privileged); i++) {
		uint8_t command = i ? privileged[i - 1] : I2O_CMD_DEV_GET;

		nl_begin(&self->msg, command);
		EXPECT_REFUSED(sock, -EINVAL, nl_call(sock, &self->msg, NULL));
		nl_put_u8(&self->msg, I2O_A_DEV_ID, 0);
		EXPECT_REFUSED(sock, -EINVAL, nl_call(sock, &self->msg, NULL));
	}
	EXPECT_REFUSED(sock, -ENODEV, nl_dev_get(sock, NO_SUCH_ID, NULL));
	EXPECT_REFUSED(sock, -ENODEV, nl_send(sock, NO_SUCH_ID, "x", 1));
	EXPECT_REFUSED(sock, -ENODEV, nl_recv(sock, UINT32_MAX, NULL));
}

TEST_F(family, refuses_what_the_spec_does_not_list)
{
	struct nl_sock *sock = &self->sock;

	nl_begin_for(&self->msg, I2O_CMD_LINK_NTF, 0);
	EXPECT_EQ(-EOPNOTSUPP, nl_call(sock, &self->msg, NULL));
	nl_begin_for(&self->msg, I2O_CMD_MAX + 1, 0);
	EXPECT_EQ(-EOPNOTSUPP, nl_call(sock, &self->msg, NULL));
	nl_begin_for(&self->msg, I2O_CMD_RECV, 0);
	EXPECT_EQ(-EOPNOTSUPP, nl_dump(sock, &self->msg, NULL, 0));

	EXPECT_EQ(-EINVAL, nl_call_u32(sock, I2O_CMD_DEV_GET, 0, I2O_A_DEV_EPOCH, 1));
	EXPECT_EQ(-EINVAL, nl_call_u32(sock, I2O_CMD_DEV_GET, 0, I2O_A_DEV_MAX + 1, 1));
}

TEST_F(family, send_is_reliable_by_default)
{
	const struct board_message *message;

	ASSERT_EQ(0, nl_send(&self->sock, 0, "hello", 5));
	message = board_take(self->bp);
	EXPECT_STREQ("hello", message->data);
	EXPECT_EQ(1, message->type);
	EXPECT_EQ(1, message->version);
}

static void begin_send(struct nl_msg *msg)
{
	nl_begin_for(msg, I2O_CMD_SEND, 0);
	nl_put(msg, I2O_A_MSG_DATA, "x", 1);
}

static int send_with(struct nl_sock *sock, uint16_t type, uint32_t value)
{
	struct nl_msg request;

	begin_send(&request);
	nl_put_u32(&request, type, value);
	return nl_call(sock, &request, NULL);
}

TEST_F(family, send_takes_class_type_and_version)
{
	static const unsigned int types[] = { 1, 0, 1, 2 };
	const struct board_message *message;

	for (int class = I2O_CLASS_DEFAULT; class <= I2O_CLASS_NORMAL; class++) {
		ASSERT_EQ(0, send_with(&self->sock, I2O_A_MSG_CLASS, class));
		EXPECT_EQ(types[class], board_take(self->bp)->type);
	}

	begin_send(&self->msg);
	nl_put_u8(&self->msg, I2O_A_MSG_TYPE, 200);
	nl_put_u8(&self->msg, I2O_A_MSG_VERSION, 0);
	ASSERT_EQ(0, nl_call(&self->sock, &self->msg, NULL));
	message = board_take(self->bp);
	EXPECT_EQ(200, message->type);
	EXPECT_EQ(0, message->version);
}

TEST_F(family, send_carries_zero_to_2044_bytes)
{
	const struct board_message *message;
	char data[MAX_MESSAGE + 1];

	pattern_fill(data, sizeof(data), 7);
	ASSERT_EQ(0, nl_send(&self->sock, 0, data, 0));
	EXPECT_EQ(0, board_take(self->bp)->len);
	ASSERT_EQ(0, nl_send(&self->sock, 0, data, MAX_MESSAGE));
	message = board_take(self->bp);
	EXPECT_EQ(MAX_MESSAGE, message->len);
	EXPECT_TRUE(pattern_matches(message->data, message->len, 7));
	EXPECT_REFUSED(&self->sock, -EMSGSIZE, nl_send(&self->sock, 0, data, sizeof(data)));
}

TEST_F(family, bad_send_sends_nothing)
{
	struct nl_sock *sock = &self->sock;

	nl_begin_for(&self->msg, I2O_CMD_SEND, 0);
	EXPECT_REFUSED(sock, -EINVAL, nl_call(sock, &self->msg, NULL));
	EXPECT_REFUSED(sock, -EINVAL, send_with(sock, I2O_A_MSG_CLASS, I2O_CLASS_NORMAL + 1));
	EXPECT_REFUSED(sock, -EINVAL, send_with(sock, I2O_A_MSG_SEQ, 0));
	begin_send(&self->msg);
	nl_put(&self->msg, I2O_A_MSG_TYPE, NULL, 0);
	EXPECT_REFUSED(sock, -EINVAL, nl_call(sock, &self->msg, NULL));
	EXPECT_EQ(FRAMES, board_frames(self->bp).inbound.free);
}

TEST_F(family, send_never_waits)
{
	struct nl_sock *sock = &self->sock;

	rig_fill(&self->rig);
	for (int class = I2O_CLASS_DEFAULT; class <= I2O_CLASS_NORMAL; class++)
		EXPECT_REFUSED(sock, -EAGAIN, send_with(sock, I2O_A_MSG_CLASS, class));

	board_do(self->bp, "halt");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	EXPECT_REFUSED(sock, -ENETDOWN, nl_send(sock, 0, "x", 1));
}

TEST_F(family, send_checks_the_callers_epoch)
{
	struct nl_sock *sock = &self->sock;

	EXPECT_EQ(0, send_with(sock, I2O_A_MSG_EPOCH, 1));
	board_do(self->bp, "halt");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	board_do(self->bp, "boot");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));

	EXPECT_REFUSED(sock, -ECONNRESET, send_with(sock, I2O_A_MSG_EPOCH, 1));
	EXPECT_EQ(0, board_frames(self->bp).inbound.posted);
	EXPECT_EQ(0, send_with(sock, I2O_A_MSG_EPOCH, 2));
	EXPECT_EQ(0, nl_send(sock, 0, "x", 1));
}

TEST_F(family, recv_describes_the_message)
{
	EXPECT_REFUSED(&self->sock, -EAGAIN, nl_recv(&self->sock, 0, NULL));
	board_do(self->bp, "post 200 6869 9");
	board_do(self->bp, "post normal -");

	ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
	EXPECT_EQ(I2O_CMD_RECV, self->msg.genl.cmd);
	EXPECT_EQ(0, nl_get(&self->msg, I2O_A_MSG_ID));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, "hi"));
	EXPECT_EQ(I2O_CLASS_RELIABLE, nl_get(&self->msg, I2O_A_MSG_CLASS));
	EXPECT_EQ(200, nl_get(&self->msg, I2O_A_MSG_TYPE));
	EXPECT_EQ(9, nl_get(&self->msg, I2O_A_MSG_VERSION));
	EXPECT_EQ(1, nl_get(&self->msg, I2O_A_MSG_EPOCH));

	ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, ""));
	EXPECT_EQ(I2O_CLASS_NORMAL, nl_get(&self->msg, I2O_A_MSG_CLASS));
}

TEST_F(family, recv_alone_takes_just_one_from_the_bp)
{
	const struct nlattr *data;

	board_do(self->bp, "source 3 %d reliable", MAX_MESSAGE);
	ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
	data = nl_find(&self->msg, I2O_A_MSG_DATA);
	EXPECT_EQ(MAX_MESSAGE, nl_len(data));
	EXPECT_TRUE(pattern_matches(nl_data(data), nl_len(data), 0));

	rig_settle(&self->rig);
	EXPECT_EQ(2, board_frames(self->bp).outbound.posted);
	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "writes_inbound_message0") == 1));
}

TEST_F(family, recv_shares_the_queue_of_read)
{
	int fd = rig_open(&self->rig, O_RDONLY);

	rig_queue(&self->rig, "1");
	rig_queue(&self->rig, "2");
	rig_queue(&self->rig, "3");
	EXPECT_STREQ("1", dev_read_text(fd));
	ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, "2"));
	EXPECT_STREQ("3", dev_read_text(fd));
}

TEST_F(family, recv_into_a_full_socket_keeps_the_message)
{
	struct nl_sock full = nl_open();

	board_post_text(self->bp, "reliable", "kept");
	nl_shrink(&full);
	nl_begin_for(&self->msg, I2O_CMD_DEV_GET, 0);
	for (int i = 0; i < 32; i++)
		ASSERT_EQ(0, nl_submit(&full, &self->msg, 0));
	nl_begin_for(&self->msg, I2O_CMD_RECV, 0);
	ASSERT_EQ(0, nl_submit(&full, &self->msg, 0));
	EXPECT_EQ(-ENOBUFS, nl_next(&full, &self->msg, 0));

	ASSERT_EQ(0, nl_recv(&self->sock, 0, &self->msg));
	EXPECT_TRUE(nl_holds(&self->msg, I2O_A_MSG_DATA, "kept"));
}

/* Returns the first command that is not refused as it should be, or -1 for a group. */
static long try_as_outsider(void)
{
	struct nl_sock sock = nl_open();
	struct nl_msg request;

	for (size_t i = 0; i < ARRAY_SIZE(privileged); i++) {
		nl_begin_for(&request, privileged[i], 0);
		if (nl_call(&sock, &request, NULL) != -EPERM)
			return privileged[i];
	}
	nl_begin(&request, I2O_CMD_DEV_GET);
	if (nl_dev_get(&sock, 0, NULL) || nl_dump(&sock, &request, NULL, 0) != 1)
		return I2O_CMD_DEV_GET;
	if (nl_join(&sock, sock.events_group) || nl_join(&sock, sock.monitor_group) != -EPERM)
		return -1;
	return 0;
}

TEST_F(family, others_may_only_look)
{
	ASSERT_EQ(0, setuid(NOBODY));
	EXPECT_EQ(0, try_as_outsider());
	EXPECT_EQ(-EACCES, rig_try_open(&self->rig, O_RDONLY));
}

TEST_F(family, root_of_a_user_namespace_may_only_look)
{
	if (unshare(CLONE_NEWUSER))
		SKIP(return, "no user namespaces");
	EXPECT_EQ(0, try_as_outsider());
}

TEST_F(family, is_absent_from_other_network_namespaces)
{
	struct nl_sock sock;

	if (unshare(CLONE_NEWNET))
		SKIP(return, "no network namespaces");
	EXPECT_EQ(-ENOENT, nl_try_open(&sock));
}

TEST_F(family, goes_with_the_module)
{
	struct nl_sock sock;

	ASSERT_EQ(0, nl_join(&self->sock, self->sock.events_group));
	module_unload();
	EXPECT_EQ(-ENOENT, nl_try_open(&sock));
}

TEST_HARNESS_MAIN
