// SPDX-License-Identifier: GPL-2.0
/* Each allocation and each copy to or from user memory, failed in turn. */
#include "lib/fault.h"

/* These kernels are slow, and there is a load or a probe for each allocation. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 1200

/* A small queue, as each of its buffers is one more allocation to fail. */
#define PARAMETERS "hang_ms=0 rx_queue_kib=32"
#define STAGE "stage_offset=0x100000 stage_size=64"
#define BOARD "--firmware manual --frames 4 --stage-offset 0x100000 --stage-size 64"

/* No call needs more turns than this. */
#define MAX_TURNS 100000

FAULT_FIXTURE(failure);

#define NEEDS_FAILURES(statement) do {						\
	if (!kernel_allow_failures())						\
		SKIP(statement, "needs failslab and fail_usercopy");		\
} while (0)

static unsigned int nth;

/* Makes a call whose @nth step fails. If it has fewer, this turn is the last. */
#define FAILING(call) ({				\
	long __result;					\
							\
	kernel_fail_nth(nth);				\
	__result = (call);				\
	if (kernel_stop_failing())			\
		nth = MAX_TURNS;			\
	__result;					\
})

#define FOR_EACH_FAILURE for (nth = 1; nth < MAX_TURNS; nth++)

static bool is_injected(long result)
{
	return result == -ENOMEM || result == -EFAULT || result == -ENOBUFS;
}

static void expect_working_link(struct __test_metadata *_metadata, struct rig *rig)
{
	board_do(&rig->board, "firmware echo");
	EXPECT_EQ(0, rig_echo(rig, 10, 8));
	EXPECT_TRUE(watch_frames_return(rig));
}

#if !EXTENDED /* The extension allocates nothing until a probe. */
/*
 * The steps of a load before the driver's own code, as counted in one that the
 * driver refuses at once. They are the kernel's, which warns if some of them fail.
 */
static unsigned int steps_before_init(void)
{
	kernel_fail_nth(MAX_TURNS);
	module_load("frame_size=1");
	return MAX_TURNS - kernel_stop_failing();
}

TEST_F(failure, in_insmod)
{
	unsigned int failures = 0;

	NEEDS_FAILURES(return);
	rig_reset(&self->rig, BOARD);
	/* The first load also fills caches. */
	steps_before_init();
	/* With no device to bind; that has the next test. */
	for (nth = steps_before_init() - 4; nth < MAX_TURNS; nth++) {
		struct nl_sock sock;
		bool failed = FAILING(module_load("devices=ff:1f.0"));

		failures += failed;
		ASSERT_EQ(failed, !module_is_loaded());
		ASSERT_EQ(failed ? -ENOENT : 0, nl_try_open(&sock));
		if (!failed)
			close(sock.fd);
		module_unload();
	}
	TH_LOG("%u loads failed", failures);
	EXPECT_LT(0, failures);
	rig_load(&self->rig, PARAMETERS);
	expect_working_link(_metadata, &self->rig);
}
#endif

TEST_F(failure, in_probe)
{
	unsigned int failures = 0;

	NEEDS_FAILURES(return);
	rig_start(&self->rig, BOARD, PARAMETERS);
	board_post_text(self->bp, "reliable", "waits");
	ASSERT_EQ(0, module_unbind(self->bp));
	/* The first enabling runs ACPI's interpreter, which does not survive every failure. */
	ASSERT_EQ(0, write_text("1", PCI_DEVICES "/%s/enable", self->bp->name));
	FOR_EACH_FAILURE {
		bool failed = FAILING(module_bind(self->bp));

		failures += failed;
		ASSERT_EQ(failed, !module_is_bound(self->bp));
		if (!failed)
			ASSERT_EQ(0, module_unbind(self->bp));
		ASSERT_EQ(MASK_ALL, board_register(self->bp, REG_OUTBOUND_MASK));
		ASSERT_EQ(-ENOENT, rig_try_open(&self->rig, O_WRONLY));
	}
	ASSERT_EQ(0, write_text("0", PCI_DEVICES "/%s/enable", self->bp->name));
	TH_LOG("%u probes failed", failures);
	/* At least one for each buffer of the queue, or for each ring. */
	EXPECT_LT(EXTENDED ? 3 : 16, failures);

	ASSERT_EQ(0, module_bind(self->bp));
	rig_attach(&self->rig);
	EXPECT_EQ(0, self->rig.id);
	/* A session takes each message at once, so there it has gone with the first unbind. */
	EXPECT_TRUE(watch_drain(&self->rig, !EXTENDED));
	expect_working_link(_metadata, &self->rig);
}

