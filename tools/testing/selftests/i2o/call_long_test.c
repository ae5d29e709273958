// SPDX-License-Identifier: GPL-2.0
/* Calls of up to 1 MiB each way, and the memory that they share. */
#define EXTENDED 1
#include "lib/services.h"

#define CALL_MEMORY (16 << 20)
/* More long replies than one file's third of that holds. */
#define HOARD 7

FIXTURE(long_call) { struct rig rig; int fd; char *data; };

FIXTURE_SETUP(long_call)
{
	RIG_INIT(return, &self->rig);
	rig_start_bulk(&self->rig, "--firmware services", "hang_ms=0");
	rig_offer_echo(&self->rig);
	self->fd = node_open(&self->rig, ECHO, O_RDWR);
	self->data = allocate(MAX_LONG_MESSAGE);
}

RIG_TEARDOWN(long_call);

static long start_long(int fd, char *data, uint32_t sequence)
{
	struct i2o_call call = { .data = ptr_to_u64(data), .len = MAX_LONG_MESSAGE };

	call.cookie = sequence;
	pattern_fill(data, MAX_LONG_MESSAGE, sequence);
	return call_ioctl_on(fd, I2O_IOC_CALL, &call);
}

/* Returns the outcome of any call of the file. A reply must be that call's request. */
static long finish_long(int fd, char *data)
{
	struct i2o_call call = {
		.data = ptr_to_u64(data),
		.capacity = MAX_LONG_MESSAGE,
		.timeout_ms = DEADLINE_MS,
	};
	long err = call_ioctl_on(fd, I2O_IOC_RESULT, &call);

	if (!err && call.outcome == I2O_OUTCOME_REPLIED &&
	    (call.len != MAX_LONG_MESSAGE || !pattern_matches(data, call.len, call.cookie)))
		return -EBADMSG;
	return err ?: call.outcome;
}

TEST_F(long_call, has_any_length_up_to_1_mib)
{
	/* With each of these a request or a reply just fits one frame, or just does not. */
	for (long len = 2000; len <= 2030; len++) {
		ASSERT_EQ(len, dev_write_pattern(self->fd, len, len));
		ASSERT_EQ(len, dev_read_pattern(self->fd, len));
	}
	ASSERT_LT(0, call_ioctl_on(self->fd, I2O_IOC_CALL, &(struct i2o_call){}));
	EXPECT_STREQ("", call_finish(self->fd, 0));

	EXPECT_EQ(-EMSGSIZE, dev_write_pattern(self->fd, MAX_LONG_MESSAGE + 1, 0));
	ASSERT_LT(0, start_long(self->fd, self->data, 7));
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));
	EXPECT_LE(MAX_LONG_MESSAGE, call_memory(&self->rig));
	EXPECT_EQ(I2O_OUTCOME_REPLIED, finish_long(self->fd, self->data));
	EXPECT_EQ(0, call_memory(&self->rig));
}

TEST_F(long_call, of_a_frozen_caller_stops_no_other)
{
	int frozen = node_open(&self->rig, ECHO, O_RDWR);
	unsigned int started = 0, replied = 0;
	long id = 0;

	while (started < HOARD && (id = start_long(frozen, self->data, started)) > 0)
		started++;
	ASSERT_TRUE(id > 0 || id == -ENOBUFS);

	EXPECT_STREQ("short", call_text(self->fd, "short"));
	/* Its last reply was granted while it held less than a third. */
	EXPECT_GE(CALL_MEMORY / 3 + MAX_LONG_MESSAGE, call_memory(&self->rig));
	ASSERT_LT(0, start_long(self->fd, self->data, 99));
	EXPECT_EQ(I2O_OUTCOME_REPLIED, finish_long(self->fd, self->data));

	for (unsigned int i = 0; i < started; i++) {
		long outcome = finish_long(frozen, self->data);

		ASSERT_TRUE(outcome == I2O_OUTCOME_REPLIED || outcome == I2O_OUTCOME_UNKNOWN);
		replied += outcome == I2O_OUTCOME_REPLIED;
	}
	EXPECT_LE(5, replied);
	EXPECT_GT(HOARD, replied);
	EXPECT_STREQ("thawed", call_text(frozen, "thawed"));
	EXPECT_EQ(0, call_memory(&self->rig));
}

TEST_HARNESS_MAIN
