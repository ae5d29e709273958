// SPDX-License-Identifier: GPL-2.0
/* A BP that starts late, restarts, hangs or vanishes. */
#include "lib/fault.h"

/* Sends a text to the stepped BP, and has it send one back. */
static void exchange(struct __test_metadata *_metadata, struct board *bp, int fd)
{
	ASSERT_EQ(4, dev_write_text(fd, "ping"));
	EXPECT_STREQ("ping", board_take(bp)->data);
	board_post_text(bp, "reliable", "pong");
	EXPECT_STREQ("pong", dev_read_text(fd));
}

FAULT_FIXTURE(bp);

TEST_F(bp, that_is_not_yet_up_is_left_alone_and_awaited)
{
	struct task *sender, *reader;
	struct nl_sock events;
	char text[8] = "";

	rig_reset(&self->rig, "--start-off --frames 4");
	rig_load(&self->rig, "");
	events = watch_events();
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_URGENT, "early");
	reader = task_read(rig_open(&self->rig, O_RDONLY), text, sizeof(text));
	watch_more_checks(&self->rig, 2);
	EXPECT_EQ(I2O_STATE_DOWN, rig_info(&self->rig).state);
	EXPECT_EQ(I2O_REASON_UNIT_OFF, rig_info(&self->rig).reason);
	EXPECT_EQ(0, board_stat(self->bp, "register_writes frame_writes"));

	board_do(self->bp, "boot");
	ASSERT_TRUE(watch_prompt_event(&self->rig, &events, I2O_STATE_UP, &self->msg));
	EXPECT_EQ(1, nl_get(&self->msg, I2O_A_DEV_EPOCH));
	EXPECT_EQ(5, task_finish(sender));
	EXPECT_EQ(5, task_finish(reader));
	EXPECT_STREQ("early", text);
}

/* A host can stretch any number of the gaps between checks, but not all of them. */
static bool two_checks_come_within(const struct rig *rig, unsigned int limit_ms)
{
	uint64_t start = now_ms();

	watch_more_checks(rig, 2);
	return now_ms() - start < limit_ms;
}

/* That is two whole gaps at the most, and turns "so many checks" into "within a second". */
TEST_F(bp, is_checked_twice_a_second)
{
	rig_start(&self->rig, "", "");
	watch_more_checks(&self->rig, 1);
	EXPECT_TRUE(WAIT_UNTIL(two_checks_come_within(&self->rig, 1200)));
}

#if !EXTENDED /* There, messages wait in the driver: see extended_sync_test.c. */
TEST_F(bp, that_restarts_reports_the_messages_that_it_held)
{
	struct i2o_info info;

	rig_start(&self->rig, "--firmware manual --frames 8", "hang_ms=0");
	board_do(self->bp, "source 5 8 reliable");
	ASSERT_EQ(8, rig_fill(&self->rig));
	board_do(self->bp, "discard 5");
	ASSERT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_TX_BACKLOG) == 3 &&
			       rig_attribute(&self->rig, I2O_A_DEV_RX_BACKLOG) == 5));

	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	info = rig_info(&self->rig);
	EXPECT_EQ(3, info.tx_lost);
	EXPECT_EQ(5, info.rx_lost);
	EXPECT_EQ(3, COUNTER(TX_LOST));
	EXPECT_EQ(5, COUNTER(RX_LOST));
}

/* A reader that is behind takes from the BP by itself, so it meets the new queues first. */
TEST_F(bp, that_restarts_behind_a_slow_reader_repeats_nothing)
{
	unsigned int resets = 0, held;
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 32", "rx_queue_kib=32");
	fd = rig_open(&self->rig, O_RDONLY);
	held = dev_info(fd).rx_limit;
	board_do(self->bp, "source 32 8 reliable");
	ASSERT_TRUE(rig_wait_queued(&self->rig, held));

	board_do(self->bp, "restart");
	board_do(self->bp, "source 32 12 reliable");
	for (unsigned int i = 0; i < held; i++)
		ASSERT_EQ(8, dev_read_pattern(fd, i));
	for (unsigned int i = 0; i < 32 || !resets;) {
		long len = dev_read_pattern(fd, i);

		ASSERT_TRUE(len == 12 || len == -ECONNRESET);
		i += len == 12;
		resets += len == -ECONNRESET;
	}
	EXPECT_EQ(1, resets);
	EXPECT_TRUE(watch_frames_return(&self->rig));
}
#endif