TEST_F(failure, in_open_leaves_no_receiver)
{
	unsigned int failures = 0;

	NEEDS_FAILURES(return);
	rig_start(&self->rig, BOARD, PARAMETERS);
	FOR_EACH_FAILURE {
		int fd = FAILING(rig_try_open(&self->rig, O_RDWR));

		ASSERT_TRUE(fd >= 0 || is_injected(fd));
		failures += fd < 0;
		close(fd);
	}
	EXPECT_LT(0, failures);
	EXPECT_EQ(0, rig_channel_attribute(&self->rig, 0, I2O_A_CHANNEL_RECEIVERS));
	board_post_text(self->bp, "reliable", "stays");
	rig_settle(&self->rig);
	/* In a session the driver takes every frame. */
	EXPECT_EQ(!EXTENDED, board_frames(self->bp).outbound.posted);
}

#if EXTENDED
TEST_F(failure, in_bind_leaves_the_file_where_it_was)
{
	unsigned int failures = 0;
	int fd, err = 0;

	NEEDS_FAILURES(return);
	rig_start(&self->rig, BOARD, PARAMETERS);
	fd = rig_open_channel(&self->rig, O_RDONLY, 1);
	FOR_EACH_FAILURE {
		err = FAILING(dev_bind(fd, 2));
		if (!err)
			break;
		ASSERT_TRUE(is_injected(err));
		failures++;
		ASSERT_EQ(1, dev_channel(fd).channel);
		ASSERT_EQ(1, rig_channel_attribute(&self->rig, 1, I2O_A_CHANNEL_OPEN));
		ASSERT_EQ(-1, rig_channel_attribute(&self->rig, 2, I2O_A_CHANNEL_OPEN));
	}
	EXPECT_LT(1, failures);
	ASSERT_EQ(0, err);
	board_post_on(self->bp, 2, "bound");
	EXPECT_STREQ("bound", dev_read_text(fd));
}
#endif

/* The ways to move messages. Each returns how many it moved, or an error. */
struct way {
	const struct rig *rig;
	int fd;
	struct nl_sock sock;
	char data[2][12];
};

static long by_write(struct way *way)
{
	long len = FAILING(SYS(write(way->fd, way->data[0], sizeof(way->data[0]))));

	return len < 0 ? len : 1;
}

static long by_read(struct way *way)
{
	long len = FAILING(SYS(read(way->fd, way->data[0], sizeof(way->data[0]))));

	return len < 0 ? len : 1;
}

static long by_batch(struct way *way, int (*move)(int, struct i2o_msg *, uint32_t, uint32_t))
{
	struct i2o_msg msgs[ARRAY_SIZE(way->data)] = {};

	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++) {
		msgs[i].data = ptr_to_u64(way->data[i]);
		msgs[i].len = sizeof(way->data[i]);
		msgs[i].capacity = sizeof(way->data[i]);
	}
	return FAILING(move(way->fd, msgs, ARRAY_SIZE(msgs), 0));
}

static long by_send_ioctl(struct way *way)
{
	return by_batch(way, dev_send);
}

static long by_recv_ioctl(struct way *way)
{
	return by_batch(way, dev_recv);
}

