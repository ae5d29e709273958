// SPDX-License-Identifier: GPL-2.0
/* Every sender gets turns on a full link, however it waits and whatever the others do. */
#include <poll.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "lib/crowd.h"
#include "lib/fault.h"
#include "lib/uring.h"

/* Either link then holds four short messages. */
#define NARROW "--firmware manual --frames 4 --max-message 8 --window 96"
#define TURNS 36
#define RETRY_US 1000

struct contender {
	const struct rig *rig;
	int fd;
	struct uring *ring;
};

static long send_blocking(void *arg)
{
	const struct contender *contender = arg;

	while (dev_write_text(contender->fd, "mine") == 4)
		;
	return -errno;
}

static long send_polling(void *arg)
{
	const struct contender *contender = arg;
	struct pollfd entry = { .fd = contender->fd, .events = POLLOUT };
	long result;

	dev_set_nonblocking(contender->fd, true);
	while ((result = dev_write_text(contender->fd, "mine")) == 4 || result == -EAGAIN)
		if (result == -EAGAIN)
			poll(&entry, 1, -1);
	return result;
}

/* Netlink has no event for a link that is no longer full. */
static long send_by_netlink(void *arg)
{
	const struct contender *contender = arg;
	struct nl_sock sock = nl_open();
	int err;

	while (!(err = nl_send(&sock, contender->rig->id, "mine", 4)) || err == -EAGAIN)
		if (err)
			usleep(RETRY_US);
	return err;
}

static long send_by_uring(void *arg)
{
	const struct contender *contender = arg;
	int result;

	do {
		uring_write(contender->ring, contender->fd, "mine", 4);
		result = uring_result(contender->ring);
	} while (result == 4);
	return result;
}

FAULT_FIXTURE(third_sender);

FIXTURE_VARIANT(third_sender) {
	task_fn *send;
	bool gets_signals;
	struct mode mode;
};

FIXTURE_VARIANT_ADD(third_sender, that_polls) { send_polling, false, { PLAIN } };
FIXTURE_VARIANT_ADD(third_sender, that_uses_netlink) { send_by_netlink, false, { PLAIN } };
FIXTURE_VARIANT_ADD(third_sender, that_uses_io_uring) { send_by_uring, false, { PLAIN } };
FIXTURE_VARIANT_ADD(third_sender, that_gets_signals) { send_blocking, true, { PLAIN } };
#if !EXTENDED
FIXTURE_VARIANT_ADD(third_sender, that_polls_under_a_cap) {
	send_polling, false, { "--frames 16", "inflight_cap=4" }
};
#endif

TEST_F(third_sender, gets_a_quarter_of_an_equal_share)
{
	struct contender contender = { &self->rig };
	struct crowd blocking = {};
	unsigned int turns = 0;
	struct task *third;

	if (variant->send == send_by_uring) {
		contender.ring = uring_open();
		if (!contender.ring)
			SKIP(return, "needs io_uring");
	}
	fault_start(&self->rig, NARROW, variant->mode);
	for (int i = 0; i < 2; i++)
		crowd_add_sender(&blocking, &self->rig, 0, 4);
	ASSERT_TRUE(crowd_sleeps(&blocking));
	contender.fd = rig_open(&self->rig, O_WRONLY);
	third = task_thread(variant->send, &contender);

	/* The BP is slower than all three: it takes a message only when they wait. */
	for (int i = 0; i < TURNS; i++) {
		ASSERT_TRUE(crowd_sleeps(&blocking));
		if (variant->gets_signals)
			task_signal(third, true);
		ASSERT_TRUE(task_sleeps(third));
		turns += !strcmp("mine", board_take(self->bp)->data);
	}
	TH_LOG("it sent %u of %u messages", turns, TURNS);
	EXPECT_LE(TURNS / 3 / 4, turns);
}

/*
 * SIGSTOP and the freezer of cgroup 2 end a sleep as any signal does. The freezer of cgroup 1,
 * like a suspend, can also hold a task in the middle of its sleep.
 */
#define FREEZER "/tmp/i2o-freezer"
#define FROZEN FREEZER "/frozen"

