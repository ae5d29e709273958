// SPDX-License-Identifier: GPL-2.0
/* The ioctls. On x86-64 this is also built as a 32-bit program. */
#include <assert.h>

#include "lib/harness.h"

#define FRAMES 4

#define ASSERT_FIELD(type, field, offset, size)			\
	static_assert(offsetof(struct type, field) == (offset) &&	\
		      sizeof(((struct type *)0)->field) == (size), #type "." #field)
#define ASSERT_SIZE(type, size) \
	static_assert(sizeof(struct type) == (size) && __alignof__(struct type) == 8, #type)
#define ASSERT_NUMBER(request, direction, number, size) \
	static_assert((request) == _IOC(direction, 0xbb, number, size), #request)

ASSERT_SIZE(i2o_info, 96);
ASSERT_FIELD(i2o_info, features, 0, 8);
ASSERT_FIELD(i2o_info, id, 8, 4);
ASSERT_FIELD(i2o_info, max_message, 12, 4);
ASSERT_FIELD(i2o_info, max_batch, 16, 4);
ASSERT_FIELD(i2o_info, channels, 20, 4);
ASSERT_FIELD(i2o_info, state, 24, 4);
ASSERT_FIELD(i2o_info, reason, 28, 4);
ASSERT_FIELD(i2o_info, epoch, 32, 4);
ASSERT_FIELD(i2o_info, tx_lost, 36, 4);
ASSERT_FIELD(i2o_info, rx_lost, 40, 4);
ASSERT_FIELD(i2o_info, rx_queued, 44, 4);
ASSERT_FIELD(i2o_info, rx_limit, 48, 4);
ASSERT_FIELD(i2o_info, file_class, 52, 4);
ASSERT_FIELD(i2o_info, reserved, 56, 40);

ASSERT_SIZE(i2o_counters, 16);
ASSERT_FIELD(i2o_counters, values, 0, 8);
ASSERT_FIELD(i2o_counters, count, 8, 4);
ASSERT_FIELD(i2o_counters, reserved, 12, 4);

ASSERT_SIZE(i2o_msg, 32);
ASSERT_FIELD(i2o_msg, data, 0, 8);
ASSERT_FIELD(i2o_msg, len, 8, 4);
ASSERT_FIELD(i2o_msg, capacity, 12, 4);
ASSERT_FIELD(i2o_msg, epoch, 16, 4);
ASSERT_FIELD(i2o_msg, flags, 20, 2);
ASSERT_FIELD(i2o_msg, channel, 22, 2);
ASSERT_FIELD(i2o_msg, msg_class, 24, 1);
ASSERT_FIELD(i2o_msg, type, 25, 1);
ASSERT_FIELD(i2o_msg, version, 26, 1);
ASSERT_FIELD(i2o_msg, reserved, 27, 5);

ASSERT_SIZE(i2o_batch, 32);
ASSERT_FIELD(i2o_batch, msgs, 0, 8);
ASSERT_FIELD(i2o_batch, count, 8, 4);
ASSERT_FIELD(i2o_batch, flags, 12, 4);
ASSERT_FIELD(i2o_batch, timeout_ms, 16, 4);
ASSERT_FIELD(i2o_batch, reserved, 20, 12);

ASSERT_SIZE(i2o_channel, 128);
ASSERT_FIELD(i2o_channel, channel, 0, 4);
ASSERT_FIELD(i2o_channel, flags, 4, 4);
ASSERT_FIELD(i2o_channel, peer_max_message, 8, 4);
ASSERT_FIELD(i2o_channel, lost_epoch, 12, 4);
ASSERT_FIELD(i2o_channel, sent, 16, 24);
ASSERT_FIELD(i2o_channel, lost_first, 40, 24);
ASSERT_FIELD(i2o_channel, lost, 64, 12);
ASSERT_FIELD(i2o_channel, pending, 76, 12);
ASSERT_FIELD(i2o_channel, losses, 88, 4);
ASSERT_FIELD(i2o_channel, reserved, 92, 36);

ASSERT_SIZE(i2o_call, 64);
ASSERT_FIELD(i2o_call, data, 0, 8);
ASSERT_FIELD(i2o_call, cookie, 8, 8);
ASSERT_FIELD(i2o_call, len, 16, 4);
ASSERT_FIELD(i2o_call, capacity, 20, 4);
ASSERT_FIELD(i2o_call, id, 24, 4);
ASSERT_FIELD(i2o_call, timeout_ms, 28, 4);
ASSERT_FIELD(i2o_call, epoch, 32, 4);
ASSERT_FIELD(i2o_call, flags, 36, 4);
ASSERT_FIELD(i2o_call, status, 40, 2);
ASSERT_FIELD(i2o_call, outcome, 42, 1);
ASSERT_FIELD(i2o_call, msg_class, 43, 1);
ASSERT_FIELD(i2o_call, reserved, 44, 20);

ASSERT_SIZE(i2o_service, 64);
ASSERT_FIELD(i2o_service, name, 0, 32);
ASSERT_FIELD(i2o_service, channel, 32, 4);
ASSERT_FIELD(i2o_service, version, 36, 4);
ASSERT_FIELD(i2o_service, kind, 40, 4);
ASSERT_FIELD(i2o_service, provider, 44, 4);
ASSERT_FIELD(i2o_service, flags, 48, 4);
ASSERT_FIELD(i2o_service, reserved, 52, 12);

ASSERT_SIZE(i2o_boot, 32);
ASSERT_FIELD(i2o_boot, epoch, 0, 4);
ASSERT_FIELD(i2o_boot, boot_epoch, 4, 4);
ASSERT_FIELD(i2o_boot, boot_id, 8, 4);
ASSERT_FIELD(i2o_boot, last_reason, 12, 4);
ASSERT_FIELD(i2o_boot, reserved, 16, 16);

ASSERT_NUMBER(I2O_IOC_GET_INFO, _IOC_READ, 0, 96);
ASSERT_NUMBER(I2O_IOC_GET_COUNTERS, _IOC_WRITE, 1, 16);
ASSERT_NUMBER(I2O_IOC_SET_CLASS, _IOC_WRITE, 2, 4);
ASSERT_NUMBER(I2O_IOC_CLAIM, _IOC_WRITE, 3, 4);
ASSERT_NUMBER(I2O_IOC_SEND, _IOC_WRITE, 4, 32);
ASSERT_NUMBER(I2O_IOC_RECV, _IOC_WRITE, 5, 32);
ASSERT_NUMBER(I2O_IOC_BIND, _IOC_WRITE, 6, 4);
ASSERT_NUMBER(I2O_IOC_GET_CHANNEL, _IOC_READ, 7, 128);
ASSERT_NUMBER(I2O_IOC_SYNC, _IOC_WRITE, 8, 4);
ASSERT_NUMBER(I2O_IOC_CALL, _IOC_WRITE, 9, 64);
ASSERT_NUMBER(I2O_IOC_RESULT, _IOC_READ | _IOC_WRITE, 10, 64);
ASSERT_NUMBER(I2O_IOC_CANCEL, _IOC_WRITE, 11, 4);
ASSERT_NUMBER(I2O_IOC_ACCEPT, _IOC_READ | _IOC_WRITE, 12, 64);
ASSERT_NUMBER(I2O_IOC_REPLY, _IOC_WRITE, 13, 64);
ASSERT_NUMBER(I2O_IOC_GET_SERVICE, _IOC_READ, 14, 64);
ASSERT_NUMBER(I2O_IOC_GET_BOOT, _IOC_READ, 15, 32);
ASSERT_NUMBER(I2O_IOC_CALLS, _IOC_WRITE, 16, 32);
ASSERT_NUMBER(I2O_IOC_RESULTS, _IOC_WRITE, 17, 32);

static struct i2o_msg outgoing(const char *text)
{
	return (struct i2o_msg){ .data = ptr_to_u64(text), .len = strlen(text) };
}

/* The room is zeroed and one byte longer, so that text_of() has a string. */
static struct i2o_msg incoming(size_t capacity)
{
	return (struct i2o_msg){ .data = ptr_to_u64(calloc(1, capacity + 1)), .capacity = capacity };
}

static const char *text_of(const struct i2o_msg *msg)
{
	return (const char *)(uintptr_t)msg->data;
}

static struct i2o_batch batch_of(struct i2o_msg *msgs, uint32_t count, uint32_t timeout_ms)
{
	return (struct i2o_batch){
		.msgs = ptr_to_u64(msgs),
		.count = count,
		.timeout_ms = timeout_ms,
	};
}

STEPPED_FIXTURE(any, FRAMES, O_RDWR);

TEST_F(any, stranger_gets_enotty)
{
	static const unsigned long strangers[] = {
		_IO(I2O_IOC_CODE, 0x1f),
		_IOR(I2O_IOC_CODE + 1, 0x00, struct i2o_info),
		_IOR(I2O_IOC_CODE, 0x00, __u32),
		_IOR(I2O_IOC_CODE, 0x04, struct i2o_batch),
		TIOCGWINSZ,
	};
	char room[128] = {};

	for (size_t i = 0; i < ARRAY_SIZE(strangers); i++)
		EXPECT_EQ(-ENOTTY, SYS(ioctl(self->fd, strangers[i], room)));
}

TEST_F(any, bad_argument_gets_efault)
{
	static const unsigned long all[] = {
		I2O_IOC_GET_INFO, I2O_IOC_GET_COUNTERS, I2O_IOC_SET_CLASS,
		I2O_IOC_CLAIM, I2O_IOC_SEND, I2O_IOC_RECV,
		I2O_IOC_BIND, I2O_IOC_GET_CHANNEL, I2O_IOC_SYNC,
	};

	for (size_t i = 0; i < ARRAY_SIZE(all); i++) {
		EXPECT_EQ(-EFAULT, SYS(ioctl(self->fd, all[i], NULL)));
		EXPECT_EQ(-EFAULT, SYS(ioctl(self->fd, all[i], before_hole(_IOC_SIZE(all[i]) - 1))));
	}
}

static void expect_same_bytes(struct __test_metadata *_metadata, const void *expected,
			      const void *seen, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		EXPECT_EQ(((const uint8_t *)expected)[i], ((const uint8_t *)seen)[i])
			TH_LOG("at offset %zu", i);
	}
}

TEST_F(any, get_info)
{
	const struct i2o_info expected = {
		.features = I2O_FEATURE_QUEUE_POINTERS,
		.max_message = MAX_MESSAGE,
		.max_batch = 1024,
		.channels = 1,
		.state = I2O_STATE_UP,
		.reason = I2O_REASON_NONE,
		.epoch = 1,
		.rx_queued = 1,
		.rx_limit = 16,
		.file_class = I2O_CLASS_RELIABLE,
	};
	struct i2o_info info;

	rig_queue(&self->rig, "x");
	memset(&info, 0xff, sizeof(info));
	ASSERT_EQ(0, SYS(ioctl(self->fd, I2O_IOC_GET_INFO, &info)));
	expect_same_bytes(_metadata, &expected, &info, sizeof(info));
}

static void expect_channel(struct __test_metadata *_metadata, int fd, struct i2o_channel expected)
{
	struct i2o_channel channel;

	memset(&channel, 0xff, sizeof(channel));
	ASSERT_EQ(0, SYS(ioctl(fd, I2O_IOC_GET_CHANNEL, &channel)));
	expect_same_bytes(_metadata, &expected, &channel, sizeof(channel));
}

TEST_F(any, classic_link_has_one_channel_and_confirms_nothing)
{
	EXPECT_EQ(0, dev_bind(self->fd, 0));
	EXPECT_EQ(-EINVAL, dev_bind(self->fd, 1));
	ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	EXPECT_EQ(-EINVAL, dev_sync(self->fd, 0));
	EXPECT_EQ(-EINVAL, SYS(fsync(self->fd)));
	expect_channel(_metadata, self->fd, (struct i2o_channel){
		.flags = I2O_CHANNEL_PEER_OPEN,
		.peer_max_message = MAX_MESSAGE,
	});
}

LINK_FIXTURE(extended, "--extended --firmware manual", "extended=1 hang_ms=0", O_RDWR);

TEST_F(extended, get_channel)
{
	struct i2o_msg msgs[] = {
		{ .msg_class = I2O_CLASS_URGENT }, { .msg_class = I2O_CLASS_NORMAL },
		{ .msg_class = I2O_CLASS_NORMAL },
	};

	ASSERT_EQ(0, dev_bind(self->fd, 255));
	ASSERT_EQ(3, dev_send(self->fd, msgs, 3, 0));
	EXPECT_EQ(-ETIMEDOUT, dev_sync(self->fd, 1));
	expect_channel(_metadata, self->fd, (struct i2o_channel){
		.channel = 255,
		.flags = I2O_CHANNEL_PEER_OPEN,
		.peer_max_message = MAX_LONG_MESSAGE,
		.sent = { 1, 0, 2 },
		.pending = { 1, 0, 2 },
	});
}

TEST_F(any, get_counters_fills_what_there_is_room_for)
{
	static const uint32_t rooms[] = { 0, I2O_A_COUNTERS_POSTED, I2O_A_COUNTERS_MAX, UINT32_MAX };
	uint64_t values[I2O_A_COUNTERS_MAX + 1];

	ASSERT_EQ(1, dev_write_text(self->fd, "x"));
	for (size_t i = 0; i < ARRAY_SIZE(rooms); i++) {
		struct i2o_counters request = { .values = ptr_to_u64(values), .count = rooms[i] };

		memset(values, 0xff, sizeof(values));
		ASSERT_EQ(I2O_A_COUNTERS_MAX, SYS(ioctl(self->fd, I2O_IOC_GET_COUNTERS, &request)));
		for (size_t n = 0; n < ARRAY_SIZE(values); n++)
			EXPECT_EQ(n < rooms[i] && n < I2O_A_COUNTERS_MAX, values[n] != UINT64_MAX);
	}
	EXPECT_EQ(1, values[I2O_A_COUNTERS_POSTED - 1]);
}

TEST_F(any, get_counters_checks_its_request)
{
	struct i2o_counters size_only = {}, reserved = { .reserved = 1 };
	struct i2o_counters bad = { .values = ptr_to_u64(before_hole(8)), .count = 2 };

	EXPECT_EQ(I2O_A_COUNTERS_MAX, SYS(ioctl(self->fd, I2O_IOC_GET_COUNTERS, &size_only)));
	EXPECT_EQ(-EINVAL, SYS(ioctl(self->fd, I2O_IOC_GET_COUNTERS, &reserved)));
	EXPECT_EQ(-EFAULT, SYS(ioctl(self->fd, I2O_IOC_GET_COUNTERS, &bad)));
}

TEST_F(any, set_class_holds_for_one_file)
{
	int other = rig_open(&self->rig, O_WRONLY);

	ASSERT_EQ(0, dev_set_class(self->fd, I2O_CLASS_URGENT));
	EXPECT_EQ(-EINVAL, dev_set_class(self->fd, I2O_CLASS_NORMAL + 1));
	EXPECT_EQ(-EINVAL, dev_set_class(self->fd, 0x100 + I2O_CLASS_NORMAL));
	EXPECT_EQ(I2O_CLASS_URGENT, dev_info(self->fd).file_class);
	EXPECT_EQ(I2O_CLASS_RELIABLE, dev_info(other).file_class);

	ASSERT_EQ(0, dev_set_class(self->fd, I2O_CLASS_DEFAULT));
	EXPECT_EQ(I2O_CLASS_RELIABLE, dev_info(self->fd).file_class);
}

TEST_F(any, direction_must_be_open)
{
	int reader = rig_open(&self->rig, O_RDONLY), writer = rig_open(&self->rig, O_WRONLY);
	struct i2o_msg msg = {};

	EXPECT_EQ(-EBADF, dev_send(reader, &msg, 1, 0));
	EXPECT_EQ(-EBADF, dev_recv(writer, &msg, 1, 0));
	EXPECT_EQ(-EBADF, dev_claim(writer, 1));
}

TEST_F(any, batch_is_checked_before_anything_moves)
{
	static const unsigned long requests[] = { I2O_IOC_SEND, I2O_IOC_RECV };
	static struct i2o_msg msgs[1025];

	rig_queue(&self->rig, "");
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		struct i2o_batch bad[] = {
			{ .count = 1025 },
			{ .count = UINT32_MAX },
			{ .count = 1, .flags = I2O_BATCH_TRUNCATE << 1 },
			{ .count = 1, .flags = 1U << 31 },
			{ .count = 1, .reserved = { 1, 0, 0 } },
			{ .count = 1, .reserved = { 0, 0, 1 } },
		};
		struct i2o_batch nothing = {}, nowhere = batch_of(before_hole(0), 1, 0);

		for (size_t n = 0; n < ARRAY_SIZE(bad); n++) {
			bad[n].msgs = ptr_to_u64(msgs);
			EXPECT_EQ(-EINVAL, SYS(ioctl(self->fd, requests[i], &bad[n])))
				TH_LOG("request %zu, batch %zu", i, n);
		}
		EXPECT_EQ(0, SYS(ioctl(self->fd, requests[i], &nothing)));
		EXPECT_EQ(-EFAULT, SYS(ioctl(self->fd, requests[i], &nowhere)));
	}
	EXPECT_EQ(1, dev_info(self->fd).rx_queued);
	EXPECT_EQ(FRAMES, board_frames(self->bp).inbound.free);
}

TEST_F(any, address_is_not_cut_to_32_bits)
{
	const uint64_t high = 1ULL << 63;
	struct i2o_msg out = outgoing("x"), in = incoming(8);
	struct i2o_batch batch = batch_of(&out, 1, 0);

	batch.msgs |= high;
	EXPECT_EQ(-EFAULT, SYS(ioctl(self->fd, I2O_IOC_SEND, &batch)));
	out.data |= high;
	EXPECT_EQ(-EFAULT, dev_send(self->fd, &out, 1, 0));
	rig_queue(&self->rig, "x");
	in.data |= high;
	EXPECT_EQ(-EFAULT, dev_recv(self->fd, &in, 1, 0));
}

STEPPED_FIXTURE(claim, FRAMES, O_RDONLY);

TEST_F(claim, keeps_other_receivers_out)
{
	int other = rig_open(&self->rig, O_RDWR);
	struct nl_sock sock = nl_open();
	struct i2o_msg msg = incoming(8);

	EXPECT_EQ(-EINVAL, dev_claim(self->fd, 2));
	ASSERT_EQ(0, dev_claim(self->fd, 1));
	EXPECT_EQ(0, dev_claim(self->fd, 1));
	EXPECT_EQ(1, rig_attribute(&self->rig, I2O_A_DEV_CLAIMED));
	rig_queue(&self->rig, "mine");

	EXPECT_EQ(-EBUSY, dev_claim(other, 1));
	/* Whatever this returns, it must not end another file's claim. */
	dev_claim(other, 0);
	EXPECT_STREQ("EBUSY", dev_read_text(other));
	EXPECT_EQ(-EBUSY, dev_recv(other, &msg, 1, I2O_BATCH_PEEK));
	EXPECT_REFUSED(&sock, -EBUSY, nl_recv(&sock, self->rig.id, NULL));
	EXPECT_EQ(1, dev_write_text(other, "x"));
	EXPECT_STREQ("mine", dev_read_text(self->fd));
}

TEST_F(claim, wakes_other_receivers)
{
	char data[8];
	struct task *other = task_read(rig_open(&self->rig, O_RDONLY), data, sizeof(data));

	ASSERT_TRUE(task_sleeps(other));
	ASSERT_EQ(0, dev_claim(self->fd, 1));
	EXPECT_EQ(-EBUSY, task_finish(other));
}

TEST_F(claim, ends_with_zero_or_the_last_close)
{
	int other = rig_open(&self->rig, O_RDONLY | O_NONBLOCK), copy = dup(self->fd);

	ASSERT_EQ(0, dev_claim(self->fd, 1));
	ASSERT_EQ(0, dev_claim(self->fd, 0));
	EXPECT_STREQ("EAGAIN", dev_read_text(other));

	ASSERT_EQ(0, dev_claim(self->fd, 1));
	close(self->fd);
	EXPECT_STREQ("EBUSY", dev_read_text(other));
	close(copy);
	EXPECT_EQ(-1, rig_attribute(&self->rig, I2O_A_DEV_CLAIMED));
	EXPECT_EQ(0, dev_claim(other, 1));
}

STEPPED_FIXTURE(send, FRAMES, O_WRONLY);

TEST_F(send, keeps_the_order_and_sets_each_header)
{
	static const struct { const char *text; unsigned int type, version; } expected[] = {
		{ "file's class", 2, 1 }, { "", 0, 1 }, { "raw type", 200, 1 }, { "version", 1, 9 },
	};
	struct i2o_msg msgs[ARRAY_SIZE(expected)];

	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++) {
		msgs[i] = outgoing(expected[i].text);
		msgs[i].type = 200;
		msgs[i].version = 9;
		msgs[i].capacity = 1;
		msgs[i].epoch = 99;
	}
	msgs[1].msg_class = I2O_CLASS_URGENT;
	msgs[1].data = 0;
	msgs[2].flags = I2O_MSG_RAW_TYPE;
	msgs[3].flags = I2O_MSG_RAW_VERSION;
	msgs[3].msg_class = I2O_CLASS_RELIABLE;
	ASSERT_EQ(0, dev_set_class(self->fd, I2O_CLASS_NORMAL));

	ASSERT_EQ(4, dev_send(self->fd, msgs, 4, 0));
	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++) {
		const struct board_message *message = board_take(self->bp);

		EXPECT_STREQ(expected[i].text, message->data);
		EXPECT_EQ(expected[i].type, message->type);
		EXPECT_EQ(expected[i].version, message->version);
	}
}

