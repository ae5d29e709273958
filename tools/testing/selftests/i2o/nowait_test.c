// SPDX-License-Identifier: GPL-2.0
/* What a caller can ask of one read or write: not to wait, or to wait for the BP. */
#include <sys/uio.h>

#include "lib/fault.h"
#include "lib/uring.h"

/* Either link then holds four short messages. */
#define NARROW "--firmware manual --frames 4 --max-message 8 --window 96"
#define ROOM 4

static long write_with(int fd, const char *text, int flags)
{
	struct iovec part = { (void *)text, strlen(text) };

	return SYS(pwritev2(fd, &part, 1, -1, flags));
}

static long read_with(int fd, char *data, size_t len, int flags)
{
	struct iovec part = { data, len };

	return SYS(preadv2(fd, &part, 1, -1, flags));
}

FAULT_FIXTURE(nowait);

TEST_F(nowait, call_on_a_blocking_file_acts_as_with_o_nonblock)
{
	char data[8];
	int fd;

	rig_start(&self->rig, NARROW, "hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR);
	EXPECT_EQ(-EAGAIN, read_with(fd, data, sizeof(data), RWF_NOWAIT));
	rig_queue(&self->rig, "ready");
	EXPECT_EQ(5, read_with(fd, data, sizeof(data), RWF_NOWAIT));

	for (int i = 0; i < ROOM; i++)
		ASSERT_EQ(4, write_with(fd, "fits", RWF_NOWAIT));
	EXPECT_EQ(-EAGAIN, write_with(fd, "full", RWF_NOWAIT));
	EXPECT_EQ(ROOM, COUNTER(POSTED));
}

/* A submission that sleeps would never return, as this thread also plays the BP. */
static void limit_sleep(void)
{
	alarm(DEADLINE_MS / 1000);
}

TEST_F(nowait, io_uring_submits_to_a_full_link_and_sends_each_once)
{
	static const char letters[] = "abcdefgh";
	struct uring *ring = uring_open();
	unsigned int seen = 0;
	int fd;

	if (!ring)
		SKIP(return, "needs io_uring");
	rig_start(&self->rig, NARROW, "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY);
	limit_sleep();
	for (int i = 0; i < 2 * ROOM; i++)
		uring_write(ring, fd, &letters[i], 1);
	alarm(0);

	for (int i = 0; i < 2 * ROOM; i++)
		seen |= 1 << (board_take(self->bp)->data[0] - 'a');
	EXPECT_EQ((1 << 2 * ROOM) - 1, seen);
	for (int i = 0; i < 2 * ROOM; i++)
		EXPECT_EQ(1, uring_result(ring));
	EXPECT_EQ(2 * ROOM, COUNTER(POSTED));
}

/* An empty message gives POLLIN, though read() passes over it and waits. */
TEST_F(nowait, io_uring_submits_a_read_behind_an_empty_message)
{
	struct uring *ring = uring_open();
	char data[8] = "";
	int fd;

	if (!ring)
		SKIP(return, "needs io_uring");
	rig_start(&self->rig, NARROW, "hang_ms=0");
	fd = rig_open(&self->rig, O_RDONLY);
	rig_queue(&self->rig, "");
	limit_sleep();
	uring_read(ring, fd, data, sizeof(data));
	alarm(0);

	EXPECT_FALSE(uring_has_result(ring));
	board_post_text(self->bp, "reliable", "late");
	EXPECT_EQ(4, uring_result(ring));
	EXPECT_STREQ("late", data);
}

FAULT_FIXTURE(synchronous);

#if EXTENDED
static long write_with_dsync(void *fd)
{
	return write_with((intptr_t)fd, "sync", RWF_DSYNC);
}

static bool has_arrived(const struct board *bp)
{
	return WAIT_UNTIL(board_channel(bp, 0).queued == 1);
}

TEST_F(synchronous, write_returns_once_the_bp_has_taken_the_message)
{
	intptr_t plain;
	int fd;

	rig_start(&self->rig, NARROW, "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY | O_SYNC);
	plain = rig_open(&self->rig, O_WRONLY);
	for (int by_flag = 0; by_flag < 2; by_flag++) {
		struct task *writer = by_flag ? task_thread(write_with_dsync, (void *)plain) :
						task_write(fd, "sync", 4);

		ASSERT_TRUE(has_arrived(self->bp));
		ASSERT_TRUE(task_sleeps(writer));
		EXPECT_STREQ("sync", board_take(self->bp)->data);
		EXPECT_EQ(4, task_finish(writer));
	}
}

TEST_F(synchronous, write_is_not_repeated_after_a_signal_and_fails_at_a_reset)
{
	struct task *writer;
	int fd;

	rig_start(&self->rig, NARROW, "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY | O_SYNC);
	writer = task_write(fd, "once", 4);
	ASSERT_TRUE(has_arrived(self->bp));
	ASSERT_TRUE(task_sleeps(writer));
	task_signal(writer, true);
	EXPECT_STREQ("once", board_take(self->bp)->data);
	ASSERT_TRUE(WAIT_UNTIL(task_is_done(writer) || COUNTER(POSTED) > 1));
	ASSERT_EQ(1, COUNTER(POSTED));
	task_finish(writer);

	writer = task_write(fd, "lost", 4);
	ASSERT_TRUE(has_arrived(self->bp));
	board_do(self->bp, "restart");
	EXPECT_EQ(-ECONNRESET, task_finish(writer));
}

TEST_F(synchronous, io_uring_write_completes_once_the_bp_has_taken_the_message)
{
	struct uring *ring = uring_open();
	int fd;

	if (!ring)
		SKIP(return, "needs io_uring");
	rig_start(&self->rig, NARROW, "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY | O_SYNC);
	limit_sleep();
	uring_write(ring, fd, "sync", 4);
	alarm(0);

	ASSERT_TRUE(has_arrived(self->bp));
	rig_settle(&self->rig);
	EXPECT_FALSE(uring_has_result(ring));
	EXPECT_STREQ("sync", board_take(self->bp)->data);
	EXPECT_EQ(4, uring_result(ring));
	EXPECT_EQ(1, COUNTER(POSTED));
}
#else
/* It confirms nothing, and programs that open it with O_SYNC must keep working. */
TEST_F(synchronous, write_succeeds_on_a_classic_link)
{
	rig_start(&self->rig, "--firmware sink", "");
	EXPECT_EQ(4, task_finish(task_write(rig_open(&self->rig, O_WRONLY | O_SYNC), "sync", 4)));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "received") == 1));
}
#endif

TEST_HARNESS_MAIN
