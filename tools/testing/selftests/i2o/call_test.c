// SPDX-License-Identifier: GPL-2.0
/* Calls to the BP, which work alike on both kinds of link. */
#include <stdlib.h>

#include "lib/services.h"

/* What write() sends and read() gives starts with the room for an ID. */
#define REQUEST "..ping"

ECHO_FIXTURE(call, "");

TEST_F(call, by_write_and_read_gives_each_file_its_own_reply)
{
	int other = node_open(&self->rig, ECHO, O_RDWR | O_NONBLOCK);
	char small[4];

	ASSERT_EQ(strlen(REQUEST), dev_write_text(self->fd, REQUEST));
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));
	EXPECT_EQ(POLLOUT, dev_poll(other));
	EXPECT_STREQ("EAGAIN", dev_read_text(other));
	EXPECT_STREQ("other", call_text(node_open(&self->rig, ECHO, O_RDWR), "other"));

	EXPECT_EQ(-EMSGSIZE, SYS(read(self->fd, small, sizeof(small))));
	EXPECT_EQ(-EFAULT, SYS(read(self->fd, before_hole(3), MAX_MESSAGE)));
	EXPECT_STREQ("ping", dev_read_text(self->fd) + ID_ROOM);
	EXPECT_EQ(POLLOUT, dev_poll(self->fd));
	EXPECT_EQ(2, COUNTER(CALLS));
	EXPECT_EQ(0, COUNTER(UNANSWERED_CALLS));
}

TEST_F(call, result_describes_it_and_stays_until_it_is_copied)
{
	const uint64_t cookie = 0x0123456789abcdef;
	long id = call_start_as(self->fd, "hello", (struct i2o_call){ .cookie = cookie });
	char room[ID_ROOM + 3] = "";
	struct i2o_call call = { .data = ptr_to_u64(room), .capacity = ID_ROOM + 2 };
	struct result result;

	ASSERT_LT(0, id);
	EXPECT_EQ(-EMSGSIZE, call_ioctl_on(self->fd, I2O_IOC_RESULT, &call));
	EXPECT_EQ(ID_ROOM + 5, call.len);
	call = (struct i2o_call){ .data = ptr_to_u64(before_hole(3)), .capacity = 100 };
	EXPECT_EQ(-EFAULT, call_ioctl_on(self->fd, I2O_IOC_RESULT, &call));

	result = call_result(self->fd, 0);
	ASSERT_EQ(0, result.error);
	EXPECT_STREQ("hello", result.text);
	EXPECT_EQ(id, result.call.id);
	EXPECT_EQ(cookie, result.call.cookie);
	EXPECT_EQ(I2O_OUTCOME_REPLIED, result.call.outcome);
	EXPECT_EQ(0, result.call.status);
	EXPECT_EQ(dev_info(self->fd).epoch, result.call.epoch);
	EXPECT_EQ(ID_ROOM + 5, result.call.len);
	EXPECT_STREQ("ENOENT", call_finish(self->fd, id));

	ASSERT_LT(0, call_start(self->fd, "hello"));
	call = (struct i2o_call){ .data = ptr_to_u64(room), .capacity = ID_ROOM + 2 };
	call.flags = I2O_BATCH_TRUNCATE;
	EXPECT_EQ(0, call_ioctl_on(self->fd, I2O_IOC_RESULT, &call));
	EXPECT_EQ(ID_ROOM + 5, call.len);
	EXPECT_STREQ("he", room + ID_ROOM);
	EXPECT_EQ(0, call_memory(&self->rig));
}