/*
 * The kernel handles a request within its send(), so only that is failed: a
 * recv() that fails drops its datagram, whatever the family. With no
 * acknowledgement asked for, there is one only for an error. Returns 1 for a
 * reply, and 0 for silence.
 */
static long request(struct way *way, struct nl_msg *msg, uint16_t flags)
{
	long err = FAILING(nl_submit(&way->sock, msg, flags));

	if (!err)
		err = nl_next(&way->sock, msg, 0);
	if (err)
		return err == -EAGAIN ? 0 : err;
	if (msg->header.nlmsg_type == NLMSG_ERROR || msg->header.nlmsg_type == NLMSG_DONE)
		return *(int *)NLMSG_DATA(&msg->header);
	return 1;
}

static long by_netlink_send(struct way *way)
{
	struct nl_msg msg;

	nl_begin_for(&msg, I2O_CMD_SEND, way->rig->id);
	nl_put(&msg, I2O_A_MSG_DATA, way->data[0], sizeof(way->data[0]));
	return request(way, &msg, 0) ?: 1;
}

static long by_netlink_recv(struct way *way)
{
	struct nl_msg msg;
	long result;

	nl_begin_for(&msg, I2O_CMD_RECV, way->rig->id);
	result = request(way, &msg, 0);
	if (result == 1)
		memcpy(way->data[0], nl_data(nl_find(&msg, I2O_A_MSG_DATA)), sizeof(way->data[0]));
	return result;
}

/* With a monitor, whose copies are allocated in the middle of a call. */
static struct way start_way(struct rig *rig, int flags)
{
	struct nl_sock monitor;

	rig_start(rig, BOARD, PARAMETERS " dump_size=4096 " STAGE);
	monitor = watch_events();
	if (nl_join(&monitor, monitor.monitor_group))
		die("joining the monitor group: %m");
	return (struct way){ .rig = rig, .fd = rig_open(rig, flags), .sock = nl_open() };
}

TEST_F(failure, in_a_send_sends_nothing)
{
	long (*const ways[])(struct way *) = { by_write, by_send_ioctl, by_netlink_send };

	NEEDS_FAILURES(return);
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		/* A new link each time, which has no buffers to use again. */
		struct way way = start_way(&self->rig, O_WRONLY);
		unsigned int failures = 0;

		FOR_EACH_FAILURE {
			long sent;

			pattern_fill(way.data[0], sizeof(way.data[0]), 0);
			pattern_fill(way.data[1], sizeof(way.data[1]), 1);
			sent = ways[i](&way);
			ASSERT_TRUE(sent > 0 || is_injected(sent));
			failures += sent < 0;
			for (long n = 0; n < sent; n++)
				ASSERT_TRUE(pattern_matches(board_take(self->bp)->data, 12, n));
			ASSERT_TRUE(watch_frames_return(&self->rig));
			ASSERT_STREQ("error no message", board_try(self->bp, "take"));
		}
		EXPECT_LT(0, failures);
		close(way.fd);
	}
}

TEST_F(failure, in_a_receive_loses_nothing)
{
	long (*const ways[])(struct way *) = { by_read, by_recv_ioctl, by_netlink_recv };

	NEEDS_FAILURES(return);
	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		/* With no reader open, netlink takes from the BP itself. */
		struct way way = start_way(&self->rig, i < 2 ? O_RDONLY : O_WRONLY);
		unsigned int failures = 0, next = 0;

		board_do(self->bp, "source 100 12 reliable");
		FOR_EACH_FAILURE {
			long taken;

			if (i < 2 || EXTENDED)
				ASSERT_TRUE(WAIT_UNTIL(dev_info(way.fd).rx_queued >= 2));
			taken = ways[i](&way);
			ASSERT_TRUE(taken > 0 || is_injected(taken));
			/* read() takes a failed copy for a missing page, and copies again. */
			failures += ways[i] == by_read ? nth < MAX_TURNS : taken < 0;
			for (long n = 0; n < taken; n++)
				ASSERT_TRUE(pattern_matches(way.data[n], 12, next++));
		}
		EXPECT_LT(0, failures);
		EXPECT_TRUE(watch_drain(&self->rig, 100 - next));
		close(way.fd);
	}
}

