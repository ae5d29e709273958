// SPDX-License-Identifier: GPL-2.0
/* Rules, which make services of a classic link. */
#include "lib/services.h"

#define RULE I2O_PROVIDER_RULE
#define CALLS_AT(len, request, reply) \
	I2O_KIND_CALLS, .id_len = (len), .request_id_offset = (request), .reply_id_offset = (reply)

STEPPED_FIXTURE(rules, 256, O_RDWR);

/* The channel that gets this message of the BP, among the first @count. */
static int channel_of(const struct rig *rig, const int *fds, int count, const char *message)
{
	struct pollfd entries[8];
	struct i2o_msg msg = {};

	for (int i = 0; i < count; i++)
		entries[i] = (struct pollfd){ fds[i], POLLIN };
	board_do(&rig->board, "post %s", message);
	if (poll(entries, count, DEADLINE_MS) != 1)
		return -1;
	while (!entries[--count].revents)
		;
	return dev_recv(fds[count], &msg, 1, I2O_BATCH_TRUNCATE) == 1 && msg.channel == count ?
		count : -1;
}

static int send_raw(int fd, uint8_t type, uint8_t version, const char *text)
{
	struct i2o_msg msg = {
		.data = ptr_to_u64(text),
		.len = strlen(text),
		.flags = I2O_MSG_RAW_TYPE | I2O_MSG_RAW_VERSION,
		.type = type,
		.version = version,
	};

	return dev_send(fd, &msg, 1, 0);
}

static int table_size(struct nl_sock *sock)
{
	struct nl_msg request;

	nl_begin(&request, I2O_CMD_TABLE_GET);
	return nl_dump(sock, &request, NULL, 0);
}

TEST_F(rules, first_that_matches_gives_the_channel)
{
	const struct table table = {
		SERVICES({ 1, "a", RULE }, { 2, "b", RULE }, { 3, "c", RULE }),
		RULES({ 3, ONLY(I2O_DIRECTION_TX) },
		      { 1, .type = ONLY(9), .version = ONLY(0) },
		      { 2, .offset = 1, .value = "\x10\x02", .mask = "\xf0\x0f" },
		      { 3, .type = ONLY(9) },
		      { 1, .value = "12345678" },
		      { 2, .type = ONLY(9) },
		      { 2, ONLY(I2O_DIRECTION_RX), .type = ONLY(0) }),
	};
	static const struct { const char *message; int channel; } cases[] = {
		{ "9 - 0", 1 }, { "9 - 1", 3 }, { "8 - 0", 0 }, { "0 -", 2 },
		{ "8 001002", 2 }, { "8 ff1ff2ff", 2 }, { "8 002002", 0 }, { "8 001003", 0 },
		{ "8 0010", 0 }, { "9 001002 0", 1 }, { "9 001002 1", 2 },
		{ "8 3132333435363738", 1 }, { "8 3132333435363739", 0 }, { "8 31323334353637", 0 },
		{ "9 3132333435363738", 3 },
	};
	int fds[4] = { self->fd };

	rig_set_table(&self->rig, &table);
	for (int i = 1; i < 4; i++)
		fds[i] = node_open(&self->rig, i, O_RDONLY);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ASSERT_EQ(cases[i].channel, channel_of(&self->rig, fds, 4, cases[i].message))
			TH_LOG("the message %s", cases[i].message);
	}
	EXPECT_STREQ("rule", node_attribute(&self->rig, 1, "provider"));
	EXPECT_STREQ("messages", node_attribute(&self->rig, 1, "kind"));
	EXPECT_STREQ("1", node_attribute(&self->rig, 1, "present"));
}