TEST_F(call, that_is_refused_sends_nothing)
{
	static char data[8];
	const uint64_t good = ptr_to_u64(data);
	struct { struct i2o_call call; int error; } cases[] = {
		{ { .data = good, .len = 8, .flags = 1U << 31 }, -EINVAL },
		{ { .data = good, .len = 8, .reserved[4] = 1 }, -EINVAL },
		{ { .data = good, .len = 8, .msg_class = I2O_CLASS_NORMAL + 1 }, -EINVAL },
		{ { .data = good, .len = UINT32_MAX }, -EMSGSIZE },
		{ { .data = good, .len = dev_info(self->fd).max_message + 1 }, -EMSGSIZE },
		{ { .data = ptr_to_u64(before_hole(7)), .len = 8 }, -EFAULT },
	};
	struct i2o_msg msg = { .data = good, .len = 8, .capacity = 8 };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(cases[i].error, call_ioctl_on(self->fd, I2O_IOC_CALL, &cases[i].call))
			TH_LOG("case %zu", i);
	}
	EXPECT_EQ(-EFAULT, call_ioctl_on(self->fd, I2O_IOC_CALL, before_hole(8)));
	EXPECT_EQ(-EBADF, call_start(node_open(&self->rig, ECHO, O_RDONLY), "x"));
	EXPECT_EQ(-EBADF, dev_send(self->fd, &msg, 1, 0));
	EXPECT_EQ(-EBADF, dev_recv(self->fd, &msg, 1, I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-ENOENT, call_cancel(self->fd, 1));
	EXPECT_EQ(0, board_stat(self->bp, "received"));
	EXPECT_EQ(0, COUNTER(CALLS));
	EXPECT_EQ(0, call_memory(&self->rig));
}

TEST_F(call, up_to_the_limit_are_in_flight_and_end_in_any_order)
{
	int other = node_open(&self->rig, ECHO, O_RDWR);
	long ids[I2O_MAX_CALLS];
	char text[16];

	board_do(self->bp, "hang");
	for (int i = 0; i < I2O_MAX_CALLS; i++) {
		sprintf(text, "%d", i);
		ids[i] = call_start(self->fd, text);
		ASSERT_LT(0, ids[i]);
	}
	EXPECT_EQ(-ENOBUFS, call_start(self->fd, "one more"));
	EXPECT_EQ(I2O_MAX_CALLS * MAX_MESSAGE, call_memory(&self->rig));
	EXPECT_FALSE(dev_poll(self->fd) & POLLIN);
	EXPECT_STREQ("ENOENT", call_finish(other, ids[0]));
	EXPECT_EQ(-ENOENT, call_cancel(other, ids[0]));

	board_do(self->bp, "resume");
	EXPECT_STREQ("other", call_text(other, "other"));
	/* A call counts until its result is taken. */
	EXPECT_EQ(-ENOBUFS, call_start(self->fd, "one more"));
	EXPECT_STREQ("0", call_finish(self->fd, 0));
	for (int i = I2O_MAX_CALLS - 1; i > 0; i--) {
		sprintf(text, "%d", i);
		ASSERT_STREQ(text, call_finish(self->fd, ids[i]));
	}
	EXPECT_EQ(0, call_memory(&self->rig));
	EXPECT_STREQ("one more", call_text(self->fd, "one more"));
}

TEST_F(call, ends_once_at_its_deadline_or_when_cancelled)
{
	const struct i2o_call hasty = { .timeout_ms = 100 };
	long patient, cancelled, timed_out;
	struct i2o_call wait = {};
	struct task *waiter;
	uint64_t start_ms;

	board_do(self->bp, "hang");
	patient = call_start(self->fd, "patient");
	start_ms = now_ms();
	timed_out = call_start_as(self->fd, "hasty", hasty);
	EXPECT_STREQ("TIMED_OUT", call_finish(self->fd, timed_out));
	EXPECT_LE(start_ms + hasty.timeout_ms, now_ms());
	/* This deadline passes while nobody is in the driver. */
	ASSERT_LT(0, call_start_as(self->fd, "hasty", hasty));
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));
	EXPECT_STREQ("ETIMEDOUT", dev_read_text(self->fd));

	cancelled = call_start(self->fd, "cancelled");
	wait.id = cancelled;
	waiter = task_ioctl(self->fd, I2O_IOC_RESULT, &wait);
	ASSERT_TRUE(task_sleeps(waiter));
	EXPECT_EQ(0, call_cancel(self->fd, cancelled));
	EXPECT_EQ(0, task_finish(waiter));
	EXPECT_EQ(I2O_OUTCOME_CANCELLED, wait.outcome);
	EXPECT_EQ(0, call_cancel(self->fd, call_start(self->fd, "cancelled")));
	EXPECT_STREQ("ECANCELED", dev_read_text(self->fd));

	/* To give up waiting does not end the call. */
	wait = (struct i2o_call){ .id = patient, .timeout_ms = 10 };
	EXPECT_EQ(-ETIMEDOUT, call_ioctl_on(self->fd, I2O_IOC_RESULT, &wait));
	wait = (struct i2o_call){ .id = patient, .flags = I2O_BATCH_DONTWAIT };
	EXPECT_EQ(-EAGAIN, call_ioctl_on(self->fd, I2O_IOC_RESULT, &wait));

	board_do(self->bp, "resume");
	EXPECT_TRUE(WAIT_UNTIL(COUNTER(LATE_REPLIES) == 4));
	EXPECT_EQ(0, call_cancel(self->fd, patient));
	EXPECT_STREQ("patient", call_finish(self->fd, 0));
	EXPECT_EQ(POLLOUT, dev_poll(self->fd));
	EXPECT_EQ(4, COUNTER(UNANSWERED_CALLS));
}