TEST_F(bp, that_pauses_is_stalled_and_nothing_fails)
{
	struct nl_sock events;
	int fd;

	rig_start(&self->rig, "--frames 4", "hang_ms=0");
	events = watch_events();
	fd = rig_open(&self->rig, O_RDWR);
	board_do(self->bp, "hang");
	ASSERT_EQ(3, dev_write_text(fd, "one"));
	ASSERT_TRUE(watch_prompt_event(&self->rig, &events, I2O_STATE_STALLED, &self->msg));
	EXPECT_EQ(3, dev_write_text(fd, "two"));

	board_do(self->bp, "resume");
	EXPECT_TRUE(watch_prompt_event(&self->rig, &events, I2O_STATE_UP, &self->msg));
	EXPECT_STREQ("one", dev_read_text(fd));
	EXPECT_STREQ("two", dev_read_text(fd));
	EXPECT_EQ(1, COUNTER(STALLS));
	EXPECT_EQ(1, dev_info(fd).epoch);
}

/* Hangs a sink and fills the link, and returns a file that has been told. */
static int hang(struct __test_metadata *_metadata, struct rig *rig)
{
	struct task *sender;
	struct i2o_info info;
	struct nl_sock sock;
	int fd;

	/* The window of the extended firmware also holds four. */
	rig_start(rig, "--firmware sink --frames 4 --max-message 8 --window 96", "hang_ms=0");
	sock = nl_open();
	fd = rig_open(rig, O_RDWR | O_NONBLOCK);
	board_do(&rig->board, "hang");
	EXPECT_EQ(4, rig_fill(rig));
	sender = rig_sleeping_sender(rig, I2O_CLASS_RELIABLE, "never");
	EXPECT_EQ(0, nl_dev_set(&sock, rig->id, I2O_A_SETTINGS_HANG_MS, 100));

	EXPECT_EQ(-ECONNRESET, task_finish(sender));
	info = dev_info(fd);
	EXPECT_EQ(I2O_STATE_DOWN, info.state);
	EXPECT_EQ(I2O_REASON_HUNG, info.reason);
	EXPECT_EQ(2, info.epoch);
	EXPECT_EQ(4, info.tx_lost);
	EXPECT_EQ(-ECONNRESET, dev_write_text(fd, "x"));
	EXPECT_EQ(-ENETDOWN, dev_write_text(fd, "x"));
	return fd;
}

TEST_F(bp, that_hangs_is_down_until_it_moves)
{
	int fd = hang(_metadata, &self->rig);

	watch_more_checks(&self->rig, 2);
	EXPECT_EQ(I2O_STATE_DOWN, dev_info(fd).state);
	/* A hang ends a session, and with it the BP's right to send. */
	if (!EXTENDED) {
		rig_queue(&self->rig, "last words");
		EXPECT_STREQ("last words", dev_read_text(fd));
	}

	board_do(self->bp, "resume");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
	EXPECT_EQ(1, dev_write_text(fd, "x"));
	EXPECT_EQ(5, board_stat(self->bp, "received"));
	EXPECT_EQ(2, dev_info(fd).epoch);
}

TEST_F(bp, that_hangs_and_is_rebooted_costs_one_reset)
{
	int fd = hang(_metadata, &self->rig);

	board_do(self->bp, "restart");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
	EXPECT_EQ(1, dev_write_text(fd, "x"));
	EXPECT_EQ(1, board_stat(self->bp, "received"));
	EXPECT_EQ(4, COUNTER(TX_LOST));
}

