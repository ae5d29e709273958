// SPDX-License-Identifier: GPL-2.0
/* Fifteen faults that the users of similar drivers have met, by the manual's numbers. */
#include <poll.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/uio.h>

#include "lib/fault.h"

#define SMALL_QUEUE "hang_ms=0 rx_queue_kib=32"
/* The extended firmware frees each frame at once, and limits the messages by credit. */
#define ROOM_FOR_2 "--max-message 8 --window 48"
#define ROOM_FOR_4 "--max-message 16 --window 96"

FAULT_FIXTURE(known);

/* A file, and one kind of call to make on it over and over. */
struct caller {
	int fd;
	long (*call)(int fd);
	atomic_uint calls;
};

static long call_write(int fd)
{
	return dev_write_pattern(fd, 8, 0);
}

static long call_read(int fd)
{
	return dev_read_pattern(fd, 0);
}

static long call_send(int fd)
{
	struct i2o_msg msgs[32];
	char data[8];

	pattern_fill(data, sizeof(data), 0);
	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++)
		msgs[i] = (struct i2o_msg){ .data = ptr_to_u64(data), .len = sizeof(data) };
	return dev_send(fd, msgs, ARRAY_SIZE(msgs), 0);
}

static long call_recv(int fd)
{
	struct i2o_msg msgs[4] = {};

	return dev_recv(fd, msgs, ARRAY_SIZE(msgs), I2O_BATCH_TRUNCATE);
}

static long call_poll(int fd)
{
	return dev_poll(fd) & POLLHUP ? -ENODEV : 0;
}

static long call_until_error(void *arg)
{
	struct caller *caller = arg;
	long result;

	while ((result = caller->call(caller->fd)) >= 0)
		caller->calls++;
	return result;
}

static int waiting_senders(const struct rig *rig)
{
	return rig_attribute(rig, I2O_A_DEV_TX_WAITING);
}

TEST_F(known, 01_unbind_or_rmmod_with_files_in_use)
{
	struct caller callers[] = {
		{ .call = call_write }, { .call = call_send }, { .call = call_read },
		{ .call = call_recv }, { .call = call_poll },
	};
	struct task *tasks[ARRAY_SIZE(callers)];

	rig_start(&self->rig, "--frames 8", "hang_ms=0");
	/* In the last round the BP has stopped, so that all but the poller sleep. */
	for (int round = 3; round >= 0; round--) {
		uint64_t accesses;

		for (size_t i = 0; i < ARRAY_SIZE(callers); i++) {
			callers[i].fd = rig_open(&self->rig, O_RDWR);
			tasks[i] = task_thread(call_until_error, &callers[i]);
		}
		ASSERT_TRUE(WAIT_UNTIL(COUNTER(RECEIVED) > 50));
		EXPECT_EQ(-EWOULDBLOCK, module_try_unload());
		if (!round) {
			board_do(self->bp, "hang");
			ASSERT_TRUE(WAIT_UNTIL(waiting_senders(&self->rig) == 2));
		}

		ASSERT_EQ(0, module_unbind(self->bp));
		EXPECT_EQ(MASK_ALL, board_register(self->bp, REG_OUTBOUND_MASK));
		accesses = board_stat(self->bp, "register_reads register_writes");
		for (size_t i = 0; i < ARRAY_SIZE(callers); i++) {
			EXPECT_EQ(-ENODEV, task_finish(tasks[i]));
			close(callers[i].fd);
		}
		EXPECT_EQ(accesses, board_stat(self->bp, "register_reads register_writes"));
		EXPECT_EQ(0, board_frames(self->bp).inbound.agent);
		EXPECT_EQ(0, board_frames(self->bp).outbound.agent);
		ASSERT_EQ(0, module_bind(self->bp));
		rig_attach(&self->rig);
	}
}

TEST_F(known, 02_reader_is_released_when_the_peer_stops)
{
	char byte;
	struct i2o_msg msg = { .data = ptr_to_u64(&byte), .capacity = 1 };
	struct i2o_batch batch = { .msgs = ptr_to_u64(&msg), .count = 1 };
	struct task *readers[8], *poller;

	rig_start(&self->rig, "--frames 4", "");
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++) {
		int fd = rig_open(&self->rig, O_RDONLY);

		readers[i] = i % 2 ? task_read(fd, &byte, 1) : task_ioctl(fd, I2O_IOC_RECV, &batch);
	}
	poller = task_poll(rig_open(&self->rig, O_RDONLY), POLLIN);
	/* It stops with no interrupt and no call under way, and never comes back. */
	board_do(self->bp, "at control-read halt");
	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		EXPECT_EQ(-ECONNRESET, task_finish(readers[i]));
	EXPECT_EQ(POLLERR, task_finish(poller));
}