TEST_F(call, of_a_closed_file_leaves_nothing_behind)
{
	int next;

	ASSERT_LT(0, call_start(self->fd, "unread"));
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));
	board_do(self->bp, "hang");
	ASSERT_LT(0, call_start(self->fd, "unanswered"));
	EXPECT_LT(0, call_memory(&self->rig));
	close(self->fd);
	EXPECT_EQ(0, call_memory(&self->rig));

	next = node_open(&self->rig, ECHO, O_RDWR);
	ASSERT_LT(0, call_start(next, "next"));
	board_do(self->bp, "resume");
	EXPECT_STREQ("next", call_finish(next, 0));
	EXPECT_EQ(1, COUNTER(LATE_REPLIES));
	EXPECT_EQ(POLLOUT, dev_poll(next));
	EXPECT_EQ(0, call_memory(&self->rig));
}

#define BATCH 64

/* Call N has the cookie N, and that number as its text. */
struct batch {
	struct i2o_call calls[BATCH];
	char data[BATCH][8];
};

static struct batch *new_requests(void)
{
	struct batch *batch = allocate(sizeof(*batch));

	for (int i = 0; i < BATCH; i++)
		batch->calls[i] = (struct i2o_call){
			.data = ptr_to_u64(batch->data[i]),
			.len = sprintf(batch->data[i], "%*s%d", ID_ROOM, "", i),
			.cookie = i,
		};
	return batch;
}

static struct batch *new_room(void)
{
	struct batch *batch = allocate(sizeof(*batch));

	for (int i = 0; i < BATCH; i++)
		batch->calls[i] = (struct i2o_call){
			.data = ptr_to_u64(batch->data[i]),
			.capacity = sizeof(batch->data[i]) - 1,
		};
	return batch;
}

static long move(int fd, unsigned long request, struct i2o_call *calls, uint32_t count,
		 uint32_t flags)
{
	struct i2o_batch batch = { ptr_to_u64(calls), count, flags, .timeout_ms = DEADLINE_MS };

	return SYS(ioctl(fd, request, &batch));
}

/* Returns the frames that the calls took. The BP hangs, so that their replies cause none. */
static uint64_t call_hung_bp(struct __test_metadata *_metadata, const struct board *bp, int fd,
			     struct batch *requests)
{
	uint64_t before;

	board_do(bp, "hang");
	before = board_stat(bp, "writes_inbound_port");
	ASSERT_EQ(BATCH, move(fd, I2O_IOC_CALLS, requests->calls, BATCH, 0));
	return board_stat(bp, "writes_inbound_port") - before;
}

ECHO_FIXTURE(batch, "");

