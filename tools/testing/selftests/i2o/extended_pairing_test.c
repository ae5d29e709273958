// SPDX-License-Identifier: GPL-2.0
/* Which link two ends agree on, and what happens when one of them is replaced. */
#include "lib/extended.h"

#define CHALLENGES "writes_inbound_message1"

static bool bp_has_session(const struct board *bp)
{
	return !strncmp(board_do(bp, "session"), "open ", strlen("open "));
}

/* What a program sees of a link that is up, with the echo firmware behind it. */
static void expect_link(struct __test_metadata *_metadata, struct rig *rig, bool extended)
{
	int fd = rig_open(rig, O_WRONLY);

	EXPECT_EQ(extended, rig_is_extended(rig));
	EXPECT_EQ(extended ? 1 : -1, rig_attribute(rig, I2O_A_DEV_EXTENDED));
	EXPECT_EQ(extended ? MAX_LONG_MESSAGE : MAX_MESSAGE, dev_info(fd).max_message);
	EXPECT_EQ(extended ? 0 : -EINVAL, SYS(fsync(fd)));
	EXPECT_EQ(-EMSGSIZE, dev_write_pattern(fd, dev_info(fd).max_message + 1, 0));
	close(fd);
	EXPECT_EQ(0, rig_echo(rig, 8, MAX_MESSAGE + extended));
}

FAULT_FIXTURE(pair);

FIXTURE_VARIANT(pair) { bool agent, bp; };
FIXTURE_VARIANT_ADD(pair, both_classic) { false, false };
FIXTURE_VARIANT_ADD(pair, only_agent_extended) { true, false };
FIXTURE_VARIANT_ADD(pair, only_bp_extended) { false, true };
FIXTURE_VARIANT_ADD(pair, both_extended) { true, true };

TEST_F(pair, is_extended_only_if_both_ends_are)
{
	bool both = variant->agent && variant->bp;

	self->rig.extended = false;
	rig_reset(&self->rig, variant->bp ? "--extended" : "");
	rig_load(&self->rig, variant->agent ? "extended=1" : "");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));

	expect_link(_metadata, &self->rig, both);
	EXPECT_EQ(variant->agent ? CHANNELS : 1, rig_info(&self->rig).channels);
	EXPECT_EQ(1, rig_info(&self->rig).epoch);
	EXPECT_EQ(both, board_stat(self->bp, CHALLENGES));
	if (variant->bp)
		EXPECT_EQ(both, bp_has_session(self->bp));
	if (!both)
		EXPECT_EQ(8, board_stat(self->bp, "writes_inbound_port"));
}

FAULT_FIXTURE(classic_bp);

static void start_with_classic_bp(struct rig *rig, const char *options)
{
	rig->extended = false;
	rig_start(rig, options, "extended=1 hang_ms=0");
}

TEST_F(classic_bp, gets_plain_frames_and_has_only_channel_0)
{
	const struct board_message *message;
	int fd, other;

	start_with_classic_bp(&self->rig, "--firmware manual");
	fd = rig_open(&self->rig, O_RDWR);
	other = rig_open_channel(&self->rig, O_RDWR | O_NONBLOCK, 1);
	EXPECT_TRUE(peer_is_open(fd));
	EXPECT_FALSE(peer_is_open(other));
	EXPECT_EQ(-ENOTCONN, dev_write_text(other, "x"));

	ASSERT_EQ(5, dev_write_text(fd, "plain"));
	message = board_take(self->bp);
	EXPECT_STREQ("plain", message->data);
	EXPECT_EQ(1, message->type);
	EXPECT_EQ(1, message->version);
	rig_queue(&self->rig, "reply");
	EXPECT_STREQ("EAGAIN", dev_read_text(other));
	EXPECT_STREQ("reply", dev_read_text(fd));
	EXPECT_EQ(1, board_stat(self->bp, "writes_inbound_port"));
}

