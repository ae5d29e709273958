// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "audit.h"
#include "crew.h"
#include "netlink.h"
#include "node.h"
#include "task.h"

#define MAX_BATCH 64
#define USUAL_LEN 40
#define LONG_ONE_IN 128
/* Calls of a sender on an extended link. */
#define FRAGMENTED_ONE_IN 32
#define SYNC_ONE_IN 64
#define NETLINK_MAX 32760
/* A tag's low byte is its sender's number. */
#define NEXT_TAG 0x100

struct worker {
	const char *name;
	int flags;
	/* Makes one call, and returns how many messages it has moved. */
	long (*call)(struct worker *worker);
	/* On an extended link. */
	unsigned int channel;

	struct task *task;
	uint16_t tag;
	struct dice dice;
	int fd, epoll;
	struct nl_sock sock;
	/* The latest epoch that an ECONNRESET can have told it of, and how many it got. */
	uint32_t epoch, resets;
	uint32_t next[LEDGER_CLASSES];
	struct i2o_msg msgs[MAX_BATCH];
	/* The first message of a call has @first, and may be as long as @longest. */
	char *first, (*data)[MAX_MESSAGE];
	size_t longest;
	struct audit audit;
	uint64_t moved, marked;
	atomic_bool stop;
};

static const struct rig *rig;
static atomic_uint expected_epoch;
static atomic_bool readers_held;
/* For the counts, since 32-bit machines have no 64-bit atomics. */
static pthread_mutex_t counts = PTHREAD_MUTEX_INITIALIZER;

static unsigned int index_of(const struct i2o_msg *msg)
{
	return msg->msg_class - I2O_CLASS_URGENT;
}

static void *room_for(struct worker *worker, unsigned int index)
{
	return index ? worker->data[index] : worker->first;
}

static size_t pick_longest(struct worker *worker, unsigned int index)
{
	struct dice *dice = &worker->dice;

	if (rig->extended && !index && dice_one_in(dice, FRAGMENTED_ONE_IN))
		return worker->longest >> dice_below(dice, 8);
	return dice_one_in(dice, LONG_ONE_IN) ? MAX_MESSAGE : USUAL_LEN;
}

/* Makes @count messages. They are made anew, with the same numbers, unless they are committed. */
static void compose(struct worker *worker, unsigned int count)
{
	struct dice *dice = &worker->dice;
	uint32_t next[LEDGER_CLASSES];
	/* A normal message that finds the link full ends a batch, so not all batches have any. */
	unsigned int classes = LEDGER_CLASSES - dice_below(dice, 2);

	memcpy(next, worker->next, sizeof(next));
	for (unsigned int i = 0; i < count; i++) {
		size_t longest = pick_longest(worker, i);
		struct i2o_msg *msg = &worker->msgs[i];

		*msg = (struct i2o_msg){ .data = ptr_to_u64(room_for(worker, i)) };
		msg->len = LEDGER_MIN_LEN + dice_below(dice, longest - LEDGER_MIN_LEN + 1);
		msg->msg_class = I2O_CLASS_URGENT + dice_below(dice, classes);
		ledger_fill(room_for(worker, i), msg->len,
			    (struct ledger_label){ next[index_of(msg)]++, worker->tag });
	}
}

static long commit(struct worker *worker, long sent)
{
	for (long i = 0; i < sent; i++)
		worker->next[index_of(&worker->msgs[i])]++;
	return sent;
}

static long call_batch(struct worker *worker, unsigned long request, unsigned int count)
{
	struct i2o_batch batch = { .msgs = ptr_to_u64(worker->msgs), .count = count };

	batch.timeout_ms = dice_one_in(&worker->dice, 4);
	return SYS(ioctl(worker->fd, request, &batch));
}

static long send_by_write(struct worker *worker)
{
	long len;

	compose(worker, 1);
	dev_set_class(worker->fd, worker->msgs[0].msg_class);
	len = SYS(write(worker->fd, worker->first, worker->msgs[0].len));
	return commit(worker, len < 0 ? len : 1);
}

static long send_by_batch(struct worker *worker)
{
	unsigned int count = 1 + dice_below(&worker->dice, MAX_BATCH);

	compose(worker, count);
	return commit(worker, call_batch(worker, I2O_IOC_SEND, count));
}

static long send_by_netlink(struct worker *worker)
{
	struct nl_msg msg;

	compose(worker, 1);
	nl_begin_for(&msg, I2O_CMD_SEND, rig->id);
	nl_put_u32(&msg, I2O_A_MSG_CHANNEL, worker->channel);
	nl_put(&msg, I2O_A_MSG_DATA, worker->first, worker->msgs[0].len);
	nl_put_u32(&msg, I2O_A_MSG_CLASS, worker->msgs[0].msg_class);
	nl_put_u32(&msg, I2O_A_MSG_EPOCH, worker->epoch);
	return commit(worker, nl_call(&worker->sock, &msg, NULL) ?: 1);
}

