// SPDX-License-Identifier: GPL-2.0
/* A program that sleeps in a page fault, in the middle of its call, holds up no other. */

#include "lib/fault.h"
#include "lib/snare.h"

#define STEPPED "--firmware manual --frames 8"
#define ROOM 16

/* A call that does not wait. It returns how many messages it took, or an error. */
struct attempt {
	const struct rig *rig;
	int fd;
};

static long try_read(void *arg)
{
	const struct attempt *attempt = arg;
	char data[ROOM];

	return read(attempt->fd, data, sizeof(data)) < 0 ? -errno : 1;
}

static long try_fionread(void *arg)
{
	const struct attempt *attempt = arg;
	int size = dev_next_size(attempt->fd);

	return size < 0 ? size : 0;
}

static long try_netlink(void *arg)
{
	const struct attempt *attempt = arg;
	struct nl_sock sock = nl_open();
	struct nl_msg reply;

	return nl_recv(&sock, attempt->rig->id, &reply) ?: 1;
}

/* Leaves a reader in its fault, with two messages queued. */
static struct task *catch_reader(struct rig *rig, struct snare *snare, struct attempt *other)
{
	struct task *reader;

	rig_start(rig, STEPPED, "");
	*other = (struct attempt){ rig, rig_open(rig, O_RDONLY | O_NONBLOCK) };
	rig_queue(rig, "one");
	rig_queue(rig, "two");
	reader = task_read(rig_open(rig, O_RDONLY), snare->data, ROOM);
	if (!snare_has_caught(snare))
		die("the reader did not fault");
	return reader;
}

FAULT_FIXTURE(stuck_reader);

TEST_F(stuck_reader, holds_up_no_call_that_may_not_wait)
{
	static const struct {
		const char *name;
		task_fn *call;
	} calls[] = {
		{ "FIONREAD", try_fionread }, { "read", try_read }, { "netlink recv", try_netlink },
	};
	struct task *reader, *tasks[ARRAY_SIZE(calls)];
	struct attempt other;
	struct snare snare;
	long taken = 0;

	if (!snare_is_possible())
		SKIP(return, "needs userfaultfd");
	snare_set(&snare, ROOM);
	reader = catch_reader(&self->rig, &snare, &other);
	/* Two of the calls may take one, and the reader must still find its own. */
	rig_queue(&self->rig, "six");
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		tasks[i] = task_thread(calls[i].call, &other);
		EXPECT_TRUE(WAIT_UNTIL(task_is_done(tasks[i])))
			TH_LOG("%s waits for the reader", calls[i].name);
	}

	snare_release(&snare);
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		long result = task_finish(tasks[i]);

		ASSERT_TRUE(result >= 0 || result == -EAGAIN);
		taken += result > 0;
	}
	EXPECT_EQ(3, task_finish(reader));
	while (try_read(&other) == 1)
		taken++;
	EXPECT_EQ(2, taken);
}

static long unbind(void *board)
{
	return module_unbind(board);
}

TEST_F(stuck_reader, holds_up_no_unbind_and_keeps_its_message)
{
	struct task *reader, *visitor;
	struct attempt other;
	struct snare snare;

	if (!snare_is_possible())
		SKIP(return, "needs userfaultfd");
	snare_set(&snare, ROOM);
	reader = catch_reader(&self->rig, &snare, &other);
	visitor = task_thread(try_netlink, &other);
	task_sleeps(visitor);
	EXPECT_EQ(0, task_finish(task_thread(unbind, self->bp)));
	EXPECT_TRUE(WAIT_UNTIL(task_is_done(visitor)));

	snare_release(&snare);
	EXPECT_EQ(3, task_finish(reader));
	EXPECT_TRUE(!strcmp("one", snare.data) || !strcmp("two", snare.data));
}

/* A receive that leaves the message queued. */
struct look {
	int fd;
	struct snare snare;
	uint32_t flags;
};