TEST_F(batch, gives_each_call_its_id_and_its_reply)
{
	struct batch *requests = new_requests(), *results = new_room();
	uint64_t frames, seen = 0;
	long taken;

	frames = call_hung_bp(_metadata, self->bp, self->fd, requests);
	EXPECT_LT(0, frames);
	EXPECT_GE(BATCH, frames);
	EXPECT_EQ(-EAGAIN, move(self->fd, I2O_IOC_RESULTS, results->calls, BATCH, I2O_BATCH_DONTWAIT));

	board_do(self->bp, "resume");
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(RECEIVED) == BATCH));
	for (int i = 0; i < BATCH; i += taken) {
		taken = move(self->fd, I2O_IOC_RESULTS, results->calls + i, BATCH - i, 0);
		ASSERT_LT(i ? 0 : 1, taken);
	}
	for (int i = 0; i < BATCH; i++) {
		const struct i2o_call *result = &results->calls[i];

		ASSERT_GT(BATCH, result->cookie);
		EXPECT_EQ(I2O_OUTCOME_REPLIED, result->outcome);
		EXPECT_EQ(requests->calls[result->cookie].id, result->id);
		EXPECT_STREQ(requests->data[result->cookie] + ID_ROOM, results->data[i] + ID_ROOM);
		seen |= 1ULL << result->cookie;
	}
	EXPECT_EQ(UINT64_MAX, seen);
	EXPECT_EQ(BATCH, COUNTER(CALLS));
	EXPECT_EQ(0, call_memory(&self->rig));
}

#if EXTENDED
static uint64_t frames_for_calls(struct __test_metadata *_metadata, const struct board *bp, int fd)
{
	struct batch *requests = new_requests(), *results = new_room();
	uint64_t frames;
	long taken;

	frames = call_hung_bp(_metadata, bp, fd, requests);
	board_do(bp, "resume");
	for (int i = 0; i < BATCH; i += taken) {
		taken = move(fd, I2O_IOC_RESULTS, results->calls + i, BATCH - i, 0);
		if (taken <= 0)
			die("the calls do not end");
	}
	free(requests);
	free(results);
	return frames;
}

TEST_F(batch, packs_its_requests_into_frames)
{
	/* A timer that rings during the call may add a frame. Poor packing adds one every time. */
	EXPECT_TRUE(WAIT_UNTIL(frames_for_calls(_metadata, self->bp, self->fd) <= 2));
}
#endif

TEST_F(batch, keeps_each_deadline_and_waits_for_one_result_only)
{
	struct batch *requests = new_requests(), *results = new_room();
	struct i2o_batch hasty = { ptr_to_u64(results->calls + 1), 1, .timeout_ms = 10 };

	board_do(self->bp, "hang");
	requests->calls[1].timeout_ms = 50;
	ASSERT_EQ(3, move(self->fd, I2O_IOC_CALLS, requests->calls, 3, 0));
	ASSERT_EQ(1, move(self->fd, I2O_IOC_RESULTS, results->calls, 3, 0));
	EXPECT_EQ(1, results->calls[0].cookie);
	EXPECT_EQ(I2O_OUTCOME_TIMED_OUT, results->calls[0].outcome);
	EXPECT_EQ(-ETIMEDOUT, SYS(ioctl(self->fd, I2O_IOC_RESULTS, &hasty)));
}