/* The BP tags a message with the epoch that followed the last outage before it. */
static void enter(struct worker *worker, struct ledger_front *front, const void *data,
		  const struct i2o_msg *msg)
{
	struct ledger_label label = {};
	const char *fault;

	if (!ledger_verify(data, msg->len, &label))
		fault = "is damaged";
	else if (msg->msg_class && index_of(msg) != label.sequence % LEDGER_CLASSES)
		fault = "has the wrong class";
	else if ((int16_t)(msg->epoch - label.tag) < 0)
		fault = "came ahead of the news of a reset";
	else
		fault = ledger_enter(worker->channel, front, label.sequence);
	if (fault)
		ksft_exit_fail_msg("%s: message %u of epoch %u, %u bytes, %s\n", worker->name,
				   label.sequence, label.tag, msg->len, fault);
}

static long receive_by_read(struct worker *worker)
{
	struct ledger_front front = ledger_front(worker->channel);
	long len = SYS(read(worker->fd, worker->first, worker->longest));

	if (len < 0)
		return len;
	enter(worker, &front, worker->first,
	      &(struct i2o_msg){ .len = len, .epoch = worker->epoch });
	return 1;
}

static long receive_by_batch(struct worker *worker)
{
	unsigned int count = 1 + dice_below(&worker->dice, MAX_BATCH);
	struct ledger_front front = ledger_front(worker->channel);
	long taken;

	for (unsigned int i = 0; i < count; i++)
		worker->msgs[i] = (struct i2o_msg){ ptr_to_u64(worker->data[i]), 0, MAX_MESSAGE };
	worker->msgs[0] = (struct i2o_msg){ ptr_to_u64(worker->first), 0, worker->longest };
	taken = call_batch(worker, I2O_IOC_RECV, count);
	for (long i = 0; i < taken; i++) {
		if (worker->msgs[i].epoch > worker->epoch)
			ksft_exit_fail_msg("%s: a new epoch with no ECONNRESET\n", worker->name);
		enter(worker, &front, room_for(worker, i), &worker->msgs[i]);
	}
	return taken;
}

static long receive_by_netlink(struct worker *worker)
{
	struct ledger_front front = ledger_front(worker->channel);
	const struct nlattr *data;
	struct nl_msg reply;
	int err = nl_recv_on(&worker->sock, rig->id, worker->channel, &reply);

	if (err)
		return err;
	data = nl_find(&reply, I2O_A_MSG_DATA);
	enter(worker, &front, nl_data(data), &(struct i2o_msg){
		.len = nl_len(data),
		.epoch = nl_get(&reply, I2O_A_MSG_EPOCH),
		.msg_class = nl_get(&reply, I2O_A_MSG_CLASS),
	});
	return 1;
}

static struct worker workers[] = {
	{ "write", O_WRONLY, send_by_write, 1 },
	{ "non-blocking write", O_WRONLY | O_NONBLOCK, send_by_write, 2 },
	{ "batch send 1", O_WRONLY, send_by_batch, 0 },
	{ "batch send 2", O_WRONLY, send_by_batch, 1 },
	{ "batch send 3", O_WRONLY, send_by_batch, 1 },
	{ "non-blocking batch send", O_WRONLY | O_NONBLOCK, send_by_batch, 0 },
	{ "netlink send", O_WRONLY, send_by_netlink, 2 },
	{ "read", O_RDONLY, receive_by_read, 1 },
	{ "non-blocking read", O_RDONLY | O_NONBLOCK, receive_by_read, 0 },
	{ "batch receive", O_RDONLY, receive_by_batch, 2 },
	{ "non-blocking batch receive", O_RDONLY | O_NONBLOCK, receive_by_batch, 1 },
	/* The BP sends no long message on this channel. */
	{ "netlink receive", O_RDONLY, receive_by_netlink, 0 },
};

#define for_each_worker(worker) \
	for (struct worker *worker = workers; worker < workers + ARRAY_SIZE(workers); worker++)

static bool is_sender(const struct worker *worker)
{
	return (worker->flags & O_ACCMODE) == O_WRONLY;
}

/* Netlink has no file to keep count for it. */
static bool is_audited(const struct worker *worker)
{
	return rig->extended && is_sender(worker) && worker->call != send_by_netlink;
}

static void audit(struct worker *worker)
{
	const char *fault = audit_file(&worker->audit, &rig->board, worker->fd, worker->tag,
				       worker->next);

	if (fault)
		ksft_exit_fail_msg("%s: %s\n", worker->name, fault);
}

static void sync_and_audit(struct worker *worker)
{
	int err = audit_sync(worker->fd, dice_below(&worker->dice, 20));

	/* It may stand for the file's own, or follow that. */
	if (err == -ECONNRESET)
		worker->epoch = dev_info(worker->fd).epoch;
	else if (err && err != -EAGAIN && err != -ETIMEDOUT && err != -EINTR)
		ksft_exit_fail_msg("%s: sync: %s\n", worker->name, strerror(-err));
	audit(worker);
}

