// SPDX-License-Identifier: GPL-2.0
/* The BP writes its frames into a ring in the MP's memory, and nowhere else, and never too late. */
#include "lib/extended.h"
#include "lib/rx_path.h"

#define MANUAL "--firmware manual"
#define PUSH ((struct mode){ "", "push=1" })
/* It nearly fills a frame. */
#define LEN 2000
#define ENDLESS "0xffffffffffffffff"
/* About twice what the watchdog needs. */
#define WATCHDOG_READS_PER_SECOND 100

static int start_pushing(struct rig *rig, const char *options)
{
	fault_start(rig, options, PUSH);
	if (rx_path(rig) != I2O_RX_PATH_PUSH)
		die("the BP does not push");
	return rig_open(rig, O_RDWR);
}

/* Holds back all that the BP pushes, and has it send for as long as it can. */
static void start_held_flood(const struct rig *rig)
{
	if (!WAIT_UNTIL(board_channel(&rig->board, 0).peer_open))
		die("the BP does not see the channel open");
	board_do(&rig->board, "push-delay hold");
	board_do(&rig->board, "source " ENDLESS " %u reliable", LEN);
	if (!WAIT_UNTIL(board_stat(&rig->board, "push_held")))
		die("the BP pushes nothing");
	board_do(&rig->board, "clear-stats");
}

FAULT_FIXTURE(push);

TEST_F(push, gives_whole_messages_of_any_size)
{
	int fd = start_pushing(&self->rig, MANUAL);

	ASSERT_TRUE(receive_sizes(&self->rig, fd, 1, 64, 1));
	/* These end at every place in a line, and take up to three frames. */
	ASSERT_TRUE(receive_sizes(&self->rig, fd, 65, 4096, 63));
	EXPECT_EQ(0, COUNTER(BAD_FRAMES));
	/* Only the greeting came by the queues. */
	EXPECT_EQ(1, board_stat(self->bp, "writes_outbound_port"));
}

/* Positions wrap after 2 MiB. */
TEST_F(push, goes_round_the_ring_with_the_longest_messages)
{
	int fd = start_pushing(&self->rig, MANUAL " --max-message 1048576");

	ASSERT_TRUE(receive_source(&self->rig, fd, 3, MAX_LONG_MESSAGE));
	EXPECT_LT(3 * MAX_LONG_MESSAGE, board_stat(self->bp, "push_bytes"));
	EXPECT_EQ(0, COUNTER(RESETS));
}

TEST_F(push, works_with_a_driver_that_polls)
{
	fault_start(&self->rig, "", (struct mode){ "", "push=1 poll_ms=2" });
	EXPECT_EQ(0, rig_echo(&self->rig, 32, MAX_MESSAGE));
	EXPECT_LT(0, COUNTER(PUSHED_FRAMES));
}

static uint64_t start_counting(const struct board *bp)
{
	board_do(bp, "clear-stats");
	return now_ms();
}

/* Without those of the watchdog, and of the interrupts that QEMU repeats. */
static uint64_t counted_reads(const struct board *bp, uint64_t start_ms)
{
	uint64_t data_path = board_stat(bp, "reads_inbound_port reads_outbound_port reads_outbound_cause reads_outbound_doorbell");
	uint64_t others = board_stat(bp, "register_reads config_reads") - data_path;
	uint64_t allowance = WATCHDOG_READS_PER_SECOND * (now_ms() - start_ms + 500) / 1000;

	return data_path - board_stat(bp, "idle_cause_reads") +
	       (others > allowance ? others - allowance : 0);
}

TEST_F(push, costs_a_stream_no_frame_read_and_few_register_reads)
{
	uint64_t start, frames, reads;
	int fd;

	if (!can_count_frame_reads(&self->rig))
		SKIP(return, "needs trapped frames");
	fd = start_pushing(&self->rig, MANUAL);
	/* The channel's credit grows meanwhile. */
	ASSERT_TRUE(receive_source(&self->rig, fd, 200, LEN));

	frames = COUNTER(PUSHED_FRAMES);
	start = start_counting(self->bp);
	ASSERT_TRUE(receive_source(&self->rig, fd, 1000, LEN));
	reads = counted_reads(self->bp, start);
	frames = COUNTER(PUSHED_FRAMES) - frames;
	TH_LOG("%.3f register reads for each frame", (double)reads / frames);
	EXPECT_EQ(0, board_stat(self->bp, "frame_reads"));
	EXPECT_GE(frames / 10, reads);
}

#define ROUND_TRIPS 100