TEST_F(batch, ends_at_a_bad_entry_and_loses_nothing)
{
	struct batch *requests = new_requests(), *results = new_room();
	struct i2o_call *calls = requests->calls;
	int fd = self->fd;

	EXPECT_EQ(-EINVAL, move(fd, I2O_IOC_CALLS, calls, dev_info(fd).max_batch + 1, 0));
	EXPECT_EQ(-EINVAL, move(fd, I2O_IOC_CALLS, calls, 1, I2O_BATCH_PEEK));
	EXPECT_EQ(-EINVAL, move(fd, I2O_IOC_RESULTS, results->calls, 1, I2O_BATCH_PEEK));
	EXPECT_EQ(-EFAULT, move(fd, I2O_IOC_CALLS, before_hole(8), 1, 0));
	EXPECT_EQ(-EBADF, move(rig_open(&self->rig, O_RDWR), I2O_IOC_CALLS, calls, 1, 0));

	/* The requests before it go without another call to push them. */
	calls[2].reserved[0] = 1;
	ASSERT_EQ(2, move(fd, I2O_IOC_CALLS, calls, 4, 0));
	EXPECT_EQ(-EINVAL, move(fd, I2O_IOC_CALLS, calls + 2, 2, 0));
	ASSERT_TRUE(WAIT_UNTIL(COUNTER(RECEIVED) == 2));
	EXPECT_EQ(2, COUNTER(CALLS));

	results->calls[1].capacity = ID_ROOM;
	ASSERT_EQ(1, move(fd, I2O_IOC_RESULTS, results->calls, 2, 0));
	results->calls[1] = (struct i2o_call){ .data = ptr_to_u64(results->data[1]) };
	EXPECT_EQ(-EMSGSIZE, move(fd, I2O_IOC_RESULTS, results->calls + 1, 1, 0));
	EXPECT_EQ(calls[1].len, results->calls[1].len);
	EXPECT_STREQ("1", call_finish(fd, calls[1].id));
	EXPECT_EQ(0, call_memory(&self->rig));
}

ECHO_FIXTURE(reset, "--frames 4");

/* Only an extended link holds requests back in the driver, to pack them. */
TEST_F(reset, tells_not_sent_from_unknown)
{
	const struct i2o_call eager = { .flags = I2O_BATCH_DONTWAIT };
	unsigned int count = 0, unknown = 0;
	long ids[I2O_MAX_CALLS], id;
	char text[101] = "";

	ASSERT_LT(0, call_start(self->fd, "answered"));
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));
	ASSERT_TRUE(watch_frames_return(&self->rig));
	board_do(self->bp, "hang");
	memset(text, 'x', sizeof(text) - 1);
	while ((id = call_start_as(self->fd, text, eager)) > 0)
		ids[count++] = id;
	ASSERT_EQ(-EAGAIN, id);

	board_do(self->bp, "halt");
	for (unsigned int i = 0; i < count; i++) {
		const char *outcome = call_finish(self->fd, ids[i]);

		if (unknown == i && !strcmp(outcome, "UNKNOWN"))
			unknown++;
		else
			ASSERT_STREQ("NOT_SENT", outcome);
	}
	EXPECT_LE(EXTENDED ? 1 : 4, unknown);
	EXPECT_EQ(EXTENDED, unknown < count);
	EXPECT_STREQ("answered", call_finish(self->fd, 0));
	EXPECT_EQ(-ENETDOWN, call_start_as(self->fd, "x", eager));
	EXPECT_EQ(-ETIMEDOUT, call_start_as(self->fd, "x", (struct i2o_call){ .timeout_ms = 10 }));
	EXPECT_EQ(0, call_memory(&self->rig));

	board_do(self->bp, "clear-stats");
	board_do(self->bp, "boot");
	EXPECT_STREQ("again", call_text(self->fd, "again"));
	EXPECT_EQ(1, board_stat(self->bp, "received"));
}

/* rules_test has the classic BP answer in an order that this one leaves to chance. */
TEST_F(reset, keeps_an_old_reply_from_a_new_call)
{
	uint32_t epoch;
	long id;

	if (EXTENDED)
		board_do(self->bp, "stall %d", ECHO);
	board_do(self->bp, "hang");
	ASSERT_EQ(strlen(REQUEST), dev_write_text(self->fd, REQUEST));
	epoch = reset_as_hung(&self->rig);
	EXPECT_STREQ("ECONNRESET", dev_read_text(self->fd));

	board_do(self->bp, "resume");
	ASSERT_TRUE(watch_recovery(&self->rig, epoch));
	id = call_start(self->fd, "new");
	if (EXTENDED)
		board_do(self->bp, "unstall %d", ECHO);
	EXPECT_STREQ("new", call_finish(self->fd, id));
	EXPECT_STREQ("last", call_text(self->fd, "last"));
	EXPECT_FALSE(dev_poll(self->fd) & (POLLIN | POLLERR));
}

TEST_HARNESS_MAIN