static void note_reset(struct worker *worker)
{
	struct i2o_boot boot;

	if (is_audited(worker))
		audit(worker);
	boot = dev_boot(worker->fd);
	/*
	 * A classic BP that has restarted may get messages before the driver notices, and the
	 * reset then drops the accepted ones behind those. The BP's ledger allows only one gap for
	 * each restart, so the sender goes on under a new tag. No other reset may leave a gap.
	 */
	if (!rig->extended && boot.boot_epoch > worker->epoch)
		worker->tag += NEXT_TAG;
	worker->epoch = boot.epoch;
	if (++worker->resets >= worker->epoch)
		ksft_exit_fail_msg("%s: more ECONNRESETs than resets\n", worker->name);
}

static void handle_error(struct worker *worker, int error)
{
	struct epoll_event event;

	switch (error) {
	case ECONNRESET:
		return note_reset(worker);
	case EAGAIN:
	case ENOBUFS:
	case ENETDOWN:
	case ENOTCONN:
		epoll_wait(worker->epoll, &event, 1, -1);
		return;
	case EINTR:
	case ETIMEDOUT:
		return;
	}
	ksft_exit_fail_msg("%s: %s\n", worker->name, strerror(error));
}

static long work(void *arg)
{
	struct worker *worker = arg;

	while (!worker->stop) {
		uint32_t epoch = expected_epoch;
		long moved;

		if (!is_sender(worker))
			WAIT_UNTIL(!readers_held);
		moved = worker->call(worker);
		if (moved < 0) {
			handle_error(worker, -moved);
			continue;
		}
		if (is_sender(worker) && worker->epoch < epoch)
			ksft_exit_fail_msg("%s: no ECONNRESET for epoch %u\n", worker->name, epoch);
		pthread_mutex_lock(&counts);
		worker->moved += moved;
		pthread_mutex_unlock(&counts);
		if (is_audited(worker) && dice_one_in(&worker->dice, SYNC_ONE_IN))
			sync_and_audit(worker);
	}
	return 0;
}

static size_t longest_for(const struct worker *worker)
{
	if (!rig->extended)
		return MAX_MESSAGE;
	return worker->call == send_by_netlink ? NETLINK_MAX : MAX_LONG_MESSAGE;
}

void crew_start(const struct rig *started, struct dice *dice)
{
	rig = started;
	for_each_worker(worker) {
		struct epoll_event event = { EPOLLET | (is_sender(worker) ? EPOLLOUT : EPOLLIN) };

		worker->tag = worker - workers;
		worker->dice = dice_new(dice_word(dice));
		worker->channel = rig->extended ? worker->channel : 0;
		worker->fd = rig_open_channel(rig, worker->flags, worker->channel);
		worker->epoch = dev_info(worker->fd).epoch;
		worker->sock = nl_open();
		worker->longest = longest_for(worker);
		worker->first = allocate(worker->longest);
		worker->data = allocate(MAX_BATCH * sizeof(*worker->data));
		worker->epoll = epoll_create1(EPOLL_CLOEXEC);
		if (epoll_ctl(worker->epoll, EPOLL_CTL_ADD, worker->fd, &event))
			die("starting %s: %m", worker->name);
		worker->task = task_thread(work, worker);
	}
}

static void stop(bool senders)
{
	for_each_worker(worker) {
		if (is_sender(worker) != senders)
			continue;
		worker->stop = true;
		while (!task_is_done(worker->task))
			task_signal(worker->task, false);
		task_finish(worker->task);
		if (is_audited(worker))
			audit(worker);
		close(worker->fd);
	}
}

void crew_stop_senders(void)
{
	stop(true);
}

void crew_stop_readers(void)
{
	stop(false);
}

static uint64_t total(bool senders)
{
	uint64_t sum = 0;

	pthread_mutex_lock(&counts);
	for_each_worker(worker)
		sum += is_sender(worker) == senders ? worker->moved : 0;
	pthread_mutex_unlock(&counts);
	return sum;
}

uint64_t crew_sent(void)
{
	return total(true);
}

uint64_t crew_received(void)
{
	return total(false);
}

uint64_t crew_unconfirmed(void)
{
	uint64_t sum = 0;

	for_each_worker(worker)
		sum += worker->audit.unconfirmed;
	return sum;
}

void crew_mark(void)
{
	pthread_mutex_lock(&counts);
	for_each_worker(worker)
		worker->marked = worker->moved;
	pthread_mutex_unlock(&counts);
}

const char *crew_idler(void)
{
	const char *name = NULL;

	pthread_mutex_lock(&counts);
	for_each_worker(worker)
		name = worker->moved == worker->marked ? worker->name : name;
	pthread_mutex_unlock(&counts);
	return name;
}

void crew_expect_epoch(uint32_t epoch)
{
	expected_epoch = epoch;
}

void crew_interrupt(struct dice *dice)
{
	struct task *task = DICE_PICK(dice, workers).task;

	task_signal(task, dice_one_in(dice, 2));
}

void crew_hold_readers(bool hold)
{
	readers_held = hold;
}
