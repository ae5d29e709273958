// SPDX-License-Identifier: GPL-2.0
/* Short messages share frames under load, and wait for nothing on an idle link. */
#include "lib/extended.h"

#define LEN 32
#define BATCH 256
#define BATCHES 40
#define SHARES "interrupts writes_inbound_port reads_outbound_port writes_outbound_port"

struct batch {
	struct i2o_msg msgs[BATCH];
	char data[BATCH][LEN];
};

/* The messages from number @first on, or room for them. */
static struct i2o_msg *prepare(struct batch *batch, uint32_t first)
{
	for (int i = 0; i < BATCH; i++) {
		batch->msgs[i] = (struct i2o_msg){ ptr_to_u64(batch->data[i]), LEN, LEN };
		pattern_fill(batch->data[i], LEN, first + i);
	}
	return batch->msgs;
}

static void expect_few_accesses(struct __test_metadata *_metadata, const struct board *bp)
{
	unsigned int accesses = board_stat(bp, "register_reads register_writes");

	TH_LOG("%u register accesses for %u messages", accesses, BATCH * BATCHES);
	EXPECT_GE(BATCH * BATCHES / 10, accesses)
		TH_LOG(SHARES ": %s", board_do(bp, "stat " SHARES));
}

FAULT_FIXTURE(packing);

/*
 * Polling would count as well, and with INTx each word of a frame is a trap.
 * Under KASAN a run takes so long that the link's timers cost more than its messages.
 */
#define NEEDS_SPEED(statement) do {				\
	if (!board_has_msi(self->bp) || kernel_has_kasan())	\
		SKIP(statement, "needs MSI and no KASAN");	\
} while (0)

TEST_F(packing, batch_send_costs_a_tenth_of_an_access_for_each_message)
{
	static struct batch batch;
	int fd;

	NEEDS_SPEED(return);
	rig_start_bulk(&self->rig, "--firmware sink", "");
	fd = rig_open_channel(&self->rig, O_WRONLY, 1);
	board_do(self->bp, "clear-stats");
	for (int i = 0; i < BATCHES; i++)
		ASSERT_EQ(BATCH, dev_send(fd, prepare(&batch, 0), BATCH, 0));
	ASSERT_EQ(0, SYS(fsync(fd)));
	expect_few_accesses(_metadata, self->bp);
	EXPECT_EQ(BATCH * BATCHES, board_stat(self->bp, "received"));
}

TEST_F(packing, batch_receive_costs_a_tenth_of_an_access_for_each_message)
{
	static struct batch batch;
	int fd;

	NEEDS_SPEED(return);
	rig_start_bulk(&self->rig, "--firmware sink", "");
	fd = rig_open_channel(&self->rig, O_RDONLY, 1);
	board_do(self->bp, "clear-stats");
	board_do(self->bp, "on 1 source %u %u reliable", BATCH * BATCHES, LEN);
	for (uint32_t next = 0; next < BATCH * BATCHES;) {
		int count = dev_recv(fd, prepare(&batch, ~0U / 2), BATCH, 0);

		ASSERT_LT(0, count);
		for (int i = 0; i < count; i++)
			ASSERT_TRUE(pattern_matches(batch.data[i], LEN, next++));
	}
	expect_few_accesses(_metadata, self->bp);
}

/* Sends a batch that just fills two frames, and returns how many were posted meanwhile. */
static unsigned int frames_for_batch(struct __test_metadata *_metadata, const struct board *bp,
				     int fd)
{
	/* A record adds 8 bytes, and a frame 20. */
	const unsigned int count = 2 * ((2048 - 20) / (LEN + 8));
	static struct batch batch;
	struct i2o_msg *msgs = prepare(&batch, 0);
	uint64_t before, after;

	board_do(bp, "stall 0");
	board_do(bp, "clear-stats");
	before = dev_counter(fd, I2O_A_COUNTERS_ALLOCATIONS);
	ASSERT_EQ(count, dev_send(fd, msgs, count, 0));
	after = dev_counter(fd, I2O_A_COUNTERS_ALLOCATIONS);
	ASSERT_EQ(count, board_stat(bp, "bp_received"));

	board_do(bp, "unstall 0");
	for (unsigned int i = 0; i < count; i++)
		ASSERT_EQ(LEN, dev_read_pattern(fd, i));
	return after - before;
}

TEST_F(packing, batch_fills_its_frames_and_leaves_nothing_behind)
{
	int fd;

	rig_start_bulk(&self->rig, "", "");
	fd = rig_open(&self->rig, O_RDWR);
	/* A timer that rings during the call may add a frame. Poor packing adds one every time. */
	EXPECT_TRUE(WAIT_UNTIL(frames_for_batch(_metadata, self->bp, fd) == 2));
}

/* A frame counts once it is taken for posting. No timer comes this soon every time. */
static bool is_posted_in_the_call(int fd, uint32_t sequence)
{
	uint64_t before = dev_counter(fd, I2O_A_COUNTERS_ALLOCATIONS);

	return dev_write_pattern(fd, LEN, sequence) == LEN &&
	       dev_counter(fd, I2O_A_COUNTERS_ALLOCATIONS) > before;
}

TEST_F(packing, holds_no_request_of_a_program_that_awaits_each_answer)
{
	int fd;

	rig_start(&self->rig, "", "");
	fd = rig_open(&self->rig, O_RDWR);
	for (int i = 0; i < 100; i++) {
		ASSERT_TRUE(is_posted_in_the_call(fd, i));
		ASSERT_EQ(LEN, dev_read_pattern(fd, i));
	}
}

TEST_F(packing, holds_no_urgent_message)
{
	int fd, bulk;

	rig_start_bulk(&self->rig, "--firmware sink", "");
	fd = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_URGENT);
	bulk = rig_open(&self->rig, O_WRONLY);
	for (int i = 0; i < 200; i++) {
		ASSERT_EQ(LEN, dev_write_pattern(bulk, LEN, i));
		ASSERT_TRUE(is_posted_in_the_call(fd, i));
	}
}

TEST_F(packing, sends_the_end_of_a_burst_by_itself)
{
	int fd;

	rig_start_bulk(&self->rig, "--firmware sink", "");
	fd = rig_open(&self->rig, O_WRONLY);
	for (int i = 0; i < 333; i++)
		ASSERT_EQ(LEN, dev_write_pattern(fd, LEN, i));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "received") == 333));
}

TEST_F(packing, goes_on_while_there_is_no_free_frame)
{
	int fd;

	rig_start(&self->rig, "--frames 2", "hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR | O_NONBLOCK);
	board_do(self->bp, "hang");
	for (int i = 0; i < 40; i++)
		ASSERT_EQ(LEN, dev_write_pattern(fd, LEN, i));
	EXPECT_EQ(2, board_frames(self->bp).inbound.posted);

	board_do(self->bp, "resume");
	dev_set_nonblocking(fd, false);
	for (int i = 0; i < 40; i++)
		ASSERT_EQ(LEN, dev_read_pattern(fd, i));
}

TEST_F(packing, needs_only_one_frame_of_the_least_size)
{
	rig_start(&self->rig, "--frames 1 --frame-size 64 --channels 1", "frame_size=64");
	EXPECT_EQ(0, rig_echo(&self->rig, 4, 3000));
}

TEST_HARNESS_MAIN
