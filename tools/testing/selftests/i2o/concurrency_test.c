// SPDX-License-Identifier: GPL-2.0
/* Many senders and receivers at once, through every interface. */
#include <stdatomic.h>

#include "lib/harness.h"

#define SENDERS 64
#define EACH 12
#define TOTAL (SENDERS * EACH)
#define RECEIVERS 6
#define LEN 12
#define BATCH 4

enum interface { PLAIN, BATCHED, NETLINK, INTERFACES };

/* Message N of sender S is the pattern S * EACH + N. */
static atomic_int deliveries[TOTAL];
static atomic_int delivered;

struct worker {
	const struct rig *rig;
	unsigned int index;
	enum i2o_class class;
	enum interface interface;
	struct nl_sock sock;
	int fd;
	struct task *task;
};

static void worker_start(struct worker *worker, int flags, task_fn *fn)
{
	worker->fd = rig_open_class(worker->rig, flags, worker->class);
	if (worker->interface == NETLINK)
		worker->sock = nl_open();
	worker->task = task_thread(fn, worker);
}

static void wait_for(const struct worker *worker, short events)
{
	struct pollfd entry = { .fd = worker->fd, .events = events };

	/* Briefly, as a receiver must also notice that the others have had the rest. */
	poll(&entry, 1, 20);
}

static long send_one(struct worker *worker, const char *data)
{
	struct i2o_msg msg = { .data = ptr_to_u64(data), .len = LEN };
	int err;

	switch (worker->interface) {
	case PLAIN:
		return SYS(write(worker->fd, data, LEN));
	case BATCHED:
		return dev_send(worker->fd, &msg, 1, 0);
	default:
		while ((err = nl_send(&worker->sock, worker->rig->id, data, LEN)) == -EAGAIN)
			wait_for(worker, POLLOUT);
		return err;
	}
}

static long send_all(void *arg)
{
	struct worker *worker = arg;
	char data[LEN];

	for (unsigned int n = 0; n < EACH; n++) {
		long result;

		pattern_fill(data, LEN, worker->index * EACH + n);
		result = send_one(worker, data);
		if (result < 0)
			return result;
	}
	return 0;
}

/* Returns how many messages it stored. */
static long receive_some(struct worker *worker, char data[BATCH][LEN])
{
	struct i2o_msg msgs[BATCH];
	struct nl_msg reply;
	long result;

	switch (worker->interface) {
	case PLAIN:
		result = SYS(read(worker->fd, data[0], LEN));
		return result < 0 ? result : 1;
	case BATCHED:
		for (int i = 0; i < BATCH; i++)
			msgs[i] = (struct i2o_msg){ .data = ptr_to_u64(data[i]), .capacity = LEN };
		return dev_recv(worker->fd, msgs, BATCH, 0);
	default:
		result = nl_recv(&worker->sock, worker->rig->id, &reply);
		if (!result)
			memcpy(data[0], nl_data(nl_find(&reply, I2O_A_MSG_DATA)), LEN);
		return result ?: 1;
	}
}

/* Fails with -EBADMSG on a damaged message, and with -EILSEQ on one out of its sender's order. */
static long receive_all(void *arg)
{
	unsigned int next[SENDERS] = {};
	struct worker *worker = arg;

	while (delivered < TOTAL) {
		char data[BATCH][LEN] = {};
		long count = receive_some(worker, data);

		if (count == -EAGAIN)
			wait_for(worker, POLLIN);
		else if (count < 0)
			return count;

		for (long i = 0; i < count; i++) {
			uint32_t number = pattern_sequence(data[i]);

			if (number >= TOTAL || !pattern_matches(data[i], LEN, number))
				return -EBADMSG;
			if (number < next[number / EACH])
				return -EILSEQ;
			next[number / EACH] = number + 1;
			deliveries[number]++;
			delivered++;
		}
	}
	return 0;
}