static bool freezer_mount(void)
{
	mkdir(FREEZER, 0700);
	return !mount("freezer", FREEZER, "cgroup", 0, "freezer") && !mkdir(FROZEN, 0700);
}

static void freezer_unmount(void)
{
	/* A frozen task cannot even die. */
	if (!write_text("THAWED", FROZEN "/freezer.state"))
		WAIT_UNTIL(!rmdir(FROZEN));
	umount(FREEZER);
	rmdir(FREEZER);
}

static bool file_says(const char *path, const char *text)
{
	char content[256];

	return read_text(content, sizeof(content), "%s", path) > 0 && strstr(content, text);
}

static bool freeze(const struct task *task, bool by_cgroup)
{
	char text[32];

	if (!by_cgroup) {
		snprintf(text, sizeof(text), "/proc/%d/stat", task_id(task));
		return !kill(task_id(task), SIGSTOP) && WAIT_UNTIL(file_says(text, ") T "));
	}
	snprintf(text, sizeof(text), "%d", task_id(task));
	return !write_text(text, FROZEN "/cgroup.procs") &&
	       !write_text("FROZEN", FROZEN "/freezer.state") &&
	       WAIT_UNTIL(file_says(FROZEN "/freezer.state", "FROZEN"));
}

static long thaw(const struct task *task, bool by_cgroup)
{
	return by_cgroup ? write_text("THAWED", FROZEN "/freezer.state") :
			   SYS(kill(task_id(task), SIGCONT));
}

FIXTURE(frozen_sender) { struct rig rig; };

FIXTURE_SETUP(frozen_sender)
{
	RIG_INIT(, &self->rig);
}

FIXTURE_TEARDOWN_PARENT(frozen_sender)
{
	uint64_t complaints;

	freezer_unmount();
	complaints = rig_finish(&self->rig);
	EXPECT_EQ(0, complaints);
}

FIXTURE_VARIANT(frozen_sender) {
	bool by_cgroup;
	const char *options;
	unsigned int other_channel;
};

FIXTURE_VARIANT_ADD(frozen_sender, stopped_without_a_frame) { false, "", EXTENDED };
FIXTURE_VARIANT_ADD(frozen_sender, in_a_cgroup_without_a_frame) { true, "", EXTENDED };
#if EXTENDED
FIXTURE_VARIANT_ADD(frozen_sender, in_a_cgroup_without_credit) {
	true, "--frames 64 --max-message 256 --window 512", 0
};
#endif

/* With frames of 64 bytes, the longest classic message, or one of several frames. */
#define LEN (EXTENDED ? 200 : 60)
#define OTHERS 8

static long send_one(void *fd)
{
	return dev_write_pattern((intptr_t)fd, LEN, 0);
}

static long send_others(void *fd)
{
	long result = LEN;

	for (int i = 0; i < OTHERS && result == LEN; i++)
		result = send_one(fd);
	return result;
}

TEST_F(frozen_sender, holds_up_no_other_and_sends_once)
{
	struct board *bp = &self->rig.board;
	unsigned int filled = 0;
	struct task *frozen;
	intptr_t fd;

	if (variant->by_cgroup && !freezer_mount())
		SKIP(return, "needs the cgroup freezer");
	fault_start(&self->rig, "--firmware sink --frames 4 --frame-size 64",
		    (struct mode){ variant->options, "frame_size=64" });
	board_do(bp, "hang");
	fd = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	while (send_one((void *)fd) == LEN)
		filled++;
	dev_set_nonblocking(fd, false);
	frozen = task_child(send_one, (void *)fd);
	ASSERT_TRUE(task_sleeps(frozen));
	ASSERT_TRUE(freeze(frozen, variant->by_cgroup));

	board_do(bp, "resume");
	fd = rig_open_channel(&self->rig, O_WRONLY, variant->other_channel);
	EXPECT_EQ(LEN, task_finish(task_thread(send_others, (void *)fd)));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(bp, "received") >= filled + OTHERS));

	ASSERT_EQ(0, thaw(frozen, variant->by_cgroup));
	EXPECT_EQ(LEN, task_finish(frozen));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(bp, "received") == filled + OTHERS + 1));
	EXPECT_EQ(filled + OTHERS + 1, COUNTER(POSTED));
}

TEST_HARNESS_MAIN
