// SPDX-License-Identifier: GPL-2.0
/* Sending through write() and writev(). */
#include <sys/stat.h>
#include <sys/uio.h>

#include "lib/harness.h"

#define FRAMES 4

/* A popped frame cannot be put back, so a send that fails must not have had one. */
#define EXPECT_NOTHING_SENT() EXPECT_EQ(FRAMES, board_frames(self->bp).inbound.free)

STEPPED_FIXTURE(idle, FRAMES, O_WRONLY);

TEST_F(idle, node_is_for_root_alone)
{
	struct stat node;

	ASSERT_EQ(0, stat("/dev/i2o0", &node));
	EXPECT_EQ(S_IFCHR | 0600, node.st_mode);
	EXPECT_EQ(0, node.st_uid);
}

TEST_F(idle, adds_the_default_header)
{
	const struct board_message *message;

	ASSERT_EQ(5, dev_write_text(self->fd, "hello"));
	message = board_take(self->bp);
	EXPECT_STREQ("hello", message->data);
	EXPECT_EQ(1, message->type);
	EXPECT_EQ(1, message->version);
	EXPECT_STREQ("error no message", board_try(self->bp, "take"));
}

TEST_F(idle, keeps_every_length_and_alignment)
{
	static const size_t lengths[] = { 1, 2, 3, 4, 5, 7, 8, 255, 256, 2043, MAX_MESSAGE };

	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		char *data = before_hole(lengths[i]);
		const struct board_message *message;

		pattern_fill(data, lengths[i], 0x01020300 + i);
		ASSERT_EQ(lengths[i], SYS(write(self->fd, data, lengths[i])));
		message = board_take(self->bp);
		ASSERT_EQ(lengths[i], message->len);
		EXPECT_EQ(0, memcmp(data, message->data, lengths[i]));
	}
}

TEST_F(idle, refuses_a_long_message)
{
	/* The last two would fit if the length were cut to 16 bits. */
	static const size_t lengths[] = { MAX_MESSAGE + 1, 65536, 65536 + 8 };

	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++)
		EXPECT_EQ(-EMSGSIZE, SYS(write(self->fd, before_hole(lengths[i]), lengths[i])));
	EXPECT_NOTHING_SENT();
}

TEST_F(idle, zero_bytes_do_nothing)
{
	struct iovec empty[2] = {};

	EXPECT_EQ(0, dev_write_text(self->fd, ""));
	EXPECT_EQ(0, SYS(writev(self->fd, empty, 2)));
	EXPECT_NOTHING_SENT();
}

TEST_F(idle, bad_buffer_costs_no_frame)
{
	EXPECT_EQ(-EFAULT, SYS(write(self->fd, before_hole(0), 8)));
	EXPECT_EQ(-EFAULT, SYS(write(self->fd, before_hole(MAX_MESSAGE - 1), MAX_MESSAGE)));
	EXPECT_NOTHING_SENT();
}

TEST_F(idle, writev_makes_one_message)
{
	struct iovec parts[] = { { "one", 3 }, { NULL, 0 }, { " ", 1 }, { "message", 7 } };

	ASSERT_EQ(11, SYS(writev(self->fd, parts, ARRAY_SIZE(parts))));
	EXPECT_STREQ("one message", board_take(self->bp)->data);
	EXPECT_STREQ("error no message", board_try(self->bp, "take"));
}

TEST_F(idle, writev_fails_as_a_whole)
{
	struct iovec too_long[] = { { "x", 1 }, { before_hole(MAX_MESSAGE), MAX_MESSAGE } };
	struct iovec bad[] = { { "good", 4 }, { before_hole(0), 4 } };

	EXPECT_EQ(-EMSGSIZE, SYS(writev(self->fd, too_long, 2)));
	EXPECT_EQ(-EFAULT, SYS(writev(self->fd, bad, 2)));
	EXPECT_NOTHING_SENT();
}

TEST_F(idle, needs_the_right_open_mode)
{
	EXPECT_EQ(-EBADF, dev_write_text(rig_open(&self->rig, O_RDONLY), "x"));
	EXPECT_STREQ("EBADF", dev_read_text(self->fd));
}

TEST_F(idle, is_no_stream)
{
	int fd = rig_open(&self->rig, O_RDWR | O_NONBLOCK);
	int ends[2];
	char byte;

	EXPECT_EQ(-ESPIPE, SYS(lseek(fd, 0, SEEK_SET)));
	EXPECT_EQ(-ESPIPE, SYS(pwrite(fd, "x", 1, 0)));
	EXPECT_EQ(-ESPIPE, SYS(pread(fd, &byte, 1, 0)));

	ASSERT_EQ(0, pipe(ends));
	ASSERT_EQ(1, write(ends[1], "x", 1));
	EXPECT_EQ(-EINVAL, SYS(splice(ends[0], NULL, fd, NULL, 1, 0)));
	EXPECT_EQ(-EINVAL, SYS(splice(fd, NULL, ends[1], NULL, 1, 0)));
	EXPECT_NOTHING_SENT();
}

FIXTURE(full) {
	struct rig rig;
	struct board *bp;
};

FIXTURE_SETUP(full)
{
	RIG_INIT(return, &self->rig);
	rig_start(&self->rig, "--firmware manual --frames 1", "hang_ms=0");
	self->bp = &self->rig.board;
	ASSERT_EQ(1, dev_write_text(rig_open(&self->rig, O_WRONLY), "0"));
}