/* Sends into a full link of one frame, which the BP frees at the given point of the call. */
static long send_in_race(const struct rig *rig, int fd, const char *point)
{
	long result;

	if (!EXTENDED) {
		board_do(&rig->board, "at %s take", point);
		return task_finish(task_write(fd, "x", 1));
	}
	/* Here only a hang fills the link, and the message waits in the driver, not in the call. */
	board_do(&rig->board, "firmware sink");
	board_do(&rig->board, "hang");
	board_do(&rig->board, "at %s resume", point);
	dev_write_text(fd, "x");
	result = dev_write_text(fd, "x");
	if (!WAIT_UNTIL(board_stat(&rig->board, "received") == dev_counter(fd, I2O_A_COUNTERS_POSTED)))
		return -ETIMEDOUT;
	return result;
}

static bool sender_is_woken_by_the_interrupt(const struct rig *rig, int fd)
{
	uint64_t before = dev_counter(fd, I2O_A_COUNTERS_INTERRUPTS);

	return send_in_race(rig, fd, "inbound-empty 2") == 1 &&
	       dev_counter(fd, I2O_A_COUNTERS_INTERRUPTS) > before;
}

/* A second message comes at the given point of the driver's handling of a first. */
static bool reader_needs_no_watchdog(const struct rig *rig, int fd, const char *point)
{
	uint64_t before = watch_checks(rig);

	board_post_text(&rig->board, "reliable", "0");
	dev_read_text(fd);
	board_do(&rig->board, "at %s source 1 4 reliable", point);
	board_post_text(&rig->board, "reliable", "1");
	dev_read_text(fd);
	dev_read_text(fd);
	return watch_checks(rig) == before;
}

/*
 * Timers would hide a lost wake-up, so it is not enough that the calls end. On
 * a stalled host a timer may win a race all the same, but not every time.
 */
TEST_F(known, 03_no_wake_up_is_lost_in_either_direction)
{
	static const char * const before_second_pop[] = { "inbound-empty", "cause-write" };
	static const char * const in_a_drain[] = { "outbound-pop", "outbound-empty", "notice" };
	int fd, nonblocking;

	rig_start(&self->rig, "--firmware manual --frames 1", "hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR);
	nonblocking = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	ASSERT_EQ(1, dev_write_text(fd, "x"));
	for (size_t i = 0; i < ARRAY_SIZE(before_second_pop); i++)
		EXPECT_EQ(1, send_in_race(&self->rig, nonblocking, before_second_pop[i]));
	EXPECT_TRUE(WAIT_UNTIL(sender_is_woken_by_the_interrupt(&self->rig, fd)));
	close(fd);
	close(nonblocking);

	rig_start(&self->rig, "--frames 4", "hang_ms=0");
	fd = rig_open(&self->rig, O_RDONLY);
	/* A drain of pushed frames has none of these accesses. */
	for (size_t i = 0; i < ARRAY_SIZE(in_a_drain) && !rig_wants_push(&self->rig); i++)
		EXPECT_TRUE(WAIT_UNTIL(reader_needs_no_watchdog(&self->rig, fd, in_a_drain[i])));
	close(fd);

	/* With one frame each way, both ends go to sleep for every message. */
	rig_start(&self->rig, "--frames 1", "hang_ms=0");
	EXPECT_EQ(0, rig_echo(&self->rig, 300, 8));
}

/* Makes every kind of call that could wait; one that does makes the test time out. */
static void expect_refusals(struct __test_metadata *_metadata, struct rig *rig, int send_error)
{
	int fd = rig_open(rig, O_RDWR | O_NONBLOCK), blocking = rig_open(rig, O_RDWR);
	struct nl_sock sock = nl_open();
	struct nl_msg reply;
	char byte = 0;
	struct iovec vector = { &byte, 1 };
	struct i2o_msg msg = { .data = ptr_to_u64(&byte), .len = 1, .capacity = 1 };
	struct i2o_batch timed = { .msgs = ptr_to_u64(&msg), .count = 1, .timeout_ms = ~0U };

	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_NORMAL; class++) {
		ASSERT_EQ(0, dev_set_class(fd, class));
		msg.msg_class = class;
		EXPECT_EQ(send_error, SYS(write(fd, &byte, 1)));
		EXPECT_EQ(send_error, SYS(writev(fd, &vector, 1)));
		EXPECT_EQ(send_error, SYS(ioctl(fd, I2O_IOC_SEND, &timed)));
		EXPECT_EQ(send_error, dev_send(blocking, &msg, 1, I2O_BATCH_DONTWAIT));
	}
	EXPECT_EQ(send_error, nl_send(&sock, rig->id, &byte, 1));

	EXPECT_EQ(-EAGAIN, SYS(read(fd, &byte, 1)));
	EXPECT_EQ(-EAGAIN, SYS(readv(fd, &vector, 1)));
	EXPECT_EQ(-EAGAIN, SYS(ioctl(fd, I2O_IOC_RECV, &timed)));
	EXPECT_EQ(-EAGAIN, dev_recv(fd, &msg, 1, I2O_BATCH_PEEK));
	EXPECT_EQ(-EAGAIN, dev_recv(blocking, &msg, 1, I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-EAGAIN, nl_recv(&sock, rig->id, &reply));
	EXPECT_EQ(0, dev_next_size(blocking));
}

/* On an extended link each has credit of its own. */
static void fill_every_class(const struct rig *rig)
{
	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_NORMAL; class++) {
		int fd = rig_open_class(rig, O_WRONLY | O_NONBLOCK, class);

		while (dev_write_text(fd, "x") > 0)
			;
		close(fd);
	}
}