TEST_F(rules, limit_what_is_sent_and_give_its_header)
{
	const struct table table = {
		SERVICES({ 0 }, { 1, "admin", RULE }, { 2, "user", RULE }, { 3, "events", RULE }),
		RULES({ 1, .type = ONLY(9), .value = "del" },
		      { 2, ONLY(I2O_DIRECTION_RX), .type = ONLY(7) },
		      { 2, .type = ONLY(9), .version = ONLY(4) },
		      { 2, .type = ONLY(10) },
		      { 3, ONLY(I2O_DIRECTION_RX), .type = ONLY(11) }),
	};
	struct nl_sock sock = nl_open();
	int user, rest;

	rig_set_table(&self->rig, &table);
	user = node_open(&self->rig, 2, O_WRONLY);
	rest = node_open(&self->rig, 0, O_WRONLY);
	EXPECT_EQ(-EPERM, dev_write_text(user, "del"));
	EXPECT_EQ(-EPERM, send_raw(user, 9, 5, "get"));
	EXPECT_EQ(-EPERM, send_raw(user, 7, 1, "get"));
	EXPECT_EQ(-EPERM, send_raw(rest, 9, 1, "del"));
	EXPECT_EQ(-EPERM, dev_write_text(node_open(&self->rig, 1, O_WRONLY), "get"));
	EXPECT_EQ(-EPERM, dev_write_text(node_open(&self->rig, 3, O_WRONLY), "get"));
	EXPECT_EQ(-EPERM, dev_write_text(rig_open_channel(&self->rig, O_WRONLY, 2), "del"));
	EXPECT_REFUSED(&sock, -EPERM, nl_send_on(&sock, self->rig.id, 2, "del", 3));
	EXPECT_STREQ("error no message", board_try(self->bp, "take"));

	EXPECT_EQ(3, dev_write_text(user, "get"));
	EXPECT_STREQ("9 4 676574", board_do(self->bp, "take"));
	EXPECT_EQ(1, send_raw(user, 10, 6, "del"));
	EXPECT_STREQ("10 6 64656c", board_do(self->bp, "take"));
	EXPECT_EQ(3, dev_write_text(rest, "del"));
	EXPECT_STREQ("1 1 64656c", board_do(self->bp, "take"));
	EXPECT_EQ(1, send_raw(self->fd, 9, 1, "del"));
	EXPECT_STREQ("9 1 64656c", board_do(self->bp, "take"));
}

TEST_F(rules, full_channel_pauses_the_link_unless_it_drops)
{
	const struct table table = {
		SERVICES({ 1, "keeps", RULE, .depth = 2 }, { 2, "drops", RULE, .depth = 2, .drop = 1 }),
		RULES({ 1, .type = ONLY(9) }, { 2, .type = ONLY(10) }),
	};
	int keeps, drops;

	rig_set_table(&self->rig, &table);
	keeps = node_open(&self->rig, 1, O_RDONLY);
	drops = node_open(&self->rig, 2, O_RDONLY | O_NONBLOCK);
	for (char digit = '0'; digit < '5'; digit++)
		board_post(self->bp, "10", &digit, 1);
	board_post_text(self->bp, "reliable", "past");
	EXPECT_STREQ("past", dev_read_text(self->fd));
	EXPECT_EQ(3, COUNTER(RULE_DROPS));

	for (char digit = '0'; digit < '5'; digit++)
		board_post(self->bp, "9", &digit, 1);
	board_post_text(self->bp, "reliable", "behind");
	ASSERT_EQ(POLLIN, task_finish(task_poll(keeps, POLLIN)));
	rig_settle(&self->rig);
	EXPECT_FALSE(dev_poll(self->fd) & POLLIN);
	EXPECT_EQ(2, dev_info(drops).rx_queued);
	for (char digit = '0'; digit < '5'; digit++)
		ASSERT_EQ(digit, dev_read_text(keeps)[0]);
	EXPECT_STREQ("behind", dev_read_text(self->fd));

	EXPECT_STREQ("0", dev_read_text(drops));
	EXPECT_STREQ("1", dev_read_text(drops));
	EXPECT_STREQ("EAGAIN", dev_read_text(drops));
	EXPECT_EQ(3, COUNTER(RULE_DROPS));
}

