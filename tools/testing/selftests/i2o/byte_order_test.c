// SPDX-License-Identifier: GPL-2.0
/* Every byte order that a BP can have, with the right and with each wrong setting. */
#include "lib/harness.h"

/* With its header this has 9 bytes, and 0x0900 is more than a frame holds. */
#define ONE_ORDER_ONLY "hello"

FIXTURE(bp) { struct rig rig; };

FIXTURE_VARIANT(bp) {
	const char *header;
	const char *entry;
};

FIXTURE_VARIANT_ADD(bp, big_headers_big_entries) { "big", "big" };
FIXTURE_VARIANT_ADD(bp, big_headers_little_entries) { "big", "little" };
FIXTURE_VARIANT_ADD(bp, little_headers_big_entries) { "little", "big" };
FIXTURE_VARIANT_ADD(bp, little_headers_little_entries) { "little", "little" };

#define ORDERS "reset --firmware manual --frames 16 --header-order %s --entry-order %s"

FIXTURE_SETUP(bp)
{
	RIG_INIT(return, &self->rig);
	board_do(&self->rig.board, ORDERS, variant->header, variant->entry);
}

RIG_TEARDOWN(bp);

static const char *other(const char *order)
{
	return strcmp(order, "big") ? "big" : "little";
}

static int load_and_open(struct rig *rig, const char *header, const char *entry, bool swap)
{
	char parameters[128];

	snprintf(parameters, sizeof(parameters),
		 "header_order=%s entry_order=%s swap_words=%d hang_ms=0", header, entry, swap);
	rig_load(rig, parameters);
	return rig_open(rig, O_RDWR | O_NONBLOCK);
}

/* Each way by itself, since in an echo two mistakes could cancel out. */
static void check_messages(struct __test_metadata *_metadata, struct rig *rig, int fd)
{
	const struct board_message *message;
	struct board *bp = &rig->board;
	char data[300];
	struct i2o_msg msg = { .data = ptr_to_u64(data), .capacity = sizeof(data) };

	/* Both bytes of the length matter. */
	ASSERT_EQ(0, dev_set_class(fd, I2O_CLASS_NORMAL));
	ASSERT_EQ(299, dev_write_pattern(fd, 299, 0x01020304));
	message = board_take(bp);
	EXPECT_EQ(299, message->len);
	EXPECT_EQ(2, message->type);
	EXPECT_EQ(1, message->version);
	EXPECT_TRUE(pattern_matches(message->data, 299, 0x01020304));

	board_post(bp, "200", message->data, 297);
	ASSERT_TRUE(rig_wait_queued(rig, 1));
	ASSERT_EQ(1, dev_recv(fd, &msg, 1, 0));
	EXPECT_EQ(297, msg.len);
	EXPECT_EQ(200, msg.type);
	EXPECT_EQ(1, msg.version);
	EXPECT_TRUE(pattern_matches(data, 297, 0x01020304));
}

TEST_F(bp, right_settings_carry_messages)
{
	int fd = load_and_open(&self->rig, variant->header, variant->entry, false);

	check_messages(_metadata, &self->rig, fd);
}

TEST_F(bp, swap_words_undoes_a_swapping_bridge)
{
	int fd;

	board_do(&self->rig.board, ORDERS " --swap-words", variant->header, variant->entry);
	fd = load_and_open(&self->rig, variant->header, variant->entry, true);
	check_messages(_metadata, &self->rig, fd);
}

/* Unloads the module, which must have logged this advice once, and no other. */
static void check_advice(struct __test_metadata *_metadata, struct klog *log, const char *name,
			 const char *order)
{
	char advice[64];

	module_unload();
	snprintf(advice, sizeof(advice), "%s=%s", name, order);
	EXPECT_TRUE(klog_count(log, advice) == 1 && klog_count(log, "_order") == 1)
		klog_show(log);
}

/* The link must go down for @reason and stay so, with no traffic. Closes @fd. */
static void check_down(struct __test_metadata *_metadata, struct rig *rig, int fd, int reason)
{
	ASSERT_TRUE(rig_wait_state(rig, I2O_STATE_DOWN));
	close(fd);
	fd = rig_open(rig, O_RDWR | O_NONBLOCK);
	for (int i = 0; i < 4; i++) {
		board_post_text(&rig->board, "reliable", ONE_ORDER_ONLY);
		EXPECT_EQ(-ENETDOWN, dev_write_text(fd, "x"));
		EXPECT_STREQ("EAGAIN", dev_read_text(fd));
	}
	EXPECT_EQ(reason, dev_info(fd).reason);
	EXPECT_EQ(0, dev_counter(fd, I2O_A_COUNTERS_RECEIVED));
	EXPECT_EQ(0, board_stat(&rig->board, "writes_inbound_port"));
	close(fd);
}