TEST_F(known, 04_o_nonblock_holds_on_every_path)
{
	struct task *sender, *reader;
	char byte;
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 64", SMALL_QUEUE " busy_poll_us=10000");
	fill_every_class(&self->rig);
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "asleep");
	reader = task_read(rig_open(&self->rig, O_RDONLY), &byte, 1);
	ASSERT_TRUE(task_sleeps(reader));
	expect_refusals(_metadata, &self->rig, -EAGAIN);

	board_do(self->bp, "halt");
	EXPECT_EQ(-ECONNRESET, task_finish(sender));
	EXPECT_EQ(-ECONNRESET, task_finish(reader));
	expect_refusals(_metadata, &self->rig, -ENETDOWN);

	/* A read skips empty messages, of which this BP has no end. */
	board_do(self->bp, "boot");
	board_do(self->bp, "source 0xffffffffffff 0 normal");
	fd = rig_open(&self->rig, O_RDONLY | O_NONBLOCK);
	ASSERT_TRUE(WAIT_UNTIL(dev_info(fd).rx_queued));
	EXPECT_EQ(-EAGAIN, task_finish(task_read(fd, &byte, 1)));
}

/* Sends @count messages as an event loop would, and returns how often it woke, or an error. */
static long send_on_edges(int fd, unsigned int count)
{
	struct epoll_event event = { .events = EPOLLOUT | EPOLLET };
	int epoll = epoll_create1(0);
	long wakes = 0;

	epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event);
	while (count) {
		long result = dev_write_text(fd, "x");

		if (result > 0)
			count--;
		else if (result != -EAGAIN)
			return result;
		else if (epoll_wait(epoll, &event, 1, DEADLINE_MS) == 1)
			wakes++;
		else
			return -ETIMEDOUT;
	}
	close(epoll);
	return wakes;
}

TEST_F(known, 05_pollout_comes_when_and_only_when_it_should)
{
	struct task *poller;
	long wakes;
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 2 " ROOM_FOR_2, "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY | O_NONBLOCK);
	ASSERT_EQ(2, rig_fill(&self->rig));
	poller = task_poll(fd, POLLOUT);
	/* Long enough for the timer that looks for frames to have run. */
	watch_more_checks(&self->rig, 2);
	ASSERT_FALSE(task_is_done(poller));

	/* The BP frees a frame and forgets to say so. */
	board_do(self->bp, "take quiet");
	EXPECT_EQ(POLLOUT, task_finish(poller));

	/* A loop that is woken for nothing would spin while this BP works. */
	board_do(self->bp, "delay 2000");
	board_do(self->bp, "firmware sink");
	wakes = send_on_edges(fd, 100);
	EXPECT_LE(0, wakes);
	EXPECT_GE(3 * 100, wakes);
}