TEST_F(rules, bad_table_changes_nothing)
{
	static struct rule many[I2O_MAX_RULES + 1];
	const struct table good = {
		SERVICES({ 1, "good", RULE }), .rules = many, .rule_count = I2O_MAX_RULES,
	};
	const struct table bad[] = {
		{ SERVICES({ CHANNELS }) },
		{ SERVICES({ 2 }, { 2 }) },
		{ SERVICES({ 0, "a", RULE }), RULES({ 0 }) },
		{ SERVICES({ 2, "a", RULE }, { 3, "a", RULE }), RULES({ 2 }, { 3 }) },
		{ SERVICES({ 2, NULL, RULE }), RULES({ 2 }) },
		{ SERVICES({ 2, "", RULE }), RULES({ 2 }) },
		{ SERVICES({ 2, "../a", RULE }), RULES({ 2 }) },
		{ SERVICES({ 2, "0123456789abcdef0123456789abcdef", RULE }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", I2O_PROVIDER_NONE }) },
		{ SERVICES({ 2, "a", I2O_PROVIDER_BP }) },
		{ SERVICES({ 2, "a", I2O_PROVIDER_MP }) },
		{ SERVICES({ 2, "a", RULE + 1 }) },
		{ SERVICES({ 2, "a", RULE, I2O_KIND_CALLS + 1 }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE, .depth = 4097 }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE, .depth = 4096 }, { 3, "b", RULE, .depth = 4096 },
			   { 4, "c", RULE, .depth = 1 }), RULES({ 2 }, { 3 }, { 4 }) },
		{ SERVICES({ 2, "a", RULE, I2O_KIND_CALLS }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE, CALLS_AT(5, 0, 0) }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE, CALLS_AT(2, 0x10000, 0) }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE, CALLS_AT(2, 0, MAX_MESSAGE - 1) }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE }) },
		{ SERVICES({ 2, "a", RULE }), RULES({ 2 }, { 3 }) },
		{ SERVICES({ 2 }), RULES({ 2 }) },
		{ SERVICES({ 2, "a", RULE }), RULES({ 2, ONLY(I2O_DIRECTION_RX + 1) }) },
		{ SERVICES({ 2, "a", RULE }), RULES({ 2, .value = "123456789" }) },
		{ SERVICES({ 2, "a", RULE }), RULES({ 2, .value = "12", .mask = "\xff" }) },
		{ SERVICES({ 2, "a", RULE }), RULES({ 2, .value = "\x11", .mask = "\xf0" }) },
		{ SERVICES({ 2, "a", RULE }), RULES({ 2, .offset = 0x10000, .value = "1" }) },
		{ SERVICES({ 1, "a", RULE }), .rules = many, .rule_count = ARRAY_SIZE(many) },
	};
	struct nl_sock sock = nl_open();
	int fds[2] = { self->fd };

	for (size_t i = 0; i < ARRAY_SIZE(many); i++)
		many[i] = (struct rule){ 1, .type = ONLY(i / 2 % 256), .version = ONLY(i % 2) };
	rig_set_table(&self->rig, &good);
	fds[1] = node_open(&self->rig, 1, O_RDONLY);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		ASSERT_GT(0, nl_table_set(&sock, self->rig.id, &bad[i]))
			TH_LOG("table %zu", i);
		EXPECT_STRNE("", sock.error);
	}
	EXPECT_EQ(1 + I2O_MAX_RULES, table_size(&sock));
	EXPECT_FALSE(node_exists(&self->rig, 2));
	EXPECT_EQ(1, channel_of(&self->rig, fds, 2, "255 - 1"));
	EXPECT_EQ(0, channel_of(&self->rig, fds, 2, "255 - 2"));
}

