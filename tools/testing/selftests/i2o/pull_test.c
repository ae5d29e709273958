// SPDX-License-Identifier: GPL-2.0
/* The MP's own DMA engine copies long frames, and no fault of that engine costs a message. */
#include <glob.h>

#include "lib/rx_path.h"

#define BOARD "--firmware manual --frames 8 --frame-stride 2052"
#define PULL ((struct mode){ "", "pull=1" })
/* The shortest frame that is pulled has 128 bytes. This is more, but still quick to read. */
#define LEN 160
#define COUNT 40
/* In the line that tells why the driver does without the engine. */
#define LOG_WORD "DMA"

static bool has_engine(void)
{
	glob_t found;
	int err = glob("/sys/bus/pci/drivers/" DMA_MODULE_NAME "/*:*", 0, NULL, &found);

	globfree(&found);
	return !err;
}

FIXTURE(pull) {
	struct rig rig;
	struct board *bp;
};

FIXTURE_SETUP(pull)
{
	RIG_INIT(return, &self->rig);
	if (!has_engine())
		SKIP(return, "needs tools/vm/run --dma");
	self->bp = &self->rig.board;
}

FIXTURE_TEARDOWN_PARENT(pull)
{
	uint64_t complaints = rig_finish(&self->rig);

	EXPECT_EQ(0, complaints);
	rig_reset(&self->rig, "");
	module_load_other(DMA_MODULE_NAME, "");
}

static int start_pulling(struct rig *rig)
{
	fault_start(rig, BOARD, PULL);
	if (rx_path(rig) != I2O_RX_PATH_PULL)
		die("the driver does not pull");
	return rig_open(rig, O_RDONLY);
}

TEST_F(pull, is_off_by_default)
{
	fault_start(&self->rig, BOARD, (struct mode){ PLAIN });
	EXPECT_TRUE(receive_source(&self->rig, rig_open(&self->rig, O_RDONLY), 2, LEN));
	EXPECT_TRUE(is_read_by_cpu(&self->rig));
	EXPECT_EQ(0, board_stat(self->bp, "dma_transfers"));
}

TEST_F(pull, gives_whole_messages_of_any_size)
{
	int fd = start_pulling(&self->rig);

	ASSERT_TRUE(receive_sizes(&self->rig, fd, 1, 120, 17));
	EXPECT_EQ(0, COUNTER(PULLED_FRAMES));
	ASSERT_TRUE(receive_sizes(&self->rig, fd, 121, 136, 1));
	ASSERT_TRUE(receive_sizes(&self->rig, fd, 137, 2036, 61));
	ASSERT_TRUE(receive_sizes(&self->rig, fd, 2037, MAX_MESSAGE, 1));
	EXPECT_EQ(0, COUNTER(PULL_FALLBACKS));
}

TEST_F(pull, serves_an_extended_link)
{
	self->rig.extended = true;
	ASSERT_TRUE(receive_source(&self->rig, start_pulling(&self->rig), COUNT, 4096));
	EXPECT_LE(2 * COUNT, COUNTER(PULLED_FRAMES));
	EXPECT_EQ(0, COUNTER(PULL_FALLBACKS));
}

TEST_F(pull, leaves_the_cpu_two_reads_of_a_full_frame_at_most)
{
	int fd;

	if (!can_count_frame_reads(&self->rig))
		SKIP(return, "needs trapped frames");
	fd = start_pulling(&self->rig);
	board_do(self->bp, "clear-stats");
	ASSERT_TRUE(receive_source(&self->rig, fd, COUNT, MAX_MESSAGE));
	TH_LOG("%.2f words for each frame", (double)board_stat(self->bp, "frame_reads") / COUNT);
	EXPECT_GE(2 * COUNT, board_stat(self->bp, "frame_reads"));
	EXPECT_EQ(COUNT, board_stat(self->bp, "dma_transfers"));
	EXPECT_EQ(COUNT, COUNTER(PULLED_FRAMES));
}

/* Receives a stream that the engine fails, or has failed already. */
static void check_fallback(struct __test_metadata *_metadata, const struct rig *rig,
			   struct klog *log)
{
	int fd = rig_open(rig, O_RDONLY);

	EXPECT_TRUE(receive_source(rig, fd, COUNT, LEN));
	close(fd);
	EXPECT_TRUE(is_read_by_cpu(rig));
	EXPECT_EQ(1, rig_counter(rig, I2O_A_COUNTERS_PULL_FALLBACKS));
	EXPECT_EQ(0, rig_counter(rig, I2O_A_COUNTERS_RESETS));
	EXPECT_EQ(1, klog_count(log, LOG_WORD))
		klog_show(log);
}

