// SPDX-License-Identifier: GPL-2.0
/*
 * What a message costs on the bus, by the model's counts. A slow host only adds
 * watchdog checks, so those are told apart by register and bounded by time.
 */
#include "lib/harness.h"

#define LEN 4
#define BATCH 64
/* About twice what the watchdog needs. */
#define WATCHDOG_READS_PER_SECOND 100

/* The most that a hundred messages may cost. */
struct budget {
	unsigned int reads, writes, interrupts;
};

static const struct budget stream = { 110, 110, 2 };
static const struct budget saturated = { 200, 200, 10 };
static const struct budget round_trip = { 420, 520, 100 };

static uint64_t start_counting(const struct board *bp)
{
	board_do(bp, "clear-stats");
	return now_ms();
}

static void check_cost(struct __test_metadata *_metadata, const struct board *bp,
		       uint64_t start_ms, unsigned int messages, struct budget budget)
{
	uint64_t data_path = board_stat(bp, "reads_inbound_port reads_outbound_port reads_outbound_cause");
	uint64_t others = board_stat(bp, "register_reads config_reads") - data_path;
	unsigned int elapsed_ms = now_ms() - start_ms;
	uint64_t allowance = WATCHDOG_READS_PER_SECOND * (elapsed_ms + 500) / 1000;
	uint64_t writes = board_stat(bp, "register_writes config_writes");
	uint64_t interrupts = board_stat(bp, "interrupts");
	/* QEMU repeats an interrupt until the guest has touched the BAR. */
	int64_t reads = data_path - board_stat(bp, "idle_cause_reads");

	TH_LOG("each message: %.3f reads, %.3f writes, %.3f interrupts; %u other reads in %u ms",
	       (double)reads / messages, (double)writes / messages, (double)interrupts / messages,
	       (unsigned int)others, elapsed_ms);
	/* What the watchdog cannot account for is the messages' cost too. */
	if (others > allowance)
		reads += others - allowance;
	EXPECT_GE(budget.reads * messages / 100, reads);
	EXPECT_GE(budget.writes * messages / 100, writes);
	EXPECT_GE(budget.interrupts * messages / 100, interrupts);
}

static long send_stream(int fd, unsigned int count, bool batched)
{
	static const char data[LEN];
	struct i2o_msg msgs[BATCH];

	for (int i = 0; i < BATCH; i++)
		msgs[i] = (struct i2o_msg){ .data = ptr_to_u64(data), .len = LEN };
	for (unsigned int sent = 0; sent < count; sent += batched ? BATCH : 1) {
		long result = batched ? dev_send(fd, msgs, BATCH, 0) : SYS(write(fd, data, LEN));

		if (result != (batched ? BATCH : LEN))
			return result < 0 ? result : -EIO;
	}
	return 0;
}

static long receive_stream(int fd, unsigned int count, bool batched)
{
	struct i2o_msg msgs[BATCH];
	char data[LEN];

	for (int i = 0; i < BATCH; i++)
		msgs[i] = (struct i2o_msg){ .data = ptr_to_u64(data), .capacity = LEN };
	for (unsigned int received = 0; received < count;) {
		long result = batched ? dev_recv(fd, msgs, BATCH, 0) : SYS(read(fd, data, LEN));

		if (result < 0)
			return result;
		received += batched ? result : 1;
	}
	return 0;
}

FIXTURE(calls) { struct rig rig; };
FIXTURE_VARIANT(calls) { bool batched; };
FIXTURE_VARIANT_ADD(calls, plain) { false };
FIXTURE_VARIANT_ADD(calls, batched) { true };

FIXTURE_SETUP(calls)
{
	RIG_INIT(return, &self->rig);
}

RIG_TEARDOWN(calls);

static void check_sending(struct __test_metadata *_metadata, struct rig *rig, bool batched,
			  struct budget budget)
{
	int fd = rig_open(rig, O_WRONLY);
	uint64_t start = start_counting(&rig->board);

	ASSERT_EQ(0, send_stream(fd, 16 * BATCH, batched));
	check_cost(_metadata, &rig->board, start, 16 * BATCH, budget);
}

TEST_F(calls, stream_to_the_bp)
{
	rig_start(&self->rig, "--firmware sink", "");
	check_sending(_metadata, &self->rig, variant->batched, stream);
}

TEST_F(calls, stream_to_the_bp_under_a_cap)
{
	rig_start(&self->rig, "--firmware sink", "inflight_cap=64");
	check_sending(_metadata, &self->rig, variant->batched, stream);
}