/* Whether the BP has had to wait for the reader. */
static bool is_held_back(const struct board *bp)
{
	return EXTENDED ? board_stat(bp, "bp_no_credit") : !board_frames(bp).outbound.free;
}

TEST_F(known, 06_empty_messages_stay_within_the_memory_bound)
{
	unsigned int limit;
	long before;
	int fd;

	start_flooded(&self->rig, "");
	before = kernel_memory_kib();
	fd = rig_open(&self->rig, O_RDONLY);
	limit = flood_limit(fd);
	board_do(self->bp, "source 0xffffffffffff 0 normal");

	/* A reader that takes a little now and then must not let more in than it takes. */
	for (unsigned int taken = 0; taken < 4 * limit; taken += 128) {
		struct i2o_msg msgs[128] = {};

		ASSERT_TRUE(WAIT_UNTIL(dev_info(fd).rx_queued >= ARRAY_SIZE(msgs)));
		ASSERT_EQ(128, dev_recv(fd, msgs, ARRAY_SIZE(msgs), 0));
		ASSERT_GE(taken + 128 + limit, COUNTER(RECEIVED));
	}
	EXPECT_TRUE(WAIT_UNTIL(is_held_back(self->bp)));
	watch_more_checks(&self->rig, 2);
	EXPECT_GE(limit, dev_info(fd).rx_queued);
	EXPECT_GE(5 * limit, COUNTER(RECEIVED));
	if (!kernel_has_kasan())
		EXPECT_GT(before + 256, kernel_memory_kib());
}

TEST_F(known, 07_slow_reader_loses_nothing)
{
	/* More than an extended link's ring holds, even once it has grown. */
	const unsigned int total = EXTENDED ? 4500 : 400;
	unsigned int next = 0;

	rig_start(&self->rig, "--firmware manual --frames 8", SMALL_QUEUE);
	board_do(self->bp, "source %u 12 normal", total);
	/* Each reader takes a few once everything is full, and then goes away. */
	for (unsigned int share = 1; next < 300; share += 3) {
		int fd = rig_open(&self->rig, O_RDONLY);

		ASSERT_TRUE(WAIT_UNTIL(is_held_back(self->bp)));
		for (unsigned int i = 0; i < share; i++)
			ASSERT_EQ(12, dev_read_pattern(fd, next++));
		close(fd);
	}
	EXPECT_LT(0, board_stat(self->bp, EXTENDED ? "bp_no_credit" : "starved"));
	EXPECT_TRUE(watch_drain(&self->rig, total - next));
}

static long read_too_little(void *arg)
{
	struct caller *caller = arg;
	char data[11];
	long result;

	while ((result = SYS(read(caller->fd, data, sizeof(data)))) == -EMSGSIZE)
		caller->calls++;
	return result;
}

TEST_F(known, 08_nothing_is_truncated_silently)
{
	static char data[MAX_MESSAGE + 1];
	struct i2o_msg msg = { .data = ptr_to_u64(data), .capacity = 11 };
	struct iovec halves[] = { { data, 1024 }, { data, MAX_MESSAGE + 1 - 1024 } };
	struct caller rival = {};
	struct task *task;
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 8 --max-message 2044", "hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR);
	EXPECT_EQ(-EMSGSIZE, SYS(write(fd, data, sizeof(data))));
	EXPECT_EQ(-EMSGSIZE, SYS(writev(fd, halves, 2)));
	EXPECT_EQ(-EFAULT, SYS(write(fd, before_hole(11), 12)));
	EXPECT_EQ(0, board_stat(self->bp, EXTENDED ? "bp_received" : "reads_inbound_port"));

	/* A rival whose buffer is a byte short has each message in its hands, and spoils none. */
	board_do(self->bp, "source 202 12 reliable");
	rival.fd = rig_open(&self->rig, O_RDONLY);
	task = task_thread(read_too_little, &rival);
	ASSERT_TRUE(WAIT_UNTIL(rival.calls));
	for (int i = 0; i < 200; i++) {
		ASSERT_EQ(-EFAULT, SYS(read(fd, before_hole(11), 12)));
		ASSERT_EQ(12, dev_read_pattern(fd, i));
	}
	ASSERT_EQ(0, dev_claim(fd, 1));
	EXPECT_EQ(-EBUSY, task_finish(task));

	ASSERT_EQ(1, dev_recv(fd, &msg, 1, I2O_BATCH_TRUNCATE));
	EXPECT_EQ(I2O_MSG_TRUNCATED, msg.flags);
	EXPECT_EQ(12, msg.len);
	EXPECT_EQ(1, COUNTER(TRUNCATED));
	EXPECT_EQ(12, dev_read_pattern(fd, 201));
}