static void compose(struct nl_msg *msg, uint8_t command, uint32_t id)
{
	struct nlattr *nest;

	nl_begin_for(msg, command, id);
	switch (command) {
	case I2O_CMD_DEV_SET:
		nest = nl_nest_begin(msg, I2O_A_DEV_SETTINGS);
		nl_put_u32(msg, I2O_A_SETTINGS_INFLIGHT_CAP, 3);
		nl_nest_end(msg, nest);
		break;
	case I2O_CMD_CHANNEL_SET:
		nl_put_u32(msg, I2O_A_CHANNEL_HELD, 1);
		nl_put_u32(msg, I2O_A_CHANNEL_CHANNEL, EXTENDED);
		break;
	case I2O_CMD_CHANNEL_GET:
		nl_put_u32(msg, I2O_A_CHANNEL_CHANNEL, EXTENDED);
		break;
	case I2O_CMD_STAGE_WRITE:
		nl_put_u32(msg, I2O_A_STAGE_OFFSET, 0);
		nl_put_u32(msg, I2O_A_STAGE_IMAGE_SIZE, 4);
		nl_put(msg, I2O_A_STAGE_DATA, "boot", 4);
		break;
	case I2O_CMD_STAGE_READ:
		nl_put_u32(msg, I2O_A_STAGE_OFFSET, 0);
		nl_put_u32(msg, I2O_A_STAGE_LEN, 4);
		break;
	case I2O_CMD_MEMORY_READ:
		nl_begin_memory_read(msg, id, 0, 16);
		break;
	}
}

TEST_F(failure, in_any_other_request_is_an_error)
{
	static const struct { uint8_t command; bool dump, has_reply; } requests[] = {
		{ I2O_CMD_DEV_GET, .has_reply = true },
		{ I2O_CMD_DEV_GET, .dump = true, .has_reply = true },
		{ I2O_CMD_DEV_SET },
		{ I2O_CMD_CHANNEL_GET, .has_reply = true },
		{ I2O_CMD_CHANNEL_GET, .dump = true, .has_reply = true },
		{ I2O_CMD_CHANNEL_SET },
		{ I2O_CMD_STAGE_WRITE },
		{ I2O_CMD_STAGE_READ, .has_reply = true },
		{ I2O_CMD_MEMORY_READ, .has_reply = true },
#if EXTENDED
		{ I2O_CMD_LOG_READ, .has_reply = true },
#endif
	};
	struct way way;

	NEEDS_FAILURES(return);
	way = start_way(&self->rig, O_WRONLY);
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		long result = 0;

		FOR_EACH_FAILURE {
			if (requests[i].dump)
				nl_begin(&self->msg, requests[i].command);
			else
				compose(&self->msg, requests[i].command, self->rig.id);
			result = request(&way, &self->msg, requests[i].dump ? NLM_F_DUMP : 0);
			ASSERT_TRUE(result == requests[i].has_reply || is_injected(result));
			/* A dump that has failed may keep its socket busy. */
			close(way.sock.fd);
			way.sock = nl_open();
		}
		EXPECT_EQ(requests[i].has_reply, result);
	}
	expect_working_link(_metadata, &self->rig);
}

#if !EXTENDED /* A scan is slow, and the one that ends the whole run covers these. */
/* Last, since it answers for all the tests above. */
TEST_F(failure, leaks_no_memory)
{
	NEEDS_FAILURES(return);
	if (!kernel_seeks_leaks())
		SKIP(return, "needs kmemleak");
	EXPECT_FALSE(kernel_has_leaks());
}
#endif

TEST_HARNESS_MAIN