#if !EXTENDED /* There, a hang ends the session and all its messages. */
/* Leaves two messages in the BP, and a third with the driver, whose sender's turn had come. */
static int overfill(struct __test_metadata *_metadata, struct rig *rig)
{
	struct task *sender;
	int fd;

	rig_start(rig, "--firmware manual --frames 2", "hang_ms=0");
	fd = rig_open(rig, O_RDWR | O_NONBLOCK);
	EXPECT_EQ(2, rig_fill(rig));
	EXPECT_EQ(-EAGAIN, dev_write_text(fd, "refused"));
	sender = rig_sleeping_sender(rig, I2O_CLASS_RELIABLE, "later");
	board_take(&rig->board);
	EXPECT_EQ(5, task_finish(sender));
	EXPECT_EQ(8, dev_write_text(fd, "accepted"));
	return fd;
}

TEST_F(bp, that_hangs_and_moves_again_gets_what_was_accepted)
{
	int fd = overfill(_metadata, &self->rig);

	reset_as_hung(&self->rig);
	EXPECT_EQ(-ECONNRESET, dev_write_text(fd, "x"));
	EXPECT_EQ(3, dev_info(fd).tx_lost);

	board_take(self->bp);
	EXPECT_STREQ("later", board_take(self->bp)->data);
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
	EXPECT_EQ(4, dev_write_text(fd, "next"));
	ASSERT_STREQ("accepted", board_take(self->bp)->data);
	EXPECT_STREQ("next", board_take(self->bp)->data);
}

static void hang_and_reboot(struct __test_metadata *_metadata, struct rig *rig, bool speaks)
{
	int fd = overfill(_metadata, rig);
	struct nl_sock sock = nl_open();

	EXPECT_EQ(0, nl_dev_set(&sock, rig->id, I2O_A_SETTINGS_HANG_MS, 1));
	ASSERT_TRUE(rig_wait_state(rig, I2O_STATE_DOWN));
	EXPECT_EQ(-ECONNRESET, dev_write_text(fd, "x"));
	/* That makes the restart a second reset. */
	if (speaks) {
		rig_queue(rig, "last words");
		EXPECT_STREQ("last words", dev_read_text(fd));
		watch_more_checks(rig, 2);
	}

	board_do(&rig->board, "restart");
	ASSERT_TRUE(rig_wait_state(rig, I2O_STATE_UP));
	EXPECT_EQ(0, nl_dev_set(&sock, rig->id, I2O_A_SETTINGS_HANG_MS, 0));
	EXPECT_EQ(2 + speaks, dev_info(fd).epoch);
	exchange(_metadata, &rig->board, rig_open(rig, O_RDWR));
}

TEST_F(bp, that_hangs_and_is_rebooted_gets_nothing_from_before)
{
	hang_and_reboot(_metadata, &self->rig, false);
	EXPECT_EQ(3, COUNTER(TX_LOST));
}

TEST_F(bp, that_hangs_speaks_and_is_rebooted_has_its_losses_counted_once)
{
	hang_and_reboot(_metadata, &self->rig, true);
	EXPECT_EQ(3, COUNTER(TX_LOST));
}
#endif

#if !EXTENDED /* There, it waits for credit: see extended_channel_test.c. */
TEST_F(bp, that_waits_for_our_reader_is_not_hung)
{
	struct nl_sock sock;
	int fd;

	rig_start(&self->rig, "--frames 4", "hang_ms=0");
	sock = nl_open();
	fd = rig_open(&self->rig, O_WRONLY);
	for (int i = 0; i < 8; i++)
		ASSERT_EQ(1, dev_write_text(fd, "x"));
	ASSERT_EQ(4, board_frames(self->bp).outbound.posted);
	watch_more_checks(&self->rig, 2);
	EXPECT_EQ(0, nl_dev_set(&sock, self->rig.id, I2O_A_SETTINGS_HANG_MS, 1));
	watch_more_checks(&self->rig, 3);
	EXPECT_EQ(I2O_STATE_UP, dev_info(fd).state);
	EXPECT_EQ(1, dev_info(fd).epoch);
}
#endif

/* The rest of the frame reads as all ones, which is not what the BP sent. */
TEST_F(bp, that_vanishes_in_mid_frame_delivers_no_damaged_message)
{
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 4", "");
	if (!rig_traps_frames(&self->rig))
		SKIP(return, "mapped frames never vanish");
	fd = rig_open(&self->rig, O_RDONLY);
	board_do(self->bp, "at frame-read 2 vanish");
	board_post_text(self->bp, "reliable", "three whole words");
	EXPECT_STREQ("ECONNRESET", dev_read_text(fd));
}

