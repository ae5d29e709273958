// SPDX-License-Identifier: GPL-2.0
/* How a busy link is shared between its two directions, and between many senders. */
#include <limits.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "lib/duplex.h"
#include "lib/fault.h"

#define SENDERS 25
#define READERS 8
/* About a frame. */
#define LEN 2000
#define WARM_UP 600
/* Enough for the scheduler to give each thread several turns. */
#define MEASURED (kernel_has_kasan() ? 3000 : 6000)
#define STEP 1000
#define PROBES 5
/* A nice value at which either crowd outweighs the other. */
#define FAVOURED (-10)
/* The real-time priority of the test itself, which would else hardly get to count. */
#define COUNTING 10

static struct duplex duplex;

static void favour(const struct crowd *crowd)
{
	for (unsigned int i = 0; i < crowd->count; i++)
		if (setpriority(PRIO_PROCESS, task_id(crowd->members[i].task), FAVOURED))
			die("setpriority: %m");
}

static void start_both_ways(struct rig *rig)
{
	rig_start_bulk(rig, "--firmware sink --channels 34 --max-message 4096", "hang_ms=0");
	duplex_start(&duplex, rig, SENDERS, READERS, LEN);
	become_real_time(COUNTING);
	if (!duplex_moves(&duplex, WARM_UP))
		die("the traffic does not start");
}

/*
 * The driver does not divide the processor between the directions: among equal threads, the
 * shares are the scheduler's and the host's doing. A favoured crowd has the time that it needs,
 * so only the driver can hold it back.
 */
static struct frames frames_while_favouring(const struct rig *rig, const struct crowd *crowd)
{
	struct frames frames;

	favour(crowd);
	frames = frames_so_far(&rig->board);
	for (int moved = 0; moved < MEASURED; moved += STEP)
		if (!duplex_moves(&duplex, STEP))
			die("the traffic has stopped");
	frames = frames_since(&rig->board, frames);
	ksft_print_msg("%u frames sent, %u received\n", (unsigned int)frames.sent,
		       (unsigned int)frames.received);
	return frames;
}

FAULT_FIXTURE(beside_many_senders);

TEST_F(beside_many_senders, favoured_readers_get_a_quarter_of_the_frames)
{
	struct frames frames;

	start_both_ways(&self->rig);
	frames = frames_while_favouring(&self->rig, &duplex.readers);
	EXPECT_LE(frames.sent + frames.received, 4 * frames.received);
}

/* On an extended link, the reports of credit ahead of the message would give each a turn. */
#if !EXTENDED
TEST_F(beside_many_senders, poll_does_not_wait_for_their_turns)
{
	unsigned int before[SENDERS], late = 0;
	static struct crowd senders;
	int fd;

	rig_start(&self->rig, "--firmware sink", "hang_ms=0 poll_ms=1");
	fd = rig_open(&self->rig, O_RDONLY);
	board_do(self->bp, "hang");
	for (int i = 0; i < SENDERS; i++)
		crowd_add_sender(&senders, &self->rig, 0, LEN);
	become_real_time(COUNTING);
	favour(&senders);
	board_do(self->bp, "resume");

	for (int probe = 0; probe < PROBES; probe++) {
		unsigned int turns = 0;

		ASSERT_TRUE(crowd_moves(&senders, 100));
		board_post_text(self->bp, "reliable", "!");
		for (int i = 0; i < SENDERS; i++)
			before[i] = senders.members[i].messages;
		ASSERT_STREQ("!", dev_read_text(fd));
		for (int i = 0; i < SENDERS; i++)
			turns += senders.members[i].messages != before[i];
		TH_LOG("meanwhile %u senders had a turn", turns);
		late += 4 * turns > 3 * SENDERS;
	}
	/* The host may stall the poll's processor now and then. */
	EXPECT_GE(PROBES / 2, late);
}
#endif

/* A classic BP's queue is first in, first out, and nothing limits what it puts there. */
#if EXTENDED
/* Half of what the readers' channels would put ahead of it with 128 KiB of credit each. */
#define SHALLOW 256

TEST_F(beside_many_senders, urgent_message_soon_reaches_a_real_time_reader)
{
	unsigned int behind_bulk = 0, behind_senders = 0;
	int fd;

	start_both_ways(&self->rig);
	fd = rig_open(&self->rig, O_RDONLY);
	for (int i = 0; i < PROBES; i++) {
		struct frames frames;

		ASSERT_TRUE(WAIT_UNTIL(!strcmp("ok", board_try(self->bp, "post urgent 21"))));
		frames = frames_so_far(self->bp);
		ASSERT_STREQ("!", dev_read_text(fd));
		frames = frames_since(self->bp, frames);
		TH_LOG("meanwhile %u frames were sent, and %u received", (unsigned int)frames.sent,
		       (unsigned int)frames.received);
		behind_bulk += frames.received > SHALLOW;
		behind_senders += frames.sent > 3 * SHALLOW;
		ASSERT_TRUE(duplex_moves(&duplex, 100));
	}
	/* The host may stall the reader's processor now and then. */
	EXPECT_GE(PROBES / 2, behind_bulk);
	EXPECT_GE(PROBES / 2, behind_senders);
}
#endif

FAULT_FIXTURE(beside_a_flood);

TEST_F(beside_a_flood, favoured_senders_get_a_quarter_of_the_frames)
{
	struct frames frames;

	start_both_ways(&self->rig);
	frames = frames_while_favouring(&self->rig, &duplex.senders);
	EXPECT_LE(frames.sent + frames.received, 4 * frames.sent);
}

FAULT_FIXTURE(long_senders);

#define EQUAL_SHARE 8

TEST_F(long_senders, each_get_a_quarter_of_an_equal_share)
{
	unsigned int before[SENDERS], least = UINT_MAX, total = 0;
	static struct crowd senders;

	rig_start_bulk(&self->rig, "--firmware sink --frames 16 --channels 26 --max-message 8192",
		       "hang_ms=0");
	board_do(self->bp, "hang");
	for (int i = 0; i < SENDERS; i++)
		crowd_add_sender(&senders, &self->rig, EXTENDED ? i : 0, EXTENDED ? 4 * LEN : LEN);
	ASSERT_TRUE(crowd_sleeps(&senders));
	for (int i = 0; i < SENDERS; i++)
		before[i] = senders.members[i].messages;

	/* If the BP keeps up, nobody waits for the link, and the scheduler decides the shares. */
	if (!EXTENDED)
		board_do(self->bp, "delay 10000");
	board_do(self->bp, "resume");
	ASSERT_TRUE(crowd_moves(&senders, SENDERS * EQUAL_SHARE));
	board_do(self->bp, "hang");
	ASSERT_TRUE(crowd_sleeps(&senders));
	for (int i = 0; i < SENDERS; i++) {
		unsigned int sent = senders.members[i].messages - before[i];

		least = MIN(least, sent);
		total += sent;
	}
	TH_LOG("the least served sent %u of %u messages", least, total);
	EXPECT_LE(total, 4 * SENDERS * least);
}

TEST_HARNESS_MAIN