TEST_F(bp, wrong_entry_order_keeps_the_link_down)
{
	struct klog log = klog_mark();
	int fd = load_and_open(&self->rig, variant->header, other(variant->entry), false);

	EXPECT_GT(0, dev_write_text(fd, "x"));
	check_down(_metadata, &self->rig, fd, I2O_REASON_ENTRY_ORDER);
	check_advice(_metadata, &log, "entry_order", variant->entry);
}

static void post_three(const struct board *bp)
{
	for (int i = 0; i < 3; i++)
		board_post_text(bp, "reliable", ONE_ORDER_ONLY);
}

TEST_F(bp, entry_order_is_named_if_both_are_wrong)
{
	struct klog log = klog_mark();
	int fd;

	post_three(&self->rig.board);
	fd = load_and_open(&self->rig, other(variant->header), other(variant->entry), false);
	check_down(_metadata, &self->rig, fd, I2O_REASON_ENTRY_ORDER);
	check_advice(_metadata, &log, "entry_order", variant->entry);
}

TEST_F(bp, wrong_header_order_with_three_messages_waiting_keeps_the_link_down)
{
	struct klog log = klog_mark();
	int fd;

	post_three(&self->rig.board);
	fd = load_and_open(&self->rig, other(variant->header), variant->entry, false);
	check_down(_metadata, &self->rig, fd, I2O_REASON_HEADER_ORDER);
	check_advice(_metadata, &log, "header_order", variant->header);
	/* They are still there for the right setting. */
	EXPECT_EQ(0, board_stat(&self->rig.board, "reads_outbound_port"));
}

TEST_F(bp, wrong_header_order_on_a_link_that_is_up_delivers_nothing)
{
	struct klog log = klog_mark();
	int fd = load_and_open(&self->rig, other(variant->header), variant->entry, false);

	post_three(&self->rig.board);
	post_three(&self->rig.board);
	ASSERT_TRUE(WAIT_UNTIL(dev_counter(fd, I2O_A_COUNTERS_BAD_LENGTHS) == 6));
	rig_settle(&self->rig);
	EXPECT_EQ(I2O_STATE_UP, dev_info(fd).state);
	EXPECT_STREQ("EAGAIN", dev_read_text(fd));
	close(fd);
	check_advice(_metadata, &log, "header_order", variant->header);
}

STEPPED_FIXTURE(bad_lengths, 16, O_RDONLY);

/* Returns how many log lines doubt the header order after these lengths and a good message. */
static unsigned int doubts_after(struct __test_metadata *_metadata, struct rig *rig,
				 const int lengths[3])
{
	struct klog log = klog_mark();

	for (int i = 0; i < 3; i++)
		board_do(&rig->board, "post-length %d", lengths[i]);
	rig_queue(rig, "good");
	EXPECT_EQ(3, rig_counter(rig, I2O_A_COUNTERS_BAD_LENGTHS));
	EXPECT_EQ(1, rig_info(rig).epoch);
	return klog_count(&log, "header_order");
}

/* Each of these would be valid with its bytes swapped. */
static const int swappable[] = { 1, 2049, 4096 };

TEST_F(bad_lengths, that_come_first_cause_no_outage)
{
	EXPECT_EQ(1, doubts_after(_metadata, &self->rig, swappable));
}

TEST_F(bad_lengths, raise_no_doubt_after_a_good_message)
{
	rig_queue(&self->rig, ONE_ORDER_ONLY);
	EXPECT_EQ(0, doubts_after(_metadata, &self->rig, swappable));
}

TEST_F(bad_lengths, raise_no_doubt_if_they_fit_neither_order)
{
	static const int lengths[] = { 0, 0x0909, -1 };

	EXPECT_EQ(0, doubts_after(_metadata, &self->rig, lengths));
}

RIG_FIXTURE(hidden_queues);

/* Without the queue registers nothing can be previewed, so it is the pops that tell. */
TEST_F(hidden_queues, wrong_entry_order_is_found_by_sending)
{
	struct klog log = klog_mark();
	int fd;

	rig_start(&self->rig, "--hide-queue-registers --firmware manual --frames 16",
		  "queue_registers=0 entry_order=little");
	fd = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	EXPECT_GT(0, dev_write_text(fd, "x"));
	check_down(_metadata, &self->rig, fd, I2O_REASON_ENTRY_ORDER);
	check_advice(_metadata, &log, "entry_order", "big");
}

TEST_HARNESS_MAIN