TEST_F(bp, that_leaks_frames_shows_it)
{
	rig_start(&self->rig, "--firmware sink --frames 8", "");
	EXPECT_EQ(0, rig_attribute(&self->rig, I2O_A_DEV_LEAKED_FRAMES));
	ASSERT_STREQ("3", board_do(self->bp, "leak 3"));
	EXPECT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_LEAKED_FRAMES) == 3));
	EXPECT_EQ(1, rig_info(&self->rig).epoch);

	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_EQ(0, rig_attribute(&self->rig, I2O_A_DEV_LEAKED_FRAMES));
}

/* Without the pointers, a restart shows only once the last interrupt has been served. */
static bool mask_opens(struct board *bp)
{
	return WAIT_UNTIL(board_register(bp, REG_OUTBOUND_MASK) != MASK_ALL);
}

/* An outage of a link on which no call is under way. */
FAULT_FIXTURE(idle);

FIXTURE_VARIANT(idle) {
	struct mode mode;
	const char *fault;
	int reason;
	const char *cure;
	bool needs_open_mask;
};

FIXTURE_VARIANT_ADD(idle, halt) { { PLAIN }, "halt", I2O_REASON_UNIT_OFF, "boot" };
FIXTURE_VARIANT_ADD(idle, restart_between_checks) { { PLAIN }, "restart", I2O_REASON_RESTARTED };
FIXTURE_VARIANT_ADD(idle, chip_reset) {
	{ PLAIN }, "chip-reset 100000000", I2O_REASON_UNIT_OFF, "boot"
};
FIXTURE_VARIANT_ADD(idle, chip_reset_between_checks) {
	{ PLAIN }, "chip-reset", I2O_REASON_RESTARTED
};
FIXTURE_VARIANT_ADD(idle, vanish) { { PLAIN }, "vanish", I2O_REASON_NO_RESPONSE, "appear" };
FIXTURE_VARIANT_ADD(idle, polled_halt) { { POLLED }, "halt", I2O_REASON_UNIT_OFF, "boot" };
FIXTURE_VARIANT_ADD(idle, polled_restart_between_checks) {
	{ POLLED }, "restart", I2O_REASON_RESTARTED
};
FIXTURE_VARIANT_ADD(idle, no_pointers_halt) {
	{ NO_POINTERS }, "halt", I2O_REASON_UNIT_OFF, "boot"
};
FIXTURE_VARIANT_ADD(idle, no_pointers_restart_between_checks) {
	{ NO_POINTERS }, "restart", I2O_REASON_RESTARTED, .needs_open_mask = true
};
FIXTURE_VARIANT_ADD(idle, no_pointers_chip_reset) {
	{ NO_POINTERS }, "chip-reset", I2O_REASON_RESTARTED, .needs_open_mask = true
};

TEST_F(idle, is_reported_and_heals)
{
	struct nl_sock events;
	struct task *reader;
	int fd, other;
	char byte;

	fault_start(&self->rig, "--firmware manual --frames 4", variant->mode);
	events = watch_events();
	fd = rig_open(&self->rig, O_RDWR);
	other = rig_open(&self->rig, O_RDWR);
	exchange(_metadata, self->bp, fd);
	ASSERT_EQ(8, dev_write_text(fd, "in doubt"));
	reader = task_read(other, &byte, 1);
	ASSERT_TRUE(task_sleeps(reader));
	if (variant->needs_open_mask)
		ASSERT_TRUE(mask_opens(self->bp));

	board_do(self->bp, "%s", variant->fault);
	ASSERT_TRUE(watch_prompt_event(&self->rig, &events, I2O_STATE_DOWN, &self->msg));
	EXPECT_EQ(variant->reason, nl_get(&self->msg, I2O_A_DEV_REASON));
	EXPECT_EQ(2, nl_get(&self->msg, I2O_A_DEV_EPOCH));
	EXPECT_LE(1, nl_get(&self->msg, I2O_A_DEV_TX_LOST));
	EXPECT_GE(2, nl_get(&self->msg, I2O_A_DEV_TX_LOST));
	EXPECT_EQ(-ECONNRESET, task_finish(reader));

	if (variant->cure)
		board_do(self->bp, "%s", variant->cure);
	ASSERT_TRUE(watch_prompt_event(&self->rig, &events, I2O_STATE_UP, &self->msg));
	board_do(self->bp, "discard 1");
	EXPECT_EQ(-ECONNRESET, dev_write_text(fd, "x"));
	exchange(_metadata, self->bp, fd);
	exchange(_metadata, self->bp, other);
	EXPECT_EQ(2, dev_info(fd).epoch);
	EXPECT_TRUE(watch_frames_return(&self->rig));
}