TEST_F(send, stops_at_a_bad_message)
{
	const struct { struct i2o_msg msg; int error; } cases[] = {
		{ { .msg_class = I2O_CLASS_NORMAL + 1 }, -EINVAL },
		{ { .flags = I2O_MSG_TRUNCATED }, -EINVAL },
		{ { .flags = 1U << 15 }, -EINVAL },
		{ { .channel = 1 }, -EINVAL },
		{ { .reserved = { 1 } }, -EINVAL },
		{ { .reserved = { [4] = 1 } }, -EINVAL },
		{ { .data = ptr_to_u64(before_hole(4096)), .len = MAX_MESSAGE + 1 }, -EMSGSIZE },
		{ { .data = ptr_to_u64(before_hole(4096)), .len = UINT32_MAX }, -EMSGSIZE },
		{ { .data = ptr_to_u64(before_hole(7)), .len = 8 }, -EFAULT },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct i2o_msg msgs[] = { outgoing("before"), cases[i].msg, outgoing("after") };

		ASSERT_EQ(1, dev_send(self->fd, msgs, 3, 0))
			TH_LOG("case %zu", i);
		ASSERT_EQ(cases[i].error, dev_send(self->fd, msgs + 1, 2, 0))
			TH_LOG("case %zu", i);
		EXPECT_STREQ("before", board_take(self->bp)->data);
		ASSERT_EQ(FRAMES, board_frames(self->bp).inbound.free);
	}
}

