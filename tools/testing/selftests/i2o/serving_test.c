// SPDX-License-Identifier: GPL-2.0
/* The BP calls a program on this side. */
#define EXTENDED 1
#include "lib/services.h"

#define CONFIG 5

struct request {
	struct i2o_call call;
	char text[16];
};

FIXTURE(serving) { struct rig rig; struct board *bp; int fd; };

static bool bp_lists(const struct board *bp, const char *directory)
{
	return WAIT_UNTIL(!strcmp(board_do(bp, "directory"), directory));
}

static bool bp_can_call(const struct board *bp)
{
	return bp_lists(bp, "5:config:calls:3") && WAIT_UNTIL(board_channel(bp, CONFIG).peer_open);
}

FIXTURE_SETUP(serving)
{
	const struct table table = {
		SERVICES({ CONFIG, "config", I2O_PROVIDER_MP, I2O_KIND_CALLS, .version = 3 }),
	};

	RIG_INIT(return, &self->rig);
	self->bp = &self->rig.board;
	start_echo(&self->rig, "");
	rig_set_table(&self->rig, &table);
	self->fd = node_open(&self->rig, CONFIG, O_RDWR);
	ASSERT_TRUE(bp_can_call(self->bp));
}

RIG_TEARDOWN(serving);

static long accept_request(int fd, struct request *request)
{
	*request = (struct request){ .call.timeout_ms = DEADLINE_MS };
	request->call.data = ptr_to_u64(request->text);
	request->call.capacity = sizeof(request->text) - 1;
	return call_ioctl_on(fd, I2O_IOC_ACCEPT, &request->call);
}

static long reply(int fd, const struct request *request, uint16_t status, const char *text)
{
	struct i2o_call call = request->call;

	call.data = ptr_to_u64(text);
	call.len = strlen(text);
	call.status = status;
	return call_ioctl_on(fd, I2O_IOC_REPLY, &call);
}

static const char *bp_result(const struct board *bp)
{
	const char *result;

	WAIT_UNTIL(strcmp(result = board_do(bp, "result"), "none"));
	return result;
}

TEST_F(serving, files_share_the_requests_and_reply_in_any_order)
{
	int other = node_open(&self->rig, CONFIG, O_RDWR);
	struct i2o_call call = { .flags = I2O_BATCH_DONTWAIT };
	struct request first, second;

	EXPECT_EQ(-EAGAIN, call_ioctl_on(self->fd, I2O_IOC_ACCEPT, &call));
	board_do(self->bp, "call %d %d 6f6e65", CONFIG, DEADLINE_MS);
	board_do(self->bp, "call %d %d", CONFIG, DEADLINE_MS);
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));
	call = (struct i2o_call){};
	EXPECT_EQ(-EMSGSIZE, call_ioctl_on(self->fd, I2O_IOC_ACCEPT, &call));
	EXPECT_EQ(3, call.len);
	call = (struct i2o_call){ .data = ptr_to_u64(before_hole(2)), .capacity = 3 };
	EXPECT_EQ(-EFAULT, call_ioctl_on(self->fd, I2O_IOC_ACCEPT, &call));

	ASSERT_EQ(0, accept_request(self->fd, &first));
	ASSERT_EQ(0, accept_request(other, &second));
	EXPECT_STREQ("one", first.text);
	EXPECT_EQ(0, second.call.len);
	EXPECT_NE(first.call.id, second.call.id);
	EXPECT_EQ(dev_info(self->fd).epoch, first.call.epoch);

	EXPECT_EQ(0, reply(other, &second, 0xfedc, "2"));
	EXPECT_STREQ("replied 65244 32", bp_result(self->bp));
	EXPECT_EQ(0, reply(self->fd, &first, 0, "1"));
	EXPECT_STREQ("replied 0 31", bp_result(self->bp));
}

TEST_F(serving, and_calling_each_need_their_own_node)
{
	int echo = node_open(&self->rig, ECHO, O_RDWR);
	struct request request = { .call = { .id = 1, .epoch = 1 } };

	EXPECT_EQ(-EBADF, reply(echo, &request, 0, "x"));
	EXPECT_EQ(-EBADF, accept_request(echo, &request));
	EXPECT_EQ(-EBADF, call_start(self->fd, "x"));
	EXPECT_STREQ("mp", node_attribute(&self->rig, CONFIG, "provider"));

	rig_set_table(&self->rig, &(struct table){});
	EXPECT_FALSE(node_exists(&self->rig, CONFIG));
	EXPECT_TRUE(bp_lists(self->bp, ""));
}

TEST_F(serving, ends_with_the_epoch_and_starts_anew)
{
	struct request old, new;

	board_do(self->bp, "call %d %d 31", CONFIG, DEADLINE_MS);
	board_do(self->bp, "call %d %d 32", CONFIG, DEADLINE_MS);
	ASSERT_EQ(0, accept_request(self->fd, &old));
	ASSERT_EQ(POLLIN, task_finish(task_poll(self->fd, POLLIN)));

	/* The new firmware numbers its calls as the old one did. */
	restart_bp(&self->rig);
	ASSERT_TRUE(bp_can_call(self->bp));
	board_do(self->bp, "call %d %d 33", CONFIG, DEADLINE_MS);
	ASSERT_EQ(0, accept_request(self->fd, &new));
	EXPECT_STREQ("3", new.text);
	EXPECT_EQ(1, COUNTER(LATE_REPLIES));
	EXPECT_EQ(-ESTALE, reply(self->fd, &old, 0, "old"));
	EXPECT_EQ(0, reply(self->fd, &new, 0, "new"));
	EXPECT_STREQ("replied 0 6e6577", bp_result(self->bp));
}

TEST_HARNESS_MAIN