/* An outage that starts within a given bus access, with messages flowing both ways. */
FAULT_FIXTURE(busy);

FIXTURE_VARIANT(busy) {
	struct mode mode;
	const char *event;
	const char *fault;
};

FIXTURE_VARIANT_ADD(busy, halt_between_pop_and_post) { { PLAIN }, "inbound-pop", "halt" };
FIXTURE_VARIANT_ADD(busy, halt_after_a_post) { { PLAIN }, "inbound-post", "halt" };
FIXTURE_VARIANT_ADD(busy, halt_between_pop_and_free) { { PLAIN }, "outbound-pop", "halt" };
FIXTURE_VARIANT_ADD(busy, halt_between_free_and_notice) { { PLAIN }, "outbound-free", "halt" };
FIXTURE_VARIANT_ADD(busy, halt_in_the_handler) { { PLAIN }, "cause-read", "halt" };
FIXTURE_VARIANT_ADD(busy, halt_in_a_check) { { PLAIN }, "pointer-read", "halt" };
FIXTURE_VARIANT_ADD(busy, chip_reset_between_pop_and_post) {
	{ PLAIN }, "inbound-pop", "chip-reset 100000000"
};
FIXTURE_VARIANT_ADD(busy, vanish_between_pop_and_post) { { PLAIN }, "inbound-pop", "vanish" };
FIXTURE_VARIANT_ADD(busy, polled_halt) { { POLLED }, "inbound-pop", "halt" };
FIXTURE_VARIANT_ADD(busy, no_pointers_halt) { { NO_POINTERS }, "inbound-pop", "halt" };

TEST_F(busy, loses_only_what_it_reports)
{
	struct traffic *traffic;
	unsigned int missing, explained;

	if (rig_wants_push(&self->rig) && strstr(variant->event, "outbound-"))
		SKIP(return, "pushed frames are neither popped nor freed");
	fault_start(&self->rig, "--frames 16", variant->mode);
	traffic = traffic_echo(&self->rig);
	ASSERT_TRUE(traffic_flows(traffic, 40));
	board_do(self->bp, "at %s %s", variant->event, variant->fault);
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));

	board_do(self->bp, "restart");
	board_do(self->bp, "appear");
	ASSERT_TRUE(traffic_flows(traffic, 40));
	missing = traffic_stop(traffic);
	EXPECT_EQ(1, traffic->sender.resets);
	EXPECT_EQ(1, traffic->reader.resets);
	EXPECT_EQ(2, rig_info(&self->rig).epoch);
	/* An echo is ahead of its message's confirmation, but for one in the BP's outbox. */
	if (EXTENDED)
		explained = COUNTER(TX_LOST) + 1;
	else
		explained = board_stat(self->bp, "lost_inbound lost_outbound doubtful_outbound");
	EXPECT_GE(explained, missing);
	EXPECT_TRUE(are_losses_reported(&self->rig, traffic));
	EXPECT_TRUE(watch_frames_return(&self->rig));
}

/* A restart that is over before the next bus access, so that no pop looks wrong. */
FAULT_FIXTURE(unseen);

FIXTURE_VARIANT(unseen) {
	struct mode mode;
	const char *event;
};

FIXTURE_VARIANT_ADD(unseen, between_pop_and_post) { { PLAIN }, "inbound-pop" };
FIXTURE_VARIANT_ADD(unseen, in_a_check) { { PLAIN }, "pointer-read 2" };
FIXTURE_VARIANT_ADD(unseen, polled) { { POLLED }, "inbound-pop" };

