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

/* The link must go down for @reason and stay so, with one line of advice in the log. */
static void check_diagnosis(struct __test_metadata *_metadata, struct rig *rig, int fd,
			    struct klog *log, int reason, const char *name, const char *order)
{
	char advice[64];

	ASSERT_TRUE(rig_wait_state(rig, I2O_STATE_DOWN));
	EXPECT_EQ(reason, dev_info(fd).reason);

	close(fd);
	fd = rig_open(rig, O_RDWR | O_NONBLOCK);
	for (int i = 0; i < 4; i++) {
		board_post_text(&rig->board, "reliable", ONE_ORDER_ONLY);
		EXPECT_EQ(-ENETDOWN, dev_write_text(fd, "x"));
		EXPECT_STREQ("EAGAIN", dev_read_text(fd));
	}
	EXPECT_EQ(reason, dev_info(fd).reason);
	EXPECT_EQ(0, dev_counter(fd, I2O_A_COUNTERS_RECEIVED));
	close(fd);
	module_unload();
	EXPECT_EQ(0, board_stat(&rig->board, "writes_inbound_port"));

	snprintf(advice, sizeof(advice), "%s=%s", name, order);
	EXPECT_TRUE(klog_count(log, advice) == 1 && klog_count(log, "_order") == 1)
		klog_show(log);
}

TEST_F(bp, wrong_entry_order_is_found_by_a_send)
{
	struct klog log = klog_mark();
	int fd = load_and_open(&self->rig, variant->header, other(variant->entry), false);

	EXPECT_GT(0, dev_write_text(fd, "x"));
	check_diagnosis(_metadata, &self->rig, fd, &log, I2O_REASON_ENTRY_ORDER, "entry_order",
			variant->entry);
}

TEST_F(bp, wrong_entry_order_is_found_by_a_receive_and_named_first)
{
	struct klog log = klog_mark();
	int fd = load_and_open(&self->rig, other(variant->header), other(variant->entry), false);

	board_post_text(&self->rig.board, "reliable", ONE_ORDER_ONLY);
	check_diagnosis(_metadata, &self->rig, fd, &log, I2O_REASON_ENTRY_ORDER, "entry_order",
			variant->entry);
}

static bool post_unfit(struct rig *rig, unsigned int total)
{
	board_post_text(&rig->board, "reliable", ONE_ORDER_ONLY);
	return WAIT_UNTIL(rig_counter(rig, I2O_A_COUNTERS_BAD_LENGTHS) == total);
}

TEST_F(bp, wrong_header_order_is_found_by_the_third_message)
{
	struct klog log = klog_mark();
	int fd = load_and_open(&self->rig, other(variant->header), variant->entry, false);

	ASSERT_TRUE(post_unfit(&self->rig, 1) && post_unfit(&self->rig, 2));
	rig_settle(&self->rig);
	EXPECT_EQ(I2O_STATE_UP, dev_info(fd).state);
	board_post_text(&self->rig.board, "reliable", ONE_ORDER_ONLY);
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	EXPECT_EQ(3, dev_counter(fd, I2O_A_COUNTERS_BAD_LENGTHS));
	check_diagnosis(_metadata, &self->rig, fd, &log, I2O_REASON_HEADER_ORDER, "header_order",
			variant->header);
}

STEPPED_FIXTURE(header_order, 16, O_RDONLY);

static void check_not_doubted(struct __test_metadata *_metadata, struct rig *rig, int length)
{
	struct klog log = klog_mark();

	for (int i = 0; i < 5; i++)
		board_do(&rig->board, "post-length %d", length);
	rig_queue(rig, "good");
	EXPECT_EQ(5, rig_counter(rig, I2O_A_COUNTERS_BAD_LENGTHS));
	EXPECT_EQ(1, rig_info(rig).epoch);
	EXPECT_EQ(0, klog_count(&log, "header_order"));
}

TEST_F(header_order, is_not_doubted_after_a_good_message)
{
	rig_queue(&self->rig, ONE_ORDER_ONLY);
	check_not_doubted(_metadata, &self->rig, 0x0900);
}

TEST_F(header_order, is_not_doubted_for_lengths_that_fit_neither)
{
	check_not_doubted(_metadata, &self->rig, 0x0909);
}

TEST_HARNESS_MAIN