TEST_F(send, stops_where_the_array_does)
{
	struct i2o_msg *msgs = before_hole(2 * sizeof(*msgs));

	EXPECT_EQ(2, dev_send(self->fd, msgs, 3, 0));
	EXPECT_EQ(2, board_frames(self->bp).inbound.posted);
}

TEST_F(send, refuses_the_flags_of_a_receive)
{
	struct i2o_msg msg = {};

	EXPECT_EQ(-EINVAL, dev_send(self->fd, &msg, 1, I2O_BATCH_PEEK));
	EXPECT_EQ(-EINVAL, dev_send(self->fd, &msg, 1, I2O_BATCH_TRUNCATE));
}

TEST_F(send, full_link_gives_a_partial_count)
{
	struct i2o_msg msgs[FRAMES + 2] = {}, normal = { .msg_class = I2O_CLASS_NORMAL };

	EXPECT_EQ(FRAMES, dev_send(self->fd, msgs, ARRAY_SIZE(msgs), I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-EAGAIN, dev_send(self->fd, msgs, 2, I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-EAGAIN, dev_send(self->fd, &normal, 1, I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-ENOBUFS, dev_send(self->fd, &normal, 1, 0));
	dev_set_nonblocking(self->fd, true);
	EXPECT_EQ(-EAGAIN, dev_send(self->fd, msgs, 2, 0));
}

TEST_F(send, waits_in_the_middle_until_a_frame_or_a_signal)
{
	struct i2o_msg msgs[FRAMES + 2] = {};
	struct i2o_batch batch = batch_of(msgs, ARRAY_SIZE(msgs), 0);
	struct task *sender = task_ioctl(self->fd, I2O_IOC_SEND, &batch);

	ASSERT_TRUE(task_sleeps(sender));
	board_take(self->bp);
	ASSERT_TRUE(WAIT_UNTIL(board_frames(self->bp).inbound.posted == FRAMES));
	ASSERT_TRUE(task_sleeps(sender));
	/* A restart would send the first messages again. */
	task_signal(sender, true);
	EXPECT_EQ(FRAMES + 1, task_finish(sender));
}

TEST_F(send, times_out)
{
	struct i2o_msg msgs[FRAMES + 1] = {};
	struct i2o_batch batch = batch_of(msgs, ARRAY_SIZE(msgs), 50);
	uint64_t start;

	EXPECT_EQ(FRAMES, SYS(ioctl(self->fd, I2O_IOC_SEND, &batch)));
	start = now_ms();
	EXPECT_EQ(-ETIMEDOUT, SYS(ioctl(self->fd, I2O_IOC_SEND, &batch)));
	EXPECT_LE(start + 50, now_ms());
	EXPECT_EQ(0, rig_attribute(&self->rig, I2O_A_DEV_TX_WAITING));
}

STEPPED_FIXTURE(recv, FRAMES, O_RDONLY);

TEST_F(recv, takes_what_is_ready_and_describes_it)
{
	static const struct { const char *text; unsigned int class, type, version; } expected[] = {
		{ "", I2O_CLASS_URGENT, 0, 1 },
		{ "a", I2O_CLASS_RELIABLE, 200, 9 },
		{ "bc", I2O_CLASS_NORMAL, 2, 1 },
	};
	struct i2o_msg msgs[4];

	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++) {
		msgs[i] = incoming(8);
		msgs[i].len = 99;
		msgs[i].flags = 0xffff;
		msgs[i].channel = 99;
	}
	board_do(self->bp, "post urgent -");
	board_do(self->bp, "post 200 61 9");
	board_do(self->bp, "post normal 6263");
	ASSERT_TRUE(rig_wait_queued(&self->rig, 3));

	ASSERT_EQ(3, dev_recv(self->fd, msgs, 4, 0));
	for (size_t i = 0; i < ARRAY_SIZE(expected); i++) {
		EXPECT_STREQ(expected[i].text, text_of(&msgs[i]));
		EXPECT_EQ(strlen(expected[i].text), msgs[i].len);
		EXPECT_EQ(expected[i].class, msgs[i].msg_class);
		EXPECT_EQ(expected[i].type, msgs[i].type);
		EXPECT_EQ(expected[i].version, msgs[i].version);
		EXPECT_EQ(8, msgs[i].capacity);
		EXPECT_EQ(1, msgs[i].epoch);
		EXPECT_EQ(0, msgs[i].flags);
		EXPECT_EQ(0, msgs[i].channel);
	}
	EXPECT_EQ(99, msgs[3].len);
}

TEST_F(recv, waits_for_one_message_only)
{
	struct i2o_msg msgs[] = { incoming(8), incoming(8) };
	struct i2o_batch batch = batch_of(msgs, 2, 0);
	struct task *receiver;

	EXPECT_EQ(-EAGAIN, dev_recv(self->fd, msgs, 2, I2O_BATCH_DONTWAIT));
	EXPECT_EQ(-EAGAIN, dev_recv(rig_open(&self->rig, O_RDONLY | O_NONBLOCK), msgs, 2, 0));

	receiver = task_ioctl(self->fd, I2O_IOC_RECV, &batch);
	ASSERT_TRUE(task_sleeps(receiver));
	task_signal(receiver, true);
	ASSERT_TRUE(task_sleeps(receiver));
	board_post_text(self->bp, "reliable", "one");
	EXPECT_EQ(1, task_finish(receiver));
}

TEST_F(recv, times_out)
{
	struct i2o_msg msg = incoming(8);
	struct i2o_batch batch = batch_of(&msg, 1, 50);
	uint64_t start = now_ms();

	EXPECT_EQ(-ETIMEDOUT, SYS(ioctl(self->fd, I2O_IOC_RECV, &batch)));
	EXPECT_LE(start + 50, now_ms());
}

TEST_F(recv, with_a_timeout_is_not_restarted)
{
	struct i2o_msg msg = incoming(8);
	struct i2o_batch batch = batch_of(&msg, 1, UINT32_MAX);
	struct task *receiver = task_ioctl(self->fd, I2O_IOC_RECV, &batch);

	ASSERT_TRUE(task_sleeps(receiver));
	task_signal(receiver, true);
	EXPECT_EQ(-EINTR, task_finish(receiver));
}

TEST_F(recv, tells_the_size_that_it_needs)
{
	struct i2o_msg msgs[] = { incoming(4), incoming(4) };

	rig_queue(&self->rig, "fits");
	rig_queue(&self->rig, "does not");
	EXPECT_EQ(1, dev_recv(self->fd, msgs, 2, 0));
	EXPECT_EQ(-EMSGSIZE, dev_recv(self->fd, msgs, 2, 0));
	EXPECT_EQ(8, msgs[0].len);
	EXPECT_STREQ("does not", dev_read_text(self->fd));
}

TEST_F(recv, truncates_on_request)
{
	struct i2o_msg msgs[] = { incoming(4), incoming(4) };

	rig_queue(&self->rig, "cut short");
	rig_queue(&self->rig, "fits");
	ASSERT_EQ(2, dev_recv(self->fd, msgs, 2, I2O_BATCH_TRUNCATE));
	EXPECT_STREQ("cut ", text_of(&msgs[0]));
	EXPECT_EQ(9, msgs[0].len);
	EXPECT_EQ(I2O_MSG_TRUNCATED, msgs[0].flags);
	EXPECT_EQ(0, msgs[1].flags);
	EXPECT_EQ(0, dev_info(self->fd).rx_queued);
	EXPECT_EQ(1, dev_counter(self->fd, I2O_A_COUNTERS_TRUNCATED));
}

TEST_F(recv, peeks_at_one_message)
{
	struct i2o_msg msgs[] = { incoming(8), incoming(8) }, size_only = {};

	rig_queue(&self->rig, "first");
	rig_queue(&self->rig, "second");
	ASSERT_EQ(1, dev_recv(self->fd, msgs, 2, I2O_BATCH_PEEK));
	EXPECT_STREQ("first", text_of(&msgs[0]));
	ASSERT_EQ(1, dev_recv(self->fd, &size_only, 1, I2O_BATCH_PEEK | I2O_BATCH_TRUNCATE));
	EXPECT_EQ(5, size_only.len);
	EXPECT_STREQ("first", dev_read_text(self->fd));
}

TEST_F(recv, bad_entry_loses_nothing)
{
	struct i2o_msg *read_only = before_hole(getpagesize());
	struct i2o_msg msgs[] = { incoming(8), incoming(8) };

	rig_queue(&self->rig, "first");
	rig_queue(&self->rig, "second");
	msgs[1].data = ptr_to_u64(before_hole(5));
	EXPECT_EQ(1, dev_recv(self->fd, msgs, 2, 0));
	EXPECT_EQ(-EFAULT, dev_recv(self->fd, &msgs[1], 1, 0));

	msgs[0].reserved[4] = 1;
	EXPECT_EQ(-EINVAL, dev_recv(self->fd, msgs, 1, 0));

	*read_only = incoming(8);
	ASSERT_EQ(0, mprotect(read_only, getpagesize(), PROT_READ));
	EXPECT_EQ(-EFAULT, dev_recv(self->fd, read_only, 1, 0));
	EXPECT_STREQ("second", dev_read_text(self->fd));
}

LINK_FIXTURE(echo, "", "rx_queue_kib=2048", O_RDWR);

TEST_F(echo, moves_the_largest_batch)
{
	static struct i2o_msg msgs[1024];
	static char data[1024][4];

	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++) {
		pattern_fill(data[i], 4, i);
		msgs[i] = (struct i2o_msg){ .data = ptr_to_u64(data[i]), .len = 4, .capacity = 4 };
	}
	ASSERT_EQ(1024, dev_send(self->fd, msgs, 1024, 0));
	ASSERT_TRUE(rig_wait_queued(&self->rig, 1024));
	memset(data, 0xff, sizeof(data));
	ASSERT_EQ(1024, dev_recv(self->fd, msgs, 1024, 0));
	for (size_t i = 0; i < ARRAY_SIZE(msgs); i++)
		ASSERT_EQ(i, pattern_sequence(data[i]));
}

TEST_HARNESS_MAIN
