// SPDX-License-Identifier: GPL-2.0
/* The setting tolerance-ms: a silent BP is noticed, and one that answers is never blamed. */
#include <sched.h>

#include "lib/extended.h"

#define TOLERANCE_MS 100
/* An idle link sends so many probes in several times the tolerance. */
#define PROBES 16

/* Where the model has its inbound frames, and the flag in byte 7 of a frame. */
#define FIRST_FRAME 0x4020000
#define FRAME_SIZE 2048
#define PROBE 0x02

static int set_tolerance(const struct rig *rig, uint32_t ms)
{
	struct nl_sock sock = nl_open();
	int err = nl_dev_set(&sock, rig->id, I2O_A_SETTINGS_TOLERANCE_MS, ms);

	close(sock.fd);
	return err;
}

/* With hang_ms=0, so that only the tolerance can take the link down. */
static void start(struct rig *rig, struct mode mode)
{
	fault_start(rig, "", mode);
	if (set_tolerance(rig, TOLERANCE_MS))
		die("the tolerance is refused");
}

static uint64_t frames_sent(const struct rig *rig)
{
	return board_stat(&rig->board, "writes_inbound_port");
}

static bool sends_frames(const struct rig *rig, unsigned int count)
{
	uint64_t goal = frames_sent(rig) + count;

	return WAIT_UNTIL(frames_sent(rig) >= goal);
}

static bool was_never_blamed(const struct rig *rig)
{
	return !rig_counter(rig, I2O_A_COUNTERS_TIMEOUTS) && !rig_counter(rig, I2O_A_COUNTERS_RESETS);
}

FAULT_FIXTURE(tolerance);

TEST_F(tolerance, is_0_or_from_100_to_60000_and_needs_the_pointers)
{
	static const uint32_t good[] = { 100, 60000, 0 }, bad[] = { 1, 99, 60001, UINT32_MAX };

	rig_start(&self->rig, "", "");
	for (size_t i = 0; i < ARRAY_SIZE(good); i++)
		EXPECT_EQ(0, set_tolerance(&self->rig, good[i]));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_EQ(-EINVAL, set_tolerance(&self->rig, bad[i]));

	fault_start(&self->rig, "", (struct mode){ NO_POINTERS });
	EXPECT_EQ(-EOPNOTSUPP, set_tolerance(&self->rig, TOLERANCE_MS));
}

TEST_F(tolerance, notices_an_idle_bp_that_hangs)
{
	static const struct mode modes[] = { { PLAIN }, { POLLED } };

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		struct nl_sock events;

		start(&self->rig, modes[i]);
		ASSERT_TRUE(sends_frames(&self->rig, 2));
		events = watch_events();
		board_do(self->bp, "hang");
		do {
			ASSERT_EQ(0, nl_wait_for(&events, I2O_CMD_LINK_NTF, &self->msg));
		} while (nl_get(&self->msg, I2O_A_DEV_STATE) != I2O_STATE_DOWN);
		EXPECT_EQ(I2O_REASON_HUNG, nl_get(&self->msg, I2O_A_DEV_REASON));
		EXPECT_EQ(1, COUNTER(TIMEOUTS));

		board_do(self->bp, "resume");
		ASSERT_TRUE(WAIT_UNTIL(rig_is_extended(&self->rig)));
		EXPECT_EQ(0, rig_echo(&self->rig, 4, 16));
		EXPECT_EQ(1, COUNTER(TIMEOUTS));
		close(events.fd);
	}
}

TEST_F(tolerance, leaves_a_classic_link_alone)
{
	self->rig.extended = false;
	start(&self->rig, (struct mode){ PLAIN });
	board_do(self->bp, "hang");
	watch_more_checks(&self->rig, 3);
	EXPECT_TRUE(was_never_blamed(&self->rig));
	EXPECT_EQ(0, frames_sent(&self->rig));
}