TEST_F(pull, does_without_an_engine_until_a_link_up_finds_one)
{
	struct klog log = klog_mark();

	module_unload_other(DMA_MODULE_NAME);
	fault_start(&self->rig, BOARD, PULL);
	check_fallback(_metadata, &self->rig, &log);

	ASSERT_EQ(0, module_load_other(DMA_MODULE_NAME, ""));
	restart_bp(&self->rig);
	EXPECT_EQ(I2O_RX_PATH_PULL, rx_path(&self->rig));
}

/* An engine cannot swap the bytes back, as the CPU does. */
TEST_F(pull, is_not_used_where_the_bps_bridge_swaps)
{
	struct klog log = klog_mark();

	fault_start(&self->rig, BOARD, (struct mode){ "--swap-words", "pull=1 swap_words=1" });
	check_fallback(_metadata, &self->rig, &log);
}

static void check_self_test(struct __test_metadata *_metadata, struct rig *rig, const char *fault)
{
	struct klog log = klog_mark();

	rig_reset(rig, BOARD);
	board_do(&rig->board, "dma %s", fault);
	rig_load(rig, "hang_ms=0 pull=1");
	ASSERT_TRUE(rig_wait_state(rig, I2O_STATE_UP));
	check_fallback(_metadata, rig, &log);
	EXPECT_EQ(0, rig_counter(rig, I2O_A_COUNTERS_PULLED_FRAMES));
}

TEST_F(pull, refuses_an_engine_that_swaps_bytes)
{
	check_self_test(_metadata, &self->rig, "swapping");
}

TEST_F(pull, refuses_an_engine_that_aborts)
{
	check_self_test(_metadata, &self->rig, "aborting");
}

TEST_F(pull, refuses_an_engine_that_is_stuck)
{
	check_self_test(_metadata, &self->rig, "stuck");
}

static void check_mid_stream(struct __test_metadata *_metadata, struct rig *rig, const char *fault)
{
	struct klog log;

	close(start_pulling(rig));
	log = klog_mark();
	board_do(&rig->board, "at dma-start %u dma %s", COUNT / 2, fault);
	check_fallback(_metadata, rig, &log);
	EXPECT_EQ(COUNT / 2, rig_counter(rig, I2O_A_COUNTERS_PULLED_FRAMES));
}

TEST_F(pull, outlives_an_abort_in_mid_stream)
{
	check_mid_stream(_metadata, &self->rig, "aborting");
}

TEST_F(pull, notices_swapped_bytes_in_mid_stream)
{
	check_mid_stream(_metadata, &self->rig, "swapping");
}

TEST_F(pull, stops_an_engine_that_sticks_and_shuns_it_until_the_next_bind)
{
	check_mid_stream(_metadata, &self->rig, "stuck");

	/* A transfer that had not been aborted would now go on. */
	board_do(self->bp, "clear-stats");
	board_do(self->bp, "dma sound");
	restart_bp(&self->rig);
	EXPECT_TRUE(is_read_by_cpu(&self->rig));
	EXPECT_EQ(0, board_stat(self->bp, "dma_transfers"));

	ASSERT_EQ(0, module_unbind(self->bp));
	ASSERT_EQ(0, module_bind(self->bp));
	rig_attach(&self->rig);
	EXPECT_TRUE(WAIT_UNTIL(rx_path(&self->rig) == I2O_RX_PATH_PULL));
}

/* The BP goes down between the pop of a frame and its transfer. */
TEST_F(pull, loses_only_what_a_restart_of_the_bp_takes)
{
	int fd = start_pulling(&self->rig);
	unsigned int next = 0, received = 0;
	char data[MAX_MESSAGE];

	board_do(self->bp, "at outbound-pop %u halt", COUNT / 4);
	board_do(self->bp, "source %u %u reliable", COUNT, LEN);
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	board_do(self->bp, "boot");
	while (next < COUNT) {
		long len = wait_readable(fd) ? SYS(read(fd, data, sizeof(data))) : -ETIMEDOUT;

		if (len == -ECONNRESET)
			continue;
		ASSERT_EQ(LEN, len);
		ASSERT_LE(next, pattern_sequence(data));
		next = pattern_sequence(data) + 1;
		ASSERT_TRUE(pattern_matches(data, len, next - 1));
		received++;
	}
	EXPECT_LE(COUNT, received + board_stat(self->bp, "lost_outbound doubtful_outbound"));
	EXPECT_EQ(1, COUNTER(RESETS));
	EXPECT_EQ(I2O_RX_PATH_PULL, rx_path(&self->rig));
}

TEST_HARNESS_MAIN