TEST_F(push, costs_a_round_trip_six_register_accesses)
{
	int fd = start_pushing(&self->rig, "");
	uint64_t start, accesses;

	ASSERT_STREQ("first", round_trip(fd, "first"));
	start = start_counting(self->bp);
	for (int i = 0; i < ROUND_TRIPS; i++)
		ASSERT_STREQ("ping", round_trip(fd, "ping"));
	accesses = counted_reads(self->bp, start);
	accesses += board_stat(self->bp, "register_writes config_writes");
	TH_LOG("%.2f register accesses for each", (double)accesses / ROUND_TRIPS);
	EXPECT_GE(6 * ROUND_TRIPS, accesses);
}

TEST_F(push, waits_for_data_that_the_bell_has_overtaken)
{
	int fd = start_pushing(&self->rig, "");

	board_do(self->bp, "push-delay 3");
	EXPECT_STREQ("late", round_trip(fd, "late"));
	EXPECT_TRUE(receive_source(&self->rig, fd, 200, LEN));
	EXPECT_EQ(0, COUNTER(BAD_FRAMES) + COUNTER(STALE_FRAMES) + COUNTER(RESETS));
}

TEST_F(push, finds_data_that_comes_long_after_its_bell)
{
	int fd = start_pushing(&self->rig, MANUAL);

	board_do(self->bp, "push-delay hold");
	board_post_on(self->bp, 0, "very late");
	watch_more_checks(&self->rig, 2);
	EXPECT_FALSE(dev_poll(fd) & POLLIN);
	board_do(self->bp, "push-delay 0");
	ASSERT_TRUE(wait_readable(fd));
	EXPECT_STREQ("very late", dev_read_text(fd));
}

static void check_new_session(struct __test_metadata *_metadata, const struct rig *rig)
{
	int fd = rig_open(rig, O_RDWR);

	EXPECT_EQ(I2O_RX_PATH_PUSH, rx_path(rig));
	board_post_on(&rig->board, 0, "fresh");
	ASSERT_TRUE(wait_readable(fd));
	EXPECT_STREQ("fresh", dev_read_text(fd));
	EXPECT_EQ(0, rig_counter(rig, I2O_A_COUNTERS_BAD_FRAMES));
}

TEST_F(push, is_refused_after_a_reset)
{
	int fd = start_pushing(&self->rig, MANUAL);
	uint32_t epoch;

	if (board_has_msi(self->bp))
		SKIP(return, "MSI needs the bus-master bit");
	start_held_flood(&self->rig);
	board_do(self->bp, "hang");
	ASSERT_EQ(1, dev_write_text(fd, "x"));
	epoch = reset_as_hung(&self->rig);

	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "master_clears")));
	board_do(self->bp, "push-delay 0");
	EXPECT_EQ(0, board_stat(self->bp, "push_writes"));
	EXPECT_LT(0, board_stat(self->bp, "push_refused"));

	board_do(self->bp, "source 0 1 reliable");
	board_do(self->bp, "resume");
	ASSERT_TRUE(watch_recovery(&self->rig, epoch));
	check_new_session(_metadata, &self->rig);
}

TEST_F(push, of_an_old_session_does_not_reach_the_next)
{
	uint32_t epoch;

	start_pushing(&self->rig, MANUAL);
	epoch = rig_info(&self->rig).epoch;
	start_held_flood(&self->rig);
	board_do(self->bp, "source 0 1 reliable");
	board_do(self->bp, "leave");
	/* The old writes end just before the new greeting. */
	ASSERT_TRUE(WAIT_UNTIL(board_stat(self->bp, "push_writes push_refused")));
	board_do(self->bp, "push-delay 0");
	ASSERT_TRUE(watch_recovery(&self->rig, epoch));
	check_new_session(_metadata, &self->rig);
}

TEST_F(push, comes_back_after_a_chip_reset)
{
	uint32_t epoch;

	start_pushing(&self->rig, MANUAL);
	epoch = rig_info(&self->rig).epoch;
	board_do(self->bp, "chip-reset");
	ASSERT_TRUE(watch_recovery(&self->rig, epoch));
	check_new_session(_metadata, &self->rig);
}

/* To clear one bit, Linux would write back the ones that it has read, and so disable INTx. */
TEST_F(push, leaves_the_command_register_of_a_vanished_function_alone)
{
	uint32_t epoch;

	start_pushing(&self->rig, MANUAL);
	epoch = rig_info(&self->rig).epoch;
	board_do(self->bp, "clear-stats");
	board_do(self->bp, "vanish");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	EXPECT_EQ(0, board_stat(self->bp, "config_writes"));
	board_do(self->bp, "appear");
	ASSERT_TRUE(watch_recovery(&self->rig, epoch));
	check_new_session(_metadata, &self->rig);
}

FAULT_FIXTURE(without_push);

FIXTURE_VARIANT(without_push) { struct mode mode; bool extended; };
FIXTURE_VARIANT_ADD(without_push, in_the_driver) { { "", "" }, true };
FIXTURE_VARIANT_ADD(without_push, in_the_firmware) { { "--no-push", "push=1" }, true };
FIXTURE_VARIANT_ADD(without_push, in_classic_firmware) { { "", "extended=1 push=1" }, false };