TEST_F(classic_bp, confirms_nothing)
{
	struct task *sender;
	int fd;

	start_with_classic_bp(&self->rig, "--firmware manual --frames 2");
	fd = rig_open(&self->rig, O_WRONLY);
	ASSERT_EQ(2, rig_fill(&self->rig));
	sender = task_write(fd, "x", 1);
	ASSERT_TRUE(task_sleeps(sender));
	EXPECT_EQ(-EBUSY, dev_bind(fd, 1));
	board_do(self->bp, "firmware sink");
	ASSERT_EQ(1, task_finish(sender));
	ASSERT_EQ(1, dev_write_text(fd, "y"));
	EXPECT_EQ(2, dev_channel(fd).pending[RELIABLE]);

	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(0, dev_channel(fd).pending[RELIABLE]);
	EXPECT_EQ(0, dev_channel(fd).lost_first[RELIABLE]);
	EXPECT_EQ(2, dev_channel(fd).lost[RELIABLE]);
}

TEST_F(classic_bp, keeps_its_message_register)
{
	struct nl_sock sock;

	start_with_classic_bp(&self->rig, "--handles-doorbell");
	sock = nl_open();
	ASSERT_EQ(0, nl_dev_set(&sock, self->rig.id, I2O_A_SETTINGS_ALLOW_MESSAGE1, 1));
	ASSERT_EQ(0, nl_call_u32(&sock, I2O_CMD_MESSAGE1_WRITE, self->rig.id, I2O_A_DEV_MESSAGE1,
				 7));
	EXPECT_EQ(7, board_register(self->bp, REG_INBOUND_MESSAGE1));
	board_do(self->bp, "message1 9");
	EXPECT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_MESSAGE1) == 9));
}

TEST_F(classic_bp, is_upgraded_under_a_waiting_sender)
{
	struct task *sender;
	int fd;

	start_with_classic_bp(&self->rig, "--channels 8");
	fd = rig_open_channel(&self->rig, O_RDWR, 7);
	sender = task_write(fd, "early", 5);
	ASSERT_TRUE(task_sleeps(sender));

	board_do(self->bp, "install extended");
	board_do(self->bp, "restart");
	EXPECT_EQ(-ECONNRESET, task_finish(sender));
	EXPECT_STREQ("again", round_trip(fd, "again"));
	expect_link(_metadata, &self->rig, true);
	EXPECT_EQ(2, dev_info(fd).epoch);
}

FAULT_FIXTURE(downgrade);

FIXTURE_VARIANT(downgrade) {
	const char *options, *firmware;
	unsigned int challenges;
};

FIXTURE_VARIANT_ADD(downgrade, clean) { "", "classic", 0 };
FIXTURE_VARIANT_ADD(downgrade, with_old_announcement) { "", "stale", 0 };
/* Only the missing answer tells this firmware from an extended one. */
FIXTURE_VARIANT_ADD(downgrade, with_old_announcement_and_unmasked_register) {
	"--handles-doorbell", "stale", 1
};

TEST_F(downgrade, keeps_unread_messages_and_can_be_undone)
{
	int fd;

	rig_start(&self->rig, variant->options, "hang_ms=0");
	fd = rig_open_channel(&self->rig, O_RDWR | O_NONBLOCK, 7);
	ASSERT_EQ(3000, dev_write_pattern(fd, 3000, 1));
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1));

	board_do(self->bp, "install %s", variant->firmware);
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(1 + variant->challenges, board_stat(self->bp, CHALLENGES));
	expect_link(_metadata, &self->rig, false);
	EXPECT_EQ(3000, dev_read_pattern(fd, 1));
	EXPECT_STREQ("ECONNRESET", dev_read_text(fd));
	EXPECT_EQ(-ENOTCONN, dev_write_text(fd, "x"));

	board_do(self->bp, "install extended");
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 2));
	expect_link(_metadata, &self->rig, true);
	dev_set_nonblocking(fd, false);
	EXPECT_STREQ("ECONNRESET", round_trip(fd, "back"));
	EXPECT_STREQ("back", round_trip(fd, "back"));
}

FAULT_FIXTURE(failed_handshake);

FIXTURE_VARIANT(failed_handshake) {
	const char *options;
	unsigned int attempts;
};

FIXTURE_VARIANT_ADD(failed_handshake, with_no_answer) { "--handshake ignore", 1 };
FIXTURE_VARIANT_ADD(failed_handshake, with_no_greeting) { "--handshake mute", 3 };

TEST_F(failed_handshake, leaves_the_link_classic_until_a_restart)
{
	rig_reset(&self->rig, variant->options);
	rig_load(&self->rig, "hang_ms=0");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
	EXPECT_EQ(variant->attempts, COUNTER(PROTOCOL_ERRORS));
	EXPECT_EQ(0, board_stat(self->bp, "writes_inbound_port"));
	expect_link(_metadata, &self->rig, false);

	board_do(self->bp, "handshake normal");
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	expect_link(_metadata, &self->rig, true);
}

