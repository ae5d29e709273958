// SPDX-License-Identifier: GPL-2.0
/* A BP that writes nonsense, or will not let go of the interrupt line. */
#include "lib/fault.h"

#define STEPPED "--firmware manual --frames 8"

/* Has the BP do @fault between two good messages, all before the driver looks. */
static void receive_around(struct __test_metadata *_metadata, struct rig *rig, const char *fault)
{
	int fd;

	board_post_text(&rig->board, "reliable", "before");
	board_do(&rig->board, "%s", fault);
	board_post_text(&rig->board, "reliable", "after");
	fd = rig_open(rig, O_RDONLY);
	EXPECT_STREQ("before", dev_read_text(fd));
	EXPECT_STREQ("after", dev_read_text(fd));
	EXPECT_TRUE(watch_frames_return(rig));
	EXPECT_EQ(2, dev_counter(fd, I2O_A_COUNTERS_RECEIVED));
	EXPECT_EQ(1, dev_info(fd).epoch);
	close(fd);
}

FAULT_FIXTURE(entry);

FIXTURE_VARIANT(entry) {
	const char *entry;
	int counter;
};

FIXTURE_VARIANT_ADD(entry, outside_the_area) { "outside", I2O_A_COUNTERS_BAD_ENTRIES };
FIXTURE_VARIANT_ADD(entry, across_its_end) { "straddling", I2O_A_COUNTERS_BAD_ENTRIES };
FIXTURE_VARIANT_ADD(entry, misaligned) { "misaligned", I2O_A_COUNTERS_BAD_ENTRIES };
FIXTURE_VARIANT_ADD(entry, inside_the_queues) { "in-queues", I2O_A_COUNTERS_BAD_ENTRIES };
FIXTURE_VARIANT_ADD(entry, in_the_registers) { "0xa0000040", I2O_A_COUNTERS_BAD_ENTRIES };
FIXTURE_VARIANT_ADD(entry, beyond_the_bar) { "0xbffffffc", I2O_A_COUNTERS_BAD_ENTRIES };
FIXTURE_VARIANT_ADD(entry, duplicate) { "duplicate", I2O_A_COUNTERS_DUPLICATE_ENTRIES };

/* The board complains if the entry comes back, or if its frame is touched. */
TEST_F(entry, is_dropped_from_either_queue)
{
	struct klog log = klog_mark();
	char fault[64];
	int fd;

	rig_start(&self->rig, STEPPED, "hang_ms=0");
	snprintf(fault, sizeof(fault), "post-entry %s", variant->entry);
	receive_around(_metadata, &self->rig, fault);
	EXPECT_EQ(1, rig_counter(&self->rig, variant->counter));

	fd = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	/* So that the first frame is still posted, and its entry a duplicate. */
	board_do(self->bp, "hang");
	ASSERT_EQ(6, dev_write_text(fd, "before"));
	board_do(self->bp, "free-entry %s", variant->entry);
	ASSERT_EQ(5, dev_write_text(fd, "after"));
	board_do(self->bp, "resume");
	EXPECT_STREQ("before", board_take(self->bp)->data);
	EXPECT_STREQ("after", board_take(self->bp)->data);
	EXPECT_EQ(2, rig_counter(&self->rig, variant->counter));
	EXPECT_EQ(2, klog_count(&log, "queue entry"));
	EXPECT_EQ(0, board_stat(self->bp, "injected_returns"));
	EXPECT_TRUE(watch_frames_return(&self->rig));
}

FAULT_FIXTURE(length);

FIXTURE_VARIANT(length) { int length; };
FIXTURE_VARIANT_ADD(length, negative) { -1 };
FIXTURE_VARIANT_ADD(length, most_negative) { -32768 };
FIXTURE_VARIANT_ADD(length, shorter_than_the_header) { 3 };
FIXTURE_VARIANT_ADD(length, longer_than_the_frame) { 2049 };

TEST_F(length, is_dropped_and_its_frame_freed)
{
	struct klog log = klog_mark();
	char fault[64];

	rig_start(&self->rig, STEPPED, "");
	snprintf(fault, sizeof(fault), "post-length %d", variant->length);
	receive_around(_metadata, &self->rig, fault);
	EXPECT_EQ(1, COUNTER(BAD_LENGTHS));
	EXPECT_EQ(1, klog_count(&log, "bad length"));
}

FAULT_FIXTURE(broken);

TEST_F(broken, header_that_changes_is_read_once)
{
	static const int later_lengths[] = { -1, 4, 2048, 32767 };
	int fd;

	rig_start(&self->rig, STEPPED, "");
	if (!rig_traps_frames(&self->rig))
		SKIP(return, "reads of mapped frames cannot be seen");
	fd = rig_open(&self->rig, O_RDONLY);
	for (size_t i = 0; i < ARRAY_SIZE(later_lengths); i++) {
		char data[MAX_MESSAGE];

		board_do(self->bp, "post-unstable %d reliable 6669727374", later_lengths[i]);
		/* It is a classic frame, which a session drops for that and not for its length. */
		if (EXTENDED) {
			ASSERT_TRUE(WAIT_UNTIL(COUNTER(BAD_FRAMES) == i + 1));
			continue;
		}
		ASSERT_EQ(5, SYS(read(fd, data, sizeof(data))));
		EXPECT_EQ(0, memcmp("first", data, 5));
	}
}

TEST_F(broken, run_of_bad_free_entries_holds_no_sender_for_good)
{
	rig_start(&self->rig, STEPPED, "hang_ms=0");
	ASSERT_EQ(1, dev_write_text(rig_open(&self->rig, O_WRONLY), "x"));
	for (int i = 0; i < 50; i++)
		board_do(self->bp, "free-entry outside");
	EXPECT_EQ(1, task_finish(task_write(rig_open(&self->rig, O_WRONLY), "y", 1)));
	EXPECT_STREQ("x", board_take(self->bp)->data);
	EXPECT_STREQ("y", board_take(self->bp)->data);
	EXPECT_EQ(50, COUNTER(BAD_ENTRIES));
}