/* The frames end where the area does, so the board complains of a read beyond the last. */
TEST_F(known, 09_length_from_the_peer_is_not_trusted)
{
	static const int lengths[] = { -32768, -64, -1, 0, 1, 3, 65, 68, 2048, 0x4000, 32767 };
	char data[128];
	int fd;

	rig_start(&self->rig,
		  "--firmware manual --frames 1 --frame-size 64 --frame-offset 0x1ffff80",
		  "frame_size=64");
	fd = rig_open(&self->rig, O_RDONLY);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		board_do(self->bp, "source 1 60 reliable");
		memset(data, 0xee, sizeof(data));
		ASSERT_EQ(60, SYS(read(fd, data, sizeof(data))));
		EXPECT_TRUE(pattern_matches(data, 60, 0));
		EXPECT_EQ(0xee, (uint8_t)data[60]);

		ASSERT_TRUE(watch_frames_return(&self->rig));
		board_do(self->bp, "post-length %d", lengths[i]);
		ASSERT_TRUE(WAIT_UNTIL(COUNTER(BAD_LENGTHS) == i + 1));
	}
	EXPECT_EQ(ARRAY_SIZE(lengths), COUNTER(RECEIVED));
}

/* Each allocation is failed in fault_alloc_test. */
TEST_F(known, 10_error_paths_leak_no_frame)
{
	struct caller callers[] = {
		{ .call = call_write }, { .call = call_send }, { .call = call_send },
	};
	struct task *tasks[ARRAY_SIZE(callers)];
	int fd;

	rig_start(&self->rig, "--firmware sink --frames 4 " ROOM_FOR_4, "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY);
	for (int round = 0; round < 10; round++) {
		uint64_t goal = COUNTER(POSTED) + 5 + round;

		/* They die in turn while they copy, and while they wait for a frame. */
		board_do(self->bp, "delay %d", round % 2 * 1000);
		for (size_t i = 0; i < ARRAY_SIZE(callers); i++) {
			callers[i].fd = fd;
			tasks[i] = task_child(call_until_error, &callers[i]);
		}
		EXPECT_EQ(-EFAULT, SYS(write(fd, before_hole(round), 12)));
		ASSERT_TRUE(WAIT_UNTIL(COUNTER(POSTED) > goal));
		for (size_t i = 0; i < ARRAY_SIZE(callers); i++)
			task_kill(tasks[i]);
	}
	EXPECT_TRUE(WAIT_UNTIL(COUNTER(POSTED) == board_stat(self->bp, "received")));
	ASSERT_TRUE(!EXTENDED || !fsync(fd));
	ASSERT_TRUE(watch_frames_return(&self->rig));
	EXPECT_EQ(0, waiting_senders(&self->rig));
	EXPECT_EQ(8 * COUNTER(POSTED), board_stat(self->bp, "received_bytes"));
	board_do(self->bp, "firmware manual");
	EXPECT_EQ(4, rig_fill(&self->rig));
}

TEST_F(known, 11_link_comes_back_after_the_peer_reboots)
{
	/* The BP goes down again while the driver is bringing the link up. */
	static const char * const relapses[] = {
		"control-read halt", "pointer-read 3 restart", "mask-write restart",
		"mask-write chip-reset",
	};
	struct traffic *traffic;

	rig_start(&self->rig, "--frames 16", "hang_ms=0");
	traffic = traffic_echo(&self->rig);
	for (size_t i = 0; i < ARRAY_SIZE(relapses); i++) {
		ASSERT_TRUE(traffic_flows(traffic, 20));
		board_do(self->bp, "halt");
		ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
		board_do(self->bp, "at %s", relapses[i]);
		board_do(self->bp, "boot");
		ASSERT_TRUE(WAIT_UNTIL(board_stat(self->bp, "triggers_fired") > i));
		board_try(self->bp, "boot");
	}
	ASSERT_TRUE(traffic_flows(traffic, 20));
	traffic_stop(traffic);
	EXPECT_LE(ARRAY_SIZE(relapses), traffic->reader.resets);
	EXPECT_LE(ARRAY_SIZE(relapses), traffic->sender.resets);
	EXPECT_TRUE(are_losses_reported(&self->rig, traffic));
}

#if !EXTENDED /* Classes share no credit there: see extended_channel_test.c. */
static long send_many(void *arg)
{
	return call_send(*(int *)arg);
}

TEST_F(known, 12_one_sender_delays_no_other)
{
	struct task *hog, *small, *urgent;
	int fd;

	rig_start(&self->rig, "--firmware manual --frames 1", "hang_ms=0");
	fd = rig_open(&self->rig, O_WRONLY);

	/* The hog sleeps in the middle of a long batch. */
	hog = task_child(send_many, &fd);
	ASSERT_TRUE(task_sleeps(hog));
	small = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "small");
	urgent = rig_sleeping_sender(&self->rig, I2O_CLASS_URGENT, "urgent");
	EXPECT_EQ(-ENOBUFS,
		  dev_write_text(rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_NORMAL), "x"));

	EXPECT_EQ(8, board_take(self->bp)->len);
	EXPECT_STREQ("urgent", board_take(self->bp)->data);
	EXPECT_EQ(8, board_take(self->bp)->len);
	EXPECT_STREQ("small", board_take(self->bp)->data);
	EXPECT_EQ(6, task_finish(urgent));
	EXPECT_EQ(5, task_finish(small));
	board_do(self->bp, "firmware sink");
	EXPECT_EQ(32, task_finish(hog));
}
#endif