static void check_unseen_restart(struct __test_metadata *_metadata, struct rig *rig,
				 struct traffic *traffic)
{
	ASSERT_TRUE(watch_recovery(rig, 1));
	ASSERT_TRUE(traffic_flows(traffic, 40));
	traffic_stop(traffic);
	ASSERT_TRUE(watch_frames_return(rig));

	EXPECT_EQ(1, traffic->sender.resets);
	if (!EXTENDED)
		EXPECT_EQ(traffic->sender.messages,
			  board_stat(&rig->board, "received lost_inbound"));
	EXPECT_TRUE(are_losses_reported(rig, traffic));
}

TEST_F(unseen, restart_is_found_and_its_losses_are_covered)
{
	struct traffic *traffic;

	/* A slow BP, so that there is something to lose. */
	fault_start(&self->rig, "--firmware sink --frames 16 --delay-us 1000", variant->mode);
	traffic = traffic_one_way(&self->rig);
	ASSERT_TRUE(traffic_flows(traffic, 40));
	board_do(self->bp, "at %s restart", variant->event);
	check_unseen_restart(_metadata, &self->rig, traffic);
}

#if !EXTENDED /* The port is the same, and a session would drop the frame for its epoch. */
/* The port of a unit that is off is memory, which gives back what we wrote there too late. */
FAULT_FIXTURE(echo_of_a_late_write);

TEST_F(echo_of_a_late_write, is_no_message)
{
	int fd;

	fault_start(&self->rig, "--firmware manual --frames 16", (struct mode){ PLAIN });
	fd = rig_open(&self->rig, O_RDONLY);
	board_do(self->bp, "at outbound-pop halt");
	board_do(self->bp, "at off-port-read boot");
	board_post_text(self->bp, "reliable", "once");
	/* If the watchdog has seen the unit off first, no pop has started it. */
	ASSERT_TRUE(WAIT_UNTIL(dev_info(fd).epoch == 2));
	board_try(self->bp, "boot");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_GE(1, COUNTER(RECEIVED));
	EXPECT_TRUE(watch_frames_return(&self->rig));
}

TEST_F(echo_of_a_late_write, is_no_free_frame)
{
	int fd;

	fault_start(&self->rig, "--firmware manual --frames 16", (struct mode){ PLAIN });
	fd = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	board_do(self->bp, "at inbound-pop halt");
	board_do(self->bp, "at off-port-read boot");
	dev_write_text(fd, "late");
	EXPECT_GT(0, dev_write_text(fd, "nowhere"));
	board_try(self->bp, "boot");
	ASSERT_TRUE(watch_recovery(&self->rig, 1));
	EXPECT_TRUE(watch_frames_return(&self->rig));
}
#endif

FAULT_FIXTURE(unseen_without_pointers);

/*
 * While the driver serves an interrupt, its mask looks like that of a restart,
 * which then leaves no trace. So this one comes before the frames can run out
 * and make the BP interrupt.
 */
TEST_F(unseen_without_pointers, restart_under_traffic_is_found_and_its_losses_are_covered)
{
	fault_start(&self->rig, "--firmware sink --frames 64 --delay-us 1000",
		    (struct mode){ NO_POINTERS });
	board_do(self->bp, "at inbound-pop 40 restart");
	check_unseen_restart(_metadata, &self->rig, traffic_one_way(&self->rig));
}

TEST_F(unseen_without_pointers, restart_is_found_and_its_losses_are_covered)
{
	int fd;

	fault_start(&self->rig, "--firmware manual", (struct mode){ NO_POINTERS });
	fd = rig_open(&self->rig, O_WRONLY);
	for (int i = 0; i < 3; i++)
		ASSERT_EQ(4, dev_write_text(fd, "held"));
	ASSERT_TRUE(mask_opens(self->bp));
	board_do(self->bp, "at inbound-pop restart");
	ASSERT_EQ(4, dev_write_text(fd, "late"));
	ASSERT_TRUE(watch_recovery(&self->rig, 1));

	EXPECT_EQ(-ECONNRESET, dev_write_text(fd, "told"));
	EXPECT_EQ(4, dev_write_text(fd, "anew"));
	EXPECT_LE(4, COUNTER(TX_LOST));
}

TEST_HARNESS_MAIN