TEST_F(rules, leave_channel_0_as_it_was_once_they_are_cleared)
{
	const struct table table = { SERVICES({ 1, "all", RULE }), RULES({ 1 }) };
	struct nl_sock sock = nl_open();
	int all;

	EXPECT_EQ(-EINVAL, dev_bind(self->fd, 1));
	EXPECT_EQ(0, table_size(&sock));
	rig_queue(&self->rig, "before");
	rig_set_table(&self->rig, &table);
	EXPECT_EQ(CHANNELS, dev_info(self->fd).channels);
	all = node_open(&self->rig, 1, O_RDONLY);
	rig_queue(&self->rig, "first");
	rig_queue(&self->rig, "second");

	rig_set_table(&self->rig, &(struct table){});
	EXPECT_FALSE(node_exists(&self->rig, 1));
	EXPECT_EQ(0, table_size(&sock));
	rig_queue(&self->rig, "after");
	EXPECT_STREQ("before", dev_read_text(self->fd));
	EXPECT_STREQ("after", dev_read_text(self->fd));
	EXPECT_STREQ("first", dev_read_text(all));
	EXPECT_STREQ("second", dev_read_text(rig_open_channel(&self->rig, O_RDONLY, 1)));
	EXPECT_EQ(1, dev_write_text(self->fd, "x"));
	EXPECT_STREQ("1 1 78", board_do(self->bp, "take"));
}

TEST_F(rules, say_where_a_request_and_its_reply_have_the_id)
{
	const struct table table = {
		SERVICES({ 1, "calls", RULE, CALLS_AT(3, 1, 2) }),
		RULES({ 1, ONLY(I2O_DIRECTION_TX), .type = ONLY(9) },
		      { 1, ONLY(I2O_DIRECTION_RX), .type = ONLY(10) }),
	};
	const struct board_message *request;
	char reply[] = "<<...>>", got[sizeof(reply)] = "";
	int fd;

	rig_set_table(&self->rig, &table);
	fd = node_open(&self->rig, 1, O_RDWR);
	EXPECT_EQ(-EINVAL, dev_write_text(fd, "a.."));
	ASSERT_EQ(5, dev_write_text(fd, "a...z"));
	request = board_take(self->bp);
	EXPECT_EQ(9, request->type);
	EXPECT_EQ('a', request->data[0]);
	EXPECT_EQ('z', request->data[4]);

	memcpy(reply + 2, request->data + 1, 3);
	/* Too short to have the ID, then with another, then right, and then once more. */
	board_post(self->bp, "10", reply, 4);
	board_post_text(self->bp, "10", "<<...>>");
	board_post(self->bp, "10", reply, 7);
	board_post(self->bp, "10", reply, 6);
	ASSERT_EQ(7, SYS(read(fd, got, sizeof(got))));
	EXPECT_EQ(0, memcmp(reply, got, sizeof(got)));
	EXPECT_TRUE(WAIT_UNTIL(COUNTER(LATE_REPLIES) == 3));
	EXPECT_EQ(POLLOUT, dev_poll(fd));
}

TEST_F(rules, with_one_byte_ids_take_no_old_reply_for_a_new_calls)
{
	const struct table table = {
		SERVICES({ 1, "calls", RULE, CALLS_AT(1, 0, 0) }), RULES({ 1, .type = ONLY(9) }),
	};
	unsigned int in_flight = 0;
	char old[ID_ROOM + 3];
	uint32_t epoch;
	long id;
	int fd;

	rig_set_table(&self->rig, &table);
	fd = node_open(&self->rig, 1, O_RDWR);
	id = call_start(fd, "old");
	epoch = reset_as_hung(&self->rig);
	ASSERT_STREQ("UNKNOWN", call_finish(fd, id));
	memcpy(old, board_take(self->bp)->data, sizeof(old));
	ASSERT_TRUE(watch_recovery(&self->rig, epoch));

	/* Enough to go through all IDs. */
	board_do(self->bp, "firmware echo");
	for (int i = 0; i < 260; i++) {
		struct result result = call_result(fd, call_start(fd, "new"));

		ASSERT_STREQ("new", result.text);
		ASSERT_NE(old[0], result.room[0]);
	}

	board_do(self->bp, "firmware manual");
	while ((id = call_start(fd, "new")) > 0)
		in_flight++;
	EXPECT_EQ(-ENOBUFS, id);
	EXPECT_LE(127, in_flight);
	board_post(self->bp, "9", old, sizeof(old));
	board_do(self->bp, "firmware echo");
	while (in_flight--)
		ASSERT_STREQ("new", call_finish(fd, 0));
	EXPECT_EQ(1, COUNTER(LATE_REPLIES));
}

TEST_HARNESS_MAIN