RIG_FIXTURE(crowd);

TEST_F(crowd, every_message_arrives_once_and_in_order)
{
	static struct worker senders[SENDERS], receivers[RECEIVERS];

	rig_start(&self->rig, "--frames 8", "rx_queue_kib=32 hang_ms=0");
	for (unsigned int i = 0; i < SENDERS; i++) {
		senders[i] = (struct worker){
			.rig = &self->rig,
			.index = i,
			.class = i % 3 ? I2O_CLASS_RELIABLE : I2O_CLASS_URGENT,
			.interface = i < 2 ? NETLINK : i % 2 ? PLAIN : BATCHED,
		};
		worker_start(&senders[i], O_WRONLY, send_all);
	}
	for (unsigned int i = 0; i < RECEIVERS; i++) {
		receivers[i] = (struct worker){ .rig = &self->rig, .interface = i % INTERFACES };
		worker_start(&receivers[i], O_RDONLY | O_NONBLOCK, receive_all);
	}

	for (unsigned int i = 0; i < SENDERS; i++)
		ASSERT_EQ(0, task_finish(senders[i].task));
	for (unsigned int i = 0; i < RECEIVERS; i++)
		ASSERT_EQ(0, task_finish(receivers[i].task));
	for (unsigned int i = 0; i < TOTAL; i++) {
		ASSERT_EQ(1, (int)deliveries[i])
			TH_LOG("message %u of sender %u", i % EACH, i / EACH);
	}
	EXPECT_EQ(TOTAL, rig_counter(&self->rig, I2O_A_COUNTERS_POSTED));
	EXPECT_EQ(TOTAL, rig_counter(&self->rig, I2O_A_COUNTERS_RECEIVED));
}

static long send_many(void *fd)
{
	long result = 0;

	for (int i = 0; i < 200 && result >= 0; i++)
		result = dev_write_text(*(int *)fd, "x");
	return result;
}

TEST_F(crowd, contention_alone_refuses_nobody)
{
	struct task *tasks[4];
	int fds[2];

	rig_start(&self->rig, "--firmware sink", "");
	fds[0] = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_NORMAL);
	fds[1] = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++)
		tasks[i] = task_child(send_many, &fds[i % 2]);
	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++)
		EXPECT_EQ(1, task_finish(tasks[i]));
	EXPECT_EQ(400, board_stat(&self->rig.board, "received_normal"));
	EXPECT_EQ(400, board_stat(&self->rig.board, "received_reliable"));
}

STEPPED_FIXTURE(sleepers, 8, O_RDONLY);

TEST_F(sleepers, each_get_one_message_of_a_burst)
{
	struct task *tasks[8];
	char data[ARRAY_SIZE(tasks)][4];
	unsigned int seen = 0;

	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++) {
		tasks[i] = task_read(i % 2 ? self->fd : rig_open(&self->rig, O_RDONLY), data[i], 4);
		ASSERT_TRUE(task_sleeps(tasks[i]));
	}
	board_do(self->bp, "source 8 4 reliable");
	for (size_t i = 0; i < ARRAY_SIZE(tasks); i++) {
		ASSERT_EQ(4, task_finish(tasks[i]));
		seen |= 1 << pattern_sequence(data[i]);
	}
	EXPECT_EQ(0xff, seen);
}

TEST_F(sleepers, message_that_one_cannot_take_goes_to_another)
{
	char small[1], large[16];
	struct task *fit;

	ASSERT_TRUE(task_sleeps(task_read(self->fd, small, sizeof(small))));
	ASSERT_TRUE(task_sleeps(task_read(self->fd, before_hole(0), sizeof(large))));
	fit = task_read(self->fd, large, sizeof(large));
	ASSERT_TRUE(task_sleeps(fit));
	board_post_text(self->bp, "reliable", "message");
	EXPECT_EQ(7, task_finish(fit));
}

TEST_HARNESS_MAIN