TEST_F(broken, log_has_a_rate_limit_and_the_counter_has_none)
{
	struct klog log = klog_mark();
	uint64_t start = now_ms();
	unsigned int lines;

	rig_start(&self->rig, STEPPED, "");
	rig_open(&self->rig, O_RDONLY);
	rig_queue(&self->rig, "good");
	board_do(self->bp, "storm entries on");
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(BAD_ENTRIES) > 500));
	board_do(self->bp, "storm entries off");
	rig_queue(&self->rig, "good");

	/* Ten lines in five seconds. */
	lines = klog_count(&log, "queue entry");
	EXPECT_LE(1, lines);
	EXPECT_GE(10 * (1 + (now_ms() - start) / 5000), lines);
}

TEST_F(broken, pointers_are_counted_and_messages_flow)
{
	struct klog log = klog_mark();
	struct traffic *traffic;

	/* The cap makes the send path read a pointer too. */
	rig_start(&self->rig, "--frames 16", "hang_ms=0 inflight_cap=4");
	traffic = traffic_echo(&self->rig);
	board_do(self->bp, "pointers nonsense");
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(BAD_POINTERS) >= 2));
	EXPECT_TRUE(traffic_flows(traffic, 50));
	board_do(self->bp, "pointers sane");
	watch_more_checks(&self->rig, 2);
	EXPECT_EQ(0, traffic_stop(traffic));
	EXPECT_EQ(1, rig_info(&self->rig).epoch);
	EXPECT_LE(1, klog_count(&log, "queue pointer"));
}

/* Trouble on the line, with a second board on it if the machine has one. */
FAULT_FIXTURE(line);

FIXTURE_VARIANT(line) {
	const char *fault;
	int counter;
	const char *logged;
};

FIXTURE_VARIANT_ADD(line, doorbell_storm) {
	"storm doorbell", I2O_A_COUNTERS_THROTTLES, "interrupt storm"
};
FIXTURE_VARIANT_ADD(line, message0_storm) {
	"storm message0", I2O_A_COUNTERS_THROTTLES, "interrupt storm"
};
FIXTURE_VARIANT_ADD(line, message1_storm) {
	"storm message1", I2O_A_COUNTERS_THROTTLES, "interrupt storm"
};
FIXTURE_VARIANT_ADD(line, post_storm) { "storm post", I2O_A_COUNTERS_THROTTLES, "interrupt storm" };
FIXTURE_VARIANT_ADD(line, entry_storm) {
	"storm entries", I2O_A_COUNTERS_BAD_ENTRIES, "queue entry"
};
FIXTURE_VARIANT_ADD(line, stuck) { "stuck", I2O_A_COUNTERS_THROTTLES, "seems stuck" };

static bool has_msi(const struct board *board)
{
	char path[128];

	snprintf(path, sizeof(path), PCI_DEVICES "/%s/msi_irqs", board->name);
	return !access(path, F_OK);
}

TEST_F(line, spares_good_messages_and_the_neighbour)
{
	bool is_stuck = !strcmp(variant->fault, "stuck");
	struct rig neighbour = {};
	bool has_neighbour = board_find(&neighbour.board, 1);
	struct klog log = klog_mark();
	char parameters[160];
	unsigned int filled;
	struct task *starved;
	int fd;

	if (is_stuck && !has_neighbour)
		SKIP(return, "needs a second board");
	if (has_neighbour)
		rig_reset(&neighbour, "--frames 4");
	rig_reset(&self->rig, "--firmware manual --frames 1 --max-message 8 --window 96");
	/* An emulated machine cannot take as many interrupts as irq_limit allows by default. */
	snprintf(parameters, sizeof(parameters), "devices=%s%s%s hang_ms=0 extended=%d %s",
		 self->bp->name, has_neighbour ? "," : "", neighbour.board.name, EXTENDED,
		 is_stuck ? "irq_limit=100" : "");
	ASSERT_EQ(0, module_load(parameters));
	rig_attach(&self->rig);
	if (is_stuck && has_msi(self->bp))
		SKIP(return, "MSI has no line");

	/* Message 0 is unmasked only for a sender that has no frame. */
	fd = rig_open(&self->rig, O_RDONLY);
	rig_queue(&self->rig, "calm");
	ASSERT_EQ(EXTENDED, rig_is_extended(&self->rig));
	board_do(self->bp, "hang");
	filled = rig_fill(&self->rig);
	starved = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "sent");
	board_do(self->bp, "%s on", variant->fault);
	ASSERT_TRUE(WAIT_UNTIL(rig_counter(&self->rig, variant->counter) >= 3));

	if (has_neighbour) {
		rig_attach(&neighbour);
		EXPECT_EQ(0, rig_echo(&neighbour, 10, 16));
	}
	board_do(self->bp, "resume");
	board_post_text(self->bp, "reliable", "storm");
	EXPECT_STREQ("calm", dev_read_text(fd));
	EXPECT_STREQ("storm", dev_read_text(fd));
	while (filled--)
		board_take(self->bp);
	EXPECT_EQ(4, task_finish(starved));
	EXPECT_STREQ("sent", board_take(self->bp)->data);

	board_do(self->bp, "%s off", variant->fault);
	rig_settle(&self->rig);
	EXPECT_EQ(1, dev_info(fd).epoch);
	EXPECT_LE(1, klog_count(&log, variant->logged));
	EXPECT_EQ(0, kernel_alarms(&log));
}

TEST_HARNESS_MAIN