/*
 * Runs on each CPU in turn until it has seen the unit masked. On the one that
 * takes the interrupt, it gets to look only while the handler's thread sleeps.
 */
static bool each_cpu_sees_a_pause(const struct board *board)
{
	cpu_set_t allowed, one;
	bool seen = true;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (int cpu = 0; seen && cpu < CPU_SETSIZE; cpu++) {
		CPU_ZERO(&one);
		CPU_SET(cpu, &one);
		if (CPU_ISSET(cpu, &allowed) && !sched_setaffinity(0, sizeof(one), &one))
			seen = WAIT_UNTIL(board_register(board, REG_OUTBOUND_MASK) == MASK_ALL);
	}
	sched_setaffinity(0, sizeof(allowed), &allowed);
	return seen;
}

TEST_F(known, 13_interrupt_flood_starves_nobody)
{
	static const char * const storms[] = { "doorbell", "message1", "post" };
	struct traffic *traffic;
	uint64_t start, interrupts;

	rig_start(&self->rig, "--frames 16", "hang_ms=0");
	start = now_ms();
	for (size_t i = 0; i < ARRAY_SIZE(storms); i++)
		board_do(self->bp, "storm %s on", storms[i]);
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(THROTTLES) >= 20));
	EXPECT_TRUE(each_cpu_sees_a_pause(self->bp));

	/* After 17 that bring nothing, the unit is masked for 10 ms, give or take a tick. */
	interrupts = COUNTER(INTERRUPTS);
	EXPECT_GE(17 * (1 + (now_ms() - start) / 5), interrupts);

	/* Programs still get their work done, on this very link. */
	traffic = traffic_echo(&self->rig);
	ASSERT_TRUE(traffic_flows(traffic, 100));
	EXPECT_EQ(0, traffic_stop(traffic));
}