TEST_F(without_push, frames_go_by_the_queues)
{
	self->rig.extended = variant->extended;
	fault_start(&self->rig, "", variant->mode);
	EXPECT_EQ(0, rig_echo(&self->rig, 16, 256));
	EXPECT_TRUE(is_read_by_cpu(&self->rig));
	EXPECT_EQ(0, COUNTER(PUSHED_FRAMES));
	EXPECT_EQ(0, board_stat(self->bp, "push_writes push_refused"));
}

#define POISON 0xa5
#define CHUNK (1 << 20)
#define MOST_CHUNKS 256

static bool is_ring_poisoned(const struct board *bp)
{
	unsigned int poisoned, size;

	if (sscanf(board_do(bp, "push-count %u", POISON), "%u %u", &poisoned, &size) != 2)
		die("push-count gave no numbers");
	/* The kernel may have taken a few of the pages meanwhile. */
	return poisoned >= size / 8 * 7;
}

/*
 * Fills pipes with poison until they have the pages that were the ring, and returns how many that
 * took, or 0 if they never get them. Unlike a program's own memory, a pipe's comes from the same
 * free lists as a driver's.
 *
 * Each processor keeps free pages that only it can allocate, so they take turns. Together they keep
 * up to an eighth of the memory, so the pipes may take a quarter.
 */
static int poison_freed_ring(const struct board *bp, int pipes[MOST_CHUNKS], char *chunk)
{
	long quarter = sysconf(_SC_PHYS_PAGES) / 4 / (CHUNK / getpagesize());
	long processors = sysconf(_SC_NPROCESSORS_ONLN);
	int count = 0, ends[2];

	memset(chunk, POISON, CHUNK);
	do {
		if (count == MOST_CHUNKS || count == quarter) {
			while (count)
				close(pipes[--count]);
			return 0;
		}
		move_to(0, count % processors);
		if (pipe(ends) || fcntl(ends[1], F_SETPIPE_SZ, CHUNK) < 0 ||
		    write(ends[1], chunk, CHUNK) != CHUNK)
			die("filling a pipe: %m");
		close(ends[1]);
		pipes[count++] = ends[0];
	} while (!is_ring_poisoned(bp));
	return count;
}

static bool holds_only_poison(int pipe, char *chunk)
{
	return read(pipe, chunk, CHUNK) == CHUNK && chunk[0] == (char)POISON &&
	       !memcmp(chunk, chunk + 1, CHUNK - 1);
}

FAULT_FIXTURE(freed_ring);

FIXTURE_VARIANT(freed_ring) { bool unloads; const char *firmware; };
FIXTURE_VARIANT_ADD(freed_ring, after_unbind) { false, "resume" };
FIXTURE_VARIANT_ADD(freed_ring, after_rmmod) { true, "resume" };
/* It misses the goodbye, and so does not give up the session. */
FIXTURE_VARIANT_ADD(freed_ring, with_a_hung_bp) { false, "hang" };

TEST_F(freed_ring, is_never_written)
{
	int pipes[MOST_CHUNKS], count = 0;
	char *chunk = allocate(CHUNK);

	/* Now and then the kernel gives most of the pages to others, which leaves none to watch. */
	for (int tries = 0; !count && tries < 5; tries++) {
		int fd = start_pushing(&self->rig, MANUAL);

		/* Then the BP has the credit to cover much of the ring. */
		ASSERT_TRUE(receive_source(&self->rig, fd, 200, LEN));
		start_held_flood(&self->rig);
		board_do(self->bp, "%s", variant->firmware);
		close(fd);
		if (variant->unloads)
			module_unload();
		else
			ASSERT_EQ(0, module_unbind(self->bp));
		count = poison_freed_ring(self->bp, pipes, chunk);
	}
	ASSERT_LT(0, count);
	board_do(self->bp, "push-delay 0");
	board_do(self->bp, "resume");
	for (int i = 0; i < count; i++)
		EXPECT_TRUE(holds_only_poison(pipes[i], chunk));
	EXPECT_EQ(0, board_stat(self->bp, "push_writes"));
	EXPECT_LT(0, board_stat(self->bp, "push_refused"));
}

/* It may come back with its bus-master bit set, and with a BP that has missed the goodbye. */
TEST_F(push, never_frees_the_ring_of_a_function_that_has_vanished)
{
	int pipes[MOST_CHUNKS];

	close(start_pushing(&self->rig, MANUAL));
	board_do(self->bp, "vanish");
	ASSERT_EQ(0, module_unbind(self->bp));
	board_do(self->bp, "appear");
	EXPECT_EQ(0, poison_freed_ring(self->bp, pipes, allocate(CHUNK)));
}

TEST_HARNESS_MAIN