FAULT_FIXTURE(reload);

TEST_F(reload, as_classic_finds_a_classic_bp)
{
	rig_start(&self->rig, "", "");
	module_unload();
	EXPECT_STREQ("classic", board_do(self->bp, "session"));

	self->rig.extended = false;
	rig_load(&self->rig, "");
	expect_link(_metadata, &self->rig, false);
	EXPECT_EQ(0, board_stat(self->bp, "bp_fallbacks"));
}

TEST_F(reload, as_extended_delivers_classic_messages_that_were_left)
{
	int fd;

	rig_reset(&self->rig, "");
	board_post_text(self->bp, "reliable", "one");
	board_post_text(self->bp, "reliable", "two");
	rig_load(&self->rig, "");
	ASSERT_TRUE(WAIT_UNTIL(rig_is_extended(&self->rig)));

	fd = rig_open(&self->rig, O_RDONLY);
	board_post_on(self->bp, 0, "three");
	EXPECT_STREQ("one", dev_read_text(fd));
	EXPECT_STREQ("two", dev_read_text(fd));
	EXPECT_STREQ("three", dev_read_text(fd));
}

/* The agent goes as in a crash: the BP is not told, and its frames stay in the queue. */
static void abandon_session(struct __test_metadata *_metadata, struct rig *rig)
{
	rig_start(rig, "", "hang_ms=0");
	board_do(&rig->board, "vanish");
	ASSERT_TRUE(rig_wait_state(rig, I2O_STATE_DOWN));
	board_post_text(&rig->board, "reliable", "left");
	board_post_text(&rig->board, "reliable", "over");
	module_unload();
	board_do(&rig->board, "appear");
	ASSERT_TRUE(bp_has_session(&rig->board));
	ASSERT_LE(2, board_frames(&rig->board).outbound.posted);
}

TEST_F(reload, drops_the_frames_of_an_abandoned_session)
{
	abandon_session(_metadata, &self->rig);
	rig_load(&self->rig, "");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
	expect_link(_metadata, &self->rig, true);
	EXPECT_LE(2, COUNTER(STALE_FRAMES));
	EXPECT_EQ(8, COUNTER(RECEIVED));
	EXPECT_EQ(2, board_stat(self->bp, "bp_unconfirmed"));
	/* The watchdog alone would have brought the messages, so make sure of the interrupt. */
	rig_settle(&self->rig);
	EXPECT_TRUE(watch_frames_return(&self->rig));
}

TEST_F(reload, as_classic_ends_an_abandoned_session)
{
	abandon_session(_metadata, &self->rig);
	self->rig.extended = false;
	rig_load(&self->rig, "");
	expect_link(_metadata, &self->rig, false);
	EXPECT_LE(2, COUNTER(STALE_FRAMES));
	EXPECT_EQ(1, board_stat(self->bp, "bp_fallbacks"));
}

TEST_F(reload, loses_no_message_that_was_posted)
{
	int fd;

	rig_start(&self->rig, "--firmware manual", "hang_ms=0");
	fd = rig_open_channel(&self->rig, O_WRONLY, 7);
	board_do(self->bp, "hang");
	ASSERT_EQ(4, dev_write_text(fd, "last"));
	close(fd);
	module_unload();
	ASSERT_LE(1, board_frames(self->bp).inbound.posted);

	board_do(self->bp, "at control-read resume");
	rig_load(&self->rig, "hang_ms=0");
	ASSERT_TRUE(WAIT_UNTIL(rig_is_extended(&self->rig)));
	fd = rig_open_channel(&self->rig, O_WRONLY, 7);
	ASSERT_EQ(5, dev_write_text(fd, "first"));
	EXPECT_STREQ("last", board_take_on(self->bp, 7)->data);
	/* Taking the old message has not confirmed the new one. */
	EXPECT_EQ(-ETIMEDOUT, dev_sync(fd, 50));
	EXPECT_STREQ("first", board_take_on(self->bp, 7)->data);
	EXPECT_EQ(0, SYS(fsync(fd)));
}

TEST_HARNESS_MAIN