TEST_F(known, 14_message_before_the_end_of_probe_arrives)
{
	static const char * const points[] = {
		"control-read", "pointer-read", "pointer-read 3", "mask-write", "mask-read",
	};
	char chain[128] = "", *end = chain;
	size_t posted;
	int fd;

	/* With this the line is already high as the driver asks for it. */
	rig_reset(&self->rig, "--firmware manual --frames 8 --startup-keeps-mask");
	board_post_text(self->bp, "reliable", "0");
	board_do(self->bp, "doorbell 4");
	/* Each point waits for those before it, as the handler may get to the mask first. */
	for (size_t i = 0; i < ARRAY_SIZE(points); i++) {
		end += sprintf(end, "at %s ", points[i]);
		board_do(self->bp, "%spost reliable 3%zu", chain, i + 1);
	}
	rig_load(&self->rig, "irq_limit=100");

	fd = rig_open(&self->rig, O_RDONLY);
	/* Once it is challenged, the extended firmware refuses to post until it has a session. */
	posted = 1 + ARRAY_SIZE(points) - (EXTENDED ? board_stat(self->bp, "trigger_errors") : 0);
	EXPECT_LE(3, posted);
	for (size_t i = 0; i < posted; i++)
		EXPECT_EQ('0' + i, dev_read_text(fd)[0]);
	EXPECT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_DOORBELL) == 4));
	EXPECT_EQ(1, dev_info(fd).epoch);
}

TEST_F(known, 15_full_netlink_socket_loses_no_message)
{
	struct nl_sock sock, deaf;
	unsigned int next = 0, overruns = 0;

	rig_start(&self->rig, "--firmware manual --frames 8", SMALL_QUEUE);
	sock = nl_open();
	nl_shrink(&sock);
	deaf = watch_events();
	nl_shrink(&deaf);
	ASSERT_EQ(0, nl_join(&deaf, deaf.monitor_group));
	board_do(self->bp, "source 200 12 reliable");

	/* Each round asks for far more than the socket holds, and only then reads it. */
	for (int round = 0; round < 1000 && next < 200; round++) {
		int err;

		for (int i = 0; i < 20; i++) {
			nl_begin_for(&self->msg, I2O_CMD_RECV, self->rig.id);
			ASSERT_EQ(0, nl_submit(&sock, &self->msg, 0));
		}
		while ((err = nl_next(&sock, &self->msg, 0)) != -EAGAIN) {
			overruns += err == -ENOBUFS;
			if (err || self->msg.header.nlmsg_type == NLMSG_ERROR)
				continue;
			ASSERT_TRUE(pattern_matches(nl_data(nl_find(&self->msg, I2O_A_MSG_DATA)),
						    12, next++));
		}
	}
	EXPECT_EQ(200, next);
	EXPECT_LT(0, overruns);
	EXPECT_EQ(-ENOBUFS, nl_next(&deaf, &self->msg, 0));
}

struct asker {
	uint32_t id;
	struct nl_sock sock;
	atomic_uint taken;
	atomic_bool stop;
};

/* nl_recv() ends the test if a request gets no answer. */
static long ask_until_stopped(void *arg)
{
	struct asker *asker = arg;
	struct nl_msg reply;

	while (!asker->stop) {
		int err = nl_recv(&asker->sock, asker->id, &reply);

		if (err == -EINTR || err == -EAGAIN)
			continue;
		if (err)
			return err;
		if (!pattern_matches(nl_data(nl_find(&reply, I2O_A_MSG_DATA)), 12, asker->taken++))
			return -EBADMSG;
	}
	return 0;
}

/* A request waits while a rival has a message in its hands, and a signal ends that wait. */
TEST_F(known, 15_signal_leaves_no_netlink_request_unanswered)
{
	struct caller rival = {};
	struct task *asking, *reading;
	struct asker asker = {};

	rig_start(&self->rig, "--firmware manual --frames 8", SMALL_QUEUE);
	board_do(self->bp, "source 0xffffffffffff 12 reliable");
	rival.fd = rig_open(&self->rig, O_RDONLY);
	reading = task_thread(read_too_little, &rival);
	asker.id = self->rig.id;
	asker.sock = nl_open();
	asking = task_thread(ask_until_stopped, &asker);
	ASSERT_TRUE(WAIT_UNTIL(rival.calls && asker.taken));

	for (int i = 0; i < 300; i++)
		task_signal(asking, i & 1);
	asker.stop = true;
	EXPECT_EQ(0, task_finish(asking));
	ASSERT_EQ(0, dev_claim(rig_open(&self->rig, O_RDONLY), 1));
	EXPECT_EQ(-EBUSY, task_finish(reading));
}

TEST_HARNESS_MAIN