static long look_at_message(void *arg)
{
	struct look *look = arg;
	struct i2o_msg msg = { .data = ptr_to_u64(look->snare.data), .capacity = ROOM };

	/* Ahead of the interrupt's thread, so as to have the message before that is done. */
	become_real_time(90);
	return dev_recv(look->fd, &msg, 1, look->flags);
}

/* Has a message arrive for a reader that waits, and that then faults. */
static struct task *catch_look(const struct rig *rig, struct look *look)
{
	struct task *task = task_thread(look_at_message, look);

	if (!task_sleeps(task))
		die("the reader got %ld", task_finish(task));
	board_post_text(&rig->board, "reliable", "back");
	if (!snare_has_caught(&look->snare))
		die("the reader did not fault");
	return task;
}

FAULT_FIXTURE(put_back);

FIXTURE_VARIANT(put_back) {
	uint32_t flags;
	void (*end_fault)(struct snare *snare);
	long result;
};

FIXTURE_VARIANT_ADD(put_back, after_a_peek) { I2O_BATCH_PEEK, snare_release, 1 };
FIXTURE_VARIANT_ADD(put_back, after_a_bad_buffer) { 0, snare_fail, -EFAULT };

#define ROUNDS 5

TEST_F(put_back, message_is_announced)
{
	struct look look = { .flags = variant->flags };
	struct nl_sock events;
	struct attempt other;
	struct task *task;
	long result;

	if (!snare_is_possible())
		SKIP(return, "needs userfaultfd");
	snare_set(&look.snare, ROOM);
	rig_start(&self->rig, STEPPED, "");
	look.fd = rig_open(&self->rig, O_RDONLY);
	other = (struct attempt){ &self->rig };
	events = watch_events();

	/* To a listener that has not heard of it yet. */
	for (int i = 0; i < ROUNDS; i++) {
		task = catch_look(&self->rig, &look);
		rig_settle(&self->rig);
		variant->end_fault(&look.snare);
		ASSERT_EQ(variant->result, task_finish(task));
		ASSERT_EQ(0, nl_wait_for(&events, I2O_CMD_WAITING_NTF, &self->msg));
		ASSERT_EQ(1, try_netlink(&other));
		ASSERT_EQ(-EAGAIN, try_netlink(&other));
		while (!nl_next(&events, &self->msg, 0))
			;
		snare_set(&look.snare, ROOM);
	}

	/* And again, to one that has heard of it but was turned away. */
	task = catch_look(&self->rig, &look);
	rig_settle(&self->rig);
	while (!nl_next(&events, &self->msg, 0))
		;
	result = task_finish(task_thread(try_netlink, &other));
	variant->end_fault(&look.snare);
	if (result != 1) {
		ASSERT_EQ(-EAGAIN, result);
		ASSERT_EQ(variant->result, task_finish(task));
		ASSERT_EQ(0, nl_wait_for(&events, I2O_CMD_WAITING_NTF, &self->msg));
		EXPECT_EQ(1, try_netlink(&other));
	}
}

FAULT_FIXTURE(stuck_senders);

/* On an extended link, their messages are more than the device's memory. */
#define STUCK 6
#define LEN (EXTENDED ? MAX_LONG_MESSAGE : MAX_MESSAGE)

TEST_F(stuck_senders, hold_up_no_other)
{
	struct snare snare;
	int fd;

	if (!snare_is_possible())
		SKIP(return, "needs userfaultfd");
	snare_set(&snare, LEN);
	rig_start_bulk(&self->rig, "--firmware sink", "extended_memory_kib=4096");
	for (int i = 0; i < STUCK; i++)
		ASSERT_TRUE(task_sleeps(task_write(rig_open(&self->rig, O_WRONLY), snare.data, LEN)));
	ASSERT_TRUE(snare_has_caught(&snare));

	fd = rig_open(&self->rig, O_WRONLY);
	EXPECT_EQ(5, task_finish(task_write(fd, "short", 5)));
	EXPECT_EQ(LEN, task_finish(task_write(fd, allocate(LEN), LEN)));
	EXPECT_TRUE(WAIT_UNTIL(board_stat(self->bp, "received_bytes") == 5 + LEN));
}

TEST_HARNESS_MAIN
