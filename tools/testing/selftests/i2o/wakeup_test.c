// SPDX-License-Identifier: GPL-2.0
/* A message wakes only those whom it concerns. */
#include <poll.h>
#include <sys/epoll.h>
#include <sys/resource.h>

#include "lib/crowd.h"
#include "lib/fault.h"

#define MESSAGES 40
/* Of each kind. If none of them is woken, their number cannot matter. */
#define WAITERS 5
/* A change of the link's state may wake everybody. */
#define STRAY_WAKEUPS 4

/* On an extended link, the BP takes nothing on one channel and sends nothing on the other. */
#define FULL (EXTENDED ? 1 : 0)
#define SILENT 2

static struct task *wait_in_write(const struct rig *rig)
{
	return task_write(rig_open_channel(rig, O_WRONLY, FULL), "wait", 4);
}

static struct task *poll_for_room(const struct rig *rig)
{
	return task_poll(rig_open_channel(rig, O_WRONLY, FULL), POLLOUT);
}

#if EXTENDED
static struct task *wait_in_fsync(const struct rig *rig)
{
	int fd = rig_open_channel(rig, O_WRONLY, FULL);

	if (dev_set_class(fd, I2O_CLASS_URGENT) || dev_write_text(fd, "x") != 1)
		die("sending a message to wait for: %m");
	return task_fsync(fd);
}

static struct task *wait_in_read(const struct rig *rig)
{
	static char data[8];

	return task_read(rig_open_channel(rig, O_RDONLY, SILENT), data, sizeof(data));
}

static struct task *poll_for_a_message(const struct rig *rig)
{
	return task_poll(rig_open_channel(rig, O_RDWR, SILENT), POLLIN);
}
#endif

static const struct {
	const char *name;
	struct task *(*start)(const struct rig *rig);
} kinds[] = {
	{ "write", wait_in_write },
	{ "poll for room", poll_for_room },
#if EXTENDED
	{ "fsync", wait_in_fsync },
	{ "read", wait_in_read },
	{ "poll for a message", poll_for_a_message },
#endif
};

static unsigned long sleeps_of(struct task *waiters[WAITERS])
{
	unsigned long sum = 0;

	for (int i = 0; i < WAITERS; i++) {
		if (!task_sleeps(waiters[i]))
			die("a waiter got %ld", task_finish(waiters[i]));
		sum += task_sleep_count(waiters[i]);
	}
	return sum;
}

FAULT_FIXTURE(idle_waiters);

TEST_F(idle_waiters, sleep_through_the_messages_of_others)
{
	struct task *waiters[ARRAY_SIZE(kinds)][WAITERS];
	unsigned long before[ARRAY_SIZE(kinds)];
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 8 --max-message 8 --window 192",
		  "hang_ms=0");
	fd = rig_open_channel(&self->rig, O_WRONLY | O_NONBLOCK, FULL);
	while (dev_write_text(fd, "fill") > 0)
		;
	fd = rig_open(&self->rig, O_RDWR);
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++)
		for (int i = 0; i < WAITERS; i++)
			waiters[kind][i] = kinds[kind].start(&self->rig);
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++)
		before[kind] = sleeps_of(waiters[kind]);

	for (int i = 0; i < MESSAGES; i++) {
		board_post_text(self->bp, "reliable", "ping");
		ASSERT_STREQ("ping", dev_read_text(fd));
		/* A classic link is full for all. */
		if (EXTENDED) {
			ASSERT_EQ(4, dev_write_text(fd, "pong"));
			ASSERT_STREQ("pong", board_take(self->bp)->data);
		}
	}
	for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		unsigned long wakeups = sleeps_of(waiters[kind]) - before[kind];

		TH_LOG("%s: %lu wake-ups", kinds[kind].name, wakeups);
		EXPECT_GE(WAITERS * STRAY_WAKEUPS, wakeups);
	}
}

#define FEW 4
#define MANY 40

static long own_sleeps(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_nvcsw;
}

/* Makes the crowd so large, and returns how often it sleeps for 100 messages. */
static long cost_with(struct crowd *crowd, const struct rig *rig, unsigned int count)
{
	unsigned int messages;
	long sleeps;

	board_do(&rig->board, "hang");
	while (crowd->count < count)
		crowd_add_sender(crowd, rig, EXTENDED ? crowd->count : 0, EXTENDED ? 1000 : 250);
	crowd_sleeps(crowd);
	board_do(&rig->board, "resume");
	sleeps = own_sleeps();
	messages = crowd_messages(crowd);
	if (!crowd_moves(crowd, 3 * MANY))
		die("%u senders do not get on", count);
	return (own_sleeps() - sleeps) * 100 / (crowd_messages(crowd) - messages);
}

FAULT_FIXTURE(netlink_sender);

/* Netlink cannot wait for room, so its sender watches a file that never sends. */
TEST_F(netlink_sender, gets_an_edge_on_a_file_of_its_channel)
{
	struct epoll_event event = { EPOLLOUT | EPOLLET };
	int epoll = epoll_create1(EPOLL_CLOEXEC), err;
	static const char data[200];
	struct nl_sock sock;

	fault_start(&self->rig, "--firmware manual --frames 16", (struct mode){ PLAIN });
	sock = nl_open();
	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, rig_open_channel(&self->rig, O_WRONLY, FULL),
			       &event));
	ASSERT_EQ(1, epoll_wait(epoll, &event, 1, DEADLINE_MS));
	do {
		err = nl_send_on(&sock, self->rig.id, FULL, data, sizeof(data));
	} while (!err);
	ASSERT_EQ(-EAGAIN, err);

	/* No poll of the file comes between, as that would itself ask for the event. */
	board_do(self->bp, "firmware sink");
	ASSERT_EQ(1, epoll_wait(epoll, &event, 1, DEADLINE_MS));
	EXPECT_EQ(EPOLLOUT, event.events);
}

FAULT_FIXTURE(long_senders);

TEST_F(long_senders, are_woken_one_at_a_time)
{
	static struct crowd crowd;
	long few, many;

	/* Small frames, since QEMU may trap each word of them by now. */
	rig_start_bulk(&self->rig,
		       "--firmware sink --frames 4 --frame-size 256 --channels 40 --max-message 1024",
		       "hang_ms=0 frame_size=256");
	few = cost_with(&crowd, &self->rig, FEW);
	many = cost_with(&crowd, &self->rig, MANY);
	TH_LOG("sleeps for 100 messages: %ld with %d senders, %ld with %d", few, FEW, many, MANY);
	/* A few may be lucky, and hardly wait at all. */
	EXPECT_GE(2 * few + 200, many);
}

TEST_HARNESS_MAIN