RIG_TEARDOWN(full);

TEST_F(full, urgent_and_reliable_wait)
{
	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_RELIABLE; class++) {
		struct task *sender = rig_sleeping_sender(&self->rig, class, "late");

		board_take(self->bp);
		EXPECT_EQ(4, task_finish(sender));
	}
	EXPECT_STREQ("late", board_take(self->bp)->data);
}

TEST_F(full, normal_is_refused)
{
	int fd = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_NORMAL);

	EXPECT_EQ(-ENOBUFS, dev_write_text(fd, "refused"));
	board_take(self->bp);
	ASSERT_TRUE(WAIT_UNTIL(dev_poll(fd) & POLLOUT));
	EXPECT_EQ(8, dev_write_text(fd, "accepted"));
	EXPECT_STREQ("accepted", board_take(self->bp)->data);
}

TEST_F(full, nonblocking_gives_eagain_in_every_class)
{
	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_NORMAL; class++) {
		int fd = rig_open_class(&self->rig, O_WRONLY | O_NONBLOCK, class);

		EXPECT_EQ(-EAGAIN, dev_write_text(fd, "x"));
	}
}

TEST_F(full, nonblocking_can_be_set_later)
{
	int fd = rig_open(&self->rig, O_WRONLY);

	dev_set_nonblocking(fd, true);
	EXPECT_EQ(-EAGAIN, dev_write_text(fd, "x"));
	dev_set_nonblocking(fd, false);
	EXPECT_TRUE(task_sleeps(task_write(fd, "x", 1)));
}

TEST_F(full, bad_message_fails_without_waiting)
{
	int fd = rig_open(&self->rig, O_WRONLY);

	EXPECT_EQ(-EMSGSIZE, dev_write_pattern(fd, MAX_MESSAGE + 1, 0));
	EXPECT_EQ(0, dev_write_text(fd, ""));
}

TEST_F(full, signal_interrupts_and_nothing_is_sent)
{
	struct task *sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "dropped");

	task_signal(sender, false);
	EXPECT_EQ(-EINTR, task_finish(sender));
	board_take(self->bp);
	ASSERT_EQ(4, dev_write_text(rig_open(&self->rig, O_WRONLY), "next"));
	EXPECT_STREQ("next", board_take(self->bp)->data);
}

TEST_F(full, signal_obeys_sa_restart)
{
	struct task *sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "once");

	task_signal(sender, true);
	ASSERT_TRUE(task_sleeps(sender));
	board_take(self->bp);
	EXPECT_EQ(4, task_finish(sender));
	EXPECT_STREQ("once", board_take(self->bp)->data);
	EXPECT_EQ(2, rig_counter(&self->rig, I2O_A_COUNTERS_POSTED));
}

static long send_from_child(void *rig)
{
	return dev_write_text(rig_open(rig, O_WRONLY), "killed");
}

TEST_F(full, killed_sender_gives_up_its_turn)
{
	struct task *victim = task_child(send_from_child, &self->rig), *next;

	ASSERT_TRUE(task_sleeps(victim));
	next = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "next");
	task_kill(victim);
	board_take(self->bp);
	EXPECT_EQ(4, task_finish(next));
	EXPECT_STREQ("next", board_take(self->bp)->data);
}

TEST_F(full, frame_freed_just_before_the_sleep_is_found)
{
	board_do(self->bp, "at inbound-empty take");
	EXPECT_EQ(4, dev_write_text(rig_open(&self->rig, O_WRONLY), "race"));
	EXPECT_EQ(1, board_stat(self->bp, "triggers_fired"));
}

TEST_F(full, frame_freed_without_a_notice_is_found)
{
	struct task *sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "late");

	board_do(self->bp, "take quiet");
	EXPECT_EQ(4, task_finish(sender));
}

RIG_FIXTURE(down);

TEST_F(down, refuses_those_who_cannot_wait)
{
	struct rig *rig = &self->rig;

	rig_reset(rig, "--start-off");
	rig_load(rig, "");
	EXPECT_EQ(-ENETDOWN, dev_write_text(rig_open_class(rig, O_WRONLY, I2O_CLASS_NORMAL), "x"));
	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_NORMAL; class++) {
		int fd = rig_open_class(rig, O_WRONLY | O_NONBLOCK, class);

		EXPECT_EQ(-ENETDOWN, dev_write_text(fd, "x"));
	}
}

TEST_F(down, urgent_and_reliable_wait_for_the_bp)
{
	struct task *reliable, *urgent;
	struct rig *rig = &self->rig;

	rig_reset(rig, "--start-off --firmware manual");
	rig_load(rig, "hang_ms=0");
	reliable = rig_sleeping_sender(rig, I2O_CLASS_RELIABLE, "reliable");
	urgent = rig_sleeping_sender(rig, I2O_CLASS_URGENT, "urgent");
	board_do(&rig->board, "boot");
	EXPECT_EQ(6, task_finish(urgent));
	EXPECT_EQ(8, task_finish(reliable));
	EXPECT_STREQ("urgent", board_take(&rig->board)->data);
	EXPECT_STREQ("reliable", board_take(&rig->board)->data);
}

TEST_HARNESS_MAIN