TEST_F(calls, stream_into_a_saturated_bp)
{
	rig_start(&self->rig, "--firmware manual --delay-us 1000", "hang_ms=0");
	rig_fill(&self->rig);
	board_do(&self->rig.board, "firmware sink");
	check_sending(_metadata, &self->rig, variant->batched, saturated);
}

TEST_F(calls, stream_into_a_saturated_bp_under_a_cap)
{
	rig_start(&self->rig, "--firmware sink --delay-us 1000", "inflight_cap=64 hang_ms=0");
	check_sending(_metadata, &self->rig, variant->batched, saturated);
	EXPECT_GE(64, board_frames(&self->rig.board).inbound.posted);
}

TEST_F(calls, stream_from_the_bp)
{
	struct board *bp = &self->rig.board;
	unsigned int count = 2048;
	uint64_t start;
	int fd;

	rig_start(&self->rig, "--firmware sink", "");
	fd = rig_open(&self->rig, O_RDONLY);
	start = start_counting(bp);
	board_do(bp, "source %u %d reliable", count, LEN);
	ASSERT_EQ(0, receive_stream(fd, count, variant->batched));
	check_cost(_metadata, bp, start, count, stream);
}

TEST_F(calls, ping_pong)
{
	unsigned int count = 300;
	uint64_t start;
	int fd;

	rig_start(&self->rig, "", "");
	fd = rig_open(&self->rig, O_RDWR);
	start = start_counting(&self->rig.board);
	for (unsigned int i = 0; i < count; i++) {
		ASSERT_EQ(0, send_stream(fd, 1, false));
		ASSERT_EQ(0, receive_stream(fd, 1, variant->batched));
	}
	check_cost(_metadata, &self->rig.board, start, count, round_trip);
}

STEPPED_FIXTURE(stepped, 2, O_RDWR);

TEST_F(stepped, frame_is_touched_once_for_each_word)
{
	static const size_t lengths[] = { 1, 4, 5, 16, 255, MAX_MESSAGE };

	if (!rig_traps_frames(&self->rig))
		SKIP(return, "needs INTx or --trap-frames");
	board_do(self->bp, "firmware echo");
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		unsigned int words = 1 + (lengths[i] + 3) / 4;

		board_do(self->bp, "clear-stats");
		ASSERT_EQ(lengths[i], dev_write_pattern(self->fd, lengths[i], i));
		ASSERT_EQ(lengths[i], dev_read_pattern(self->fd, i));
		EXPECT_GE(words, board_stat(self->bp, "frame_writes"));
		EXPECT_GE(words, board_stat(self->bp, "frame_reads"));
	}
}

static bool hears_of_frees(const struct board *bp)
{
	return !(board_register(bp, REG_OUTBOUND_MASK) & MASK_MESSAGE0);
}

TEST_F(stepped, message0_is_masked_unless_a_sender_is_starved)
{
	struct task *sender;

	ASSERT_EQ(0, send_stream(self->fd, 2, false));
	EXPECT_FALSE(hears_of_frees(self->bp));
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "x");
	EXPECT_TRUE(WAIT_UNTIL(hears_of_frees(self->bp)));
	board_do(self->bp, "discard 2");
	EXPECT_EQ(1, task_finish(sender));
	EXPECT_TRUE(WAIT_UNTIL(!hears_of_frees(self->bp)));
}

TEST_F(stepped, starved_sender_does_not_spin)
{
	uint64_t start, pops;

	rig_fill(&self->rig);
	rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "x");
	start = start_counting(self->bp);
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_STALLED));
	pops = board_stat(self->bp, "reads_inbound_port");
	/* A backstop timer may look every 5 ms. */
	EXPECT_GE((now_ms() - start) / 5 + 5, pops);
	EXPECT_EQ(0, board_stat(self->bp, "interrupts"));
}

TEST_F(stepped, one_notice_stands_for_a_batch)
{
	close(self->fd);
	board_post_text(self->bp, "reliable", "1");
	board_post_text(self->bp, "reliable", "2");
	rig_open(&self->rig, O_RDONLY);
	ASSERT_TRUE(rig_wait_queued(&self->rig, 2));
	rig_settle(&self->rig);
	EXPECT_EQ(1, board_stat(self->bp, "writes_inbound_message0"));
}

TEST_HARNESS_MAIN