TEST_F(tolerance, blames_no_bp_whose_messages_are_not_read)
{
	start(&self->rig, (struct mode){ "", "rx_queue_kib=32" });
	rig_open_channel(&self->rig, O_RDONLY, 1);
	board_do(self->bp, "on 1 source 100000 200 reliable");
	/* Nor one that does not read ours. */
	board_do(self->bp, "stall 0");
	rig_fill(&self->rig);
	ASSERT_TRUE(WAIT_UNTIL(board_stat(self->bp, "bp_no_credit")));
	EXPECT_TRUE(sends_frames(&self->rig, PROBES));
	EXPECT_TRUE(was_never_blamed(&self->rig));
}

/* A poll comes less often than the BP has to answer. */
TEST_F(tolerance, blames_no_bp_whose_answers_are_fetched_late)
{
	start(&self->rig, (struct mode){ "", "poll_ms=250" });
	EXPECT_TRUE(sends_frames(&self->rig, 4));
	EXPECT_TRUE(was_never_blamed(&self->rig));
}

/* Keeps even the interrupt's thread from a processor, until the time that @arg points to. */
static long hog(void *arg)
{
	const struct sched_param priority = { sched_get_priority_max(SCHED_FIFO) };
	const uint64_t *end_ms = arg;

	if (sched_setscheduler(0, SCHED_FIFO, &priority))
		return -errno;
	while (now_ms() < *end_ms)
		;
	return 0;
}

TEST_F(tolerance, blames_no_bp_while_the_mp_is_busy)
{
	long cpus = sysconf(_SC_NPROCESSORS_ONLN);
	struct task *hogs[cpus];

	start(&self->rig, (struct mode){ PLAIN });
	for (int round = 0; round < 3; round++) {
		uint64_t end_ms = now_ms() + 3 * TOLERANCE_MS;

		for (long i = 0; i < cpus; i++)
			hogs[i] = task_thread(hog, &end_ms);
		for (long i = 0; i < cpus; i++)
			ASSERT_EQ(0, task_finish(hogs[i]));
		ASSERT_TRUE(sends_frames(&self->rig, 2));
	}
	EXPECT_TRUE(was_never_blamed(&self->rig));
}

/* Counts the probes among these frames, which the BP hands out in order and does not wipe. */
static unsigned int probes_among(const struct rig *rig, uint32_t first, uint32_t end)
{
	struct nl_sock sock = nl_open();
	unsigned int probes = 0;
	struct nl_msg reply;

	for (uint32_t frame = first; frame < end; frame++) {
		if (nl_memory_read(&sock, rig->id, FIRST_FRAME + frame * FRAME_SIZE, 8, &reply))
			die("reading frame %u: %s", frame, sock.error);
		probes += !!(((const uint8_t *)nl_data(nl_find(&reply, I2O_A_MEMORY_DATA)))[7] & PROBE);
	}
	close(sock.fd);
	return probes;
}

TEST_F(tolerance, sends_no_probe_while_traffic_flows)
{
	/* A probe follows a quarter of the tolerance in silence, which may span two round trips. */
	const unsigned int tolerance_ms = 800, pause_ms = tolerance_ms / 8;
	uint64_t first, end, pauses = 0, start_ms, last_ms;
	int fd;

	fault_start(&self->rig, "", (struct mode){ "", "dump_size=0x6000000" });
	fd = rig_open(&self->rig, O_RDWR);
	last_ms = now_ms();
	start_ms = last_ms;
	ASSERT_STREQ("first", round_trip(fd, "first"));
	ASSERT_EQ(0, set_tolerance(&self->rig, tolerance_ms));
	ASSERT_STREQ("second", round_trip(fd, "second"));
	first = frames_sent(&self->rig);
	do {
		uint64_t before_ms = last_ms;

		/* Or a fast machine would use up the frames. */
		usleep(5000);
		ASSERT_STREQ("x", round_trip(fd, "x"));
		end = frames_sent(&self->rig);
		last_ms = now_ms();
		pauses += (last_ms - before_ms) / pause_ms;
	} while (last_ms < start_ms + 2 * tolerance_ms);
	EXPECT_GE(pauses, probes_among(&self->rig, first, end));

	/* Once the traffic has ended, there are some. */
	EXPECT_TRUE(WAIT_UNTIL(probes_among(&self->rig, end, frames_sent(&self->rig))));
}

TEST_HARNESS_MAIN
