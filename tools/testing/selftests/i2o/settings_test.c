// SPDX-License-Identifier: GPL-2.0
/* dev-set, and what each setting changes or allows. */
#include "lib/harness.h"

#define STAGE_OFFSET 0x6000000
#define STAGE_SIZE 0x2000
#define STAGE "stage_offset=0x6000000 stage_size=0x2000"
#define BOARD_STAGE "--stage-offset 0x6000000 --stage-size 0x2000"
#define BAR_SIZE 0x8000000

static int64_t setting(struct nl_sock *sock, uint16_t type)
{
	struct nl_msg reply;

	if (nl_dev_get(sock, 0, &reply))
		die("dev-get: %s", sock->error);
	return nl_value(nl_find_nested(nl_find(&reply, I2O_A_DEV_SETTINGS), type));
}

/* Sets the staging region together with hang_ms. */
static int set_stage(struct nl_sock *sock, uint32_t offset, uint32_t size, uint32_t hang_ms)
{
	struct nl_msg request;
	struct nlattr *nest;

	nl_begin_for(&request, I2O_CMD_DEV_SET, 0);
	nest = nl_nest_begin(&request, I2O_A_DEV_SETTINGS);
	nl_put_u32(&request, I2O_A_SETTINGS_HANG_MS, hang_ms);
	nl_put_u32(&request, I2O_A_SETTINGS_STAGE_OFFSET, offset);
	nl_put_u32(&request, I2O_A_SETTINGS_STAGE_SIZE, size);
	nl_nest_end(&request, nest);
	return nl_call(sock, &request, NULL);
}

static const struct {
	uint16_t type;
	uint32_t initial, other, too_much;
	bool has_no_parameter;
} settings[] = {
	{ I2O_A_SETTINGS_ALLOW_DOORBELL, 0, 1, 2 },
	{ I2O_A_SETTINGS_ALLOW_MESSAGE1, 0, 1, 2 },
	{ I2O_A_SETTINGS_INFLIGHT_CAP, 0, 65535, 65536 },
	{ I2O_A_SETTINGS_HANG_MS, 5000, 77000 },
	{ I2O_A_SETTINGS_BUSY_POLL_US, 0, 10000, 10001 },
	{ I2O_A_SETTINGS_STAGE_OFFSET, 0, STAGE_OFFSET },
	{ I2O_A_SETTINGS_STAGE_SIZE, 0, STAGE_SIZE },
	{ I2O_A_SETTINGS_TOLERANCE_MS, 0, 60000, 60001, .has_no_parameter = true },
};

RIG_FIXTURE(dev_set);

TEST_F(dev_set, changes_one_setting_at_a_time)
{
	struct nl_sock sock;

	rig_start(&self->rig, "", "");
	sock = nl_open();
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		if (settings[i].too_much)
			EXPECT_REFUSED(&sock, -EINVAL,
				       nl_dev_set(&sock, 0, settings[i].type, settings[i].too_much));
		EXPECT_EQ(settings[i].initial, setting(&sock, settings[i].type));
		EXPECT_EQ(0, nl_dev_set(&sock, 0, settings[i].type, settings[i].other));
	}
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		EXPECT_EQ(settings[i].other, setting(&sock, settings[i].type));
}

TEST_F(dev_set, parameters_give_each_binding_its_first_values)
{
	struct nl_sock sock;

	rig_start(&self->rig, "", "allow_doorbell=1 allow_message1=1 inflight_cap=65535 "
		  STAGE " hang_ms=77000 busy_poll_us=10000");
	sock = nl_open();
	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_HANG_MS, 0));
	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_TOLERANCE_MS, 100));
	ASSERT_EQ(0, module_unbind(&self->rig.board));
	ASSERT_EQ(0, module_bind(&self->rig.board));
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		EXPECT_EQ(settings[i].has_no_parameter ? settings[i].initial : settings[i].other,
			  setting(&sock, settings[i].type));
}

TEST_F(dev_set, bad_request_changes_nothing)
{
	static const struct { uint32_t offset, size; } regions[] = {
		{ STAGE_OFFSET + 2, 16 },
		{ STAGE_OFFSET, 18 },
		{ 4092, 16 },
		{ 0x4000000 - 4, 8 },
		{ 0x6000000 - 4, 8 },
		{ 0x3000000, 0x4000000 },
		{ BAR_SIZE - 4, 8 },
		{ 0xfffffff0, 0x2000 },
	};
	struct nl_msg request;
	struct nl_sock sock;

	rig_start(&self->rig, "", "");
	sock = nl_open();
	for (size_t i = 0; i < ARRAY_SIZE(regions); i++)
		EXPECT_REFUSED(&sock, -EINVAL,
			       set_stage(&sock, regions[i].offset, regions[i].size, 1234));
	EXPECT_REFUSED(&sock, -EINVAL, nl_dev_set(&sock, 0, I2O_A_SETTINGS_MAX + 1, 0));
	nl_begin_for(&request, I2O_CMD_DEV_SET, 0);
	EXPECT_REFUSED(&sock, -EINVAL, nl_call(&sock, &request, NULL));
	EXPECT_EQ(5000, setting(&sock, I2O_A_SETTINGS_HANG_MS));
	EXPECT_EQ(0, setting(&sock, I2O_A_SETTINGS_STAGE_SIZE));

	EXPECT_EQ(0, set_stage(&sock, 4096, 0x4000000 - 4096, 1234));
	EXPECT_EQ(0, set_stage(&sock, 0x6000000, BAR_SIZE - 0x6000000, 1234));
	EXPECT_EQ(1234, setting(&sock, I2O_A_SETTINGS_HANG_MS));
}

static int ring(struct nl_sock *sock, uint32_t bits)
{
	return nl_call_u32(sock, I2O_CMD_DOORBELL_RING, 0, I2O_A_DEV_DOORBELL, bits);
}

static int write_message1(struct nl_sock *sock, uint32_t value)
{
	return nl_call_u32(sock, I2O_CMD_MESSAGE1_WRITE, 0, I2O_A_DEV_MESSAGE1, value);
}

RIG_FIXTURE(signals);

TEST_F(signals, each_is_refused_until_its_own_setting_allows_it)
{
	struct board *bp = &self->rig.board;
	struct nl_sock sock;

	rig_start(&self->rig, "--handles-doorbell", "");
	sock = nl_open();
	EXPECT_REFUSED(&sock, -EOPNOTSUPP, ring(&sock, 1));
	EXPECT_REFUSED(&sock, -EOPNOTSUPP, write_message1(&sock, 1));
	EXPECT_EQ(0, board_stat(bp, "writes_inbound_doorbell writes_inbound_message1"));

	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_ALLOW_DOORBELL, 1));
	EXPECT_EQ(0, ring(&sock, 0x80000102));
	EXPECT_EQ(0x80000102, board_stat(bp, "doorbell_bits"));
	EXPECT_EQ(-EOPNOTSUPP, write_message1(&sock, 1));

	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_ALLOW_DOORBELL, 0));
	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_ALLOW_MESSAGE1, 1));
	EXPECT_EQ(0, write_message1(&sock, 0x01020304));
	EXPECT_EQ(0x01020304, board_register(bp, REG_INBOUND_MESSAGE1));
	EXPECT_EQ(-EOPNOTSUPP, ring(&sock, 1));
	EXPECT_EQ(1, board_stat(bp, "doorbells"));
	EXPECT_EQ(1, board_stat(bp, "message1s"));
}

TEST_F(signals, need_a_value_and_a_link_that_is_up)
{
	struct nl_msg request;
	struct nl_sock sock;

	rig_reset(&self->rig, "--handles-doorbell --start-off");
	rig_load(&self->rig, "allow_doorbell=1 allow_message1=1");
	sock = nl_open();
	EXPECT_REFUSED(&sock, -ENETDOWN, ring(&sock, 1));
	EXPECT_REFUSED(&sock, -ENETDOWN, write_message1(&sock, 1));
	nl_begin_for(&request, I2O_CMD_DOORBELL_RING, 0);
	EXPECT_REFUSED(&sock, -EINVAL, nl_call(&sock, &request, NULL));
	nl_begin_for(&request, I2O_CMD_MESSAGE1_WRITE, 0);
	EXPECT_REFUSED(&sock, -EINVAL, nl_call(&sock, &request, NULL));
}

static int stage_write(struct nl_sock *sock, uint32_t offset, const void *data, size_t len,
		       uint32_t image_size)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_STAGE_WRITE, 0);
	nl_put_u32(&request, I2O_A_STAGE_OFFSET, offset);
	nl_put(&request, I2O_A_STAGE_DATA, data, len);
	nl_put_u32(&request, I2O_A_STAGE_IMAGE_SIZE, image_size);
	return nl_call(sock, &request, NULL);
}

/* Returns how many bytes it stored at @data. */
static int stage_read(struct nl_sock *sock, uint32_t offset, void *data, uint32_t len)
{
	const struct nlattr *attr;
	struct nl_msg msg;
	int err;

	nl_begin_for(&msg, I2O_CMD_STAGE_READ, 0);
	nl_put_u32(&msg, I2O_A_STAGE_OFFSET, offset);
	nl_put_u32(&msg, I2O_A_STAGE_LEN, len);
	err = nl_call(sock, &msg, &msg);
	if (err)
		return err;
	attr = nl_find(&msg, I2O_A_STAGE_DATA);
	memcpy(data, nl_data(attr), nl_len(attr) < len ? nl_len(attr) : len);
	return nl_len(attr);
}

static uint64_t staged_crc(const struct board *bp, size_t len)
{
	return strtoull(board_do(bp, "stage-crc %zu", len), NULL, 0);
}

LINK_FIXTURE(stage, BOARD_STAGE, STAGE, O_WRONLY);

static void check_byte_order(struct __test_metadata *_metadata, const struct board *bp)
{
	struct nl_sock sock = nl_open();
	char data[10] = "";

	ASSERT_EQ(0, stage_write(&sock, 4, "56789", 5, 9));
	ASSERT_EQ(0, stage_write(&sock, 0, "1234", 4, 9));
	/* The check value of CRC-32. */
	EXPECT_EQ(0xcbf43926, staged_crc(bp, 9));
	ASSERT_EQ(9, stage_read(&sock, 0, data, 9));
	EXPECT_STREQ("123456789", data);
}

TEST_F(stage, bytes_reach_the_bp_in_order)
{
	check_byte_order(_metadata, self->bp);
}

LINK_FIXTURE(swapped_stage, BOARD_STAGE " --swap-words", STAGE " swap_words=1", O_WRONLY);

TEST_F(swapped_stage, bytes_reach_the_bp_in_order)
{
	check_byte_order(_metadata, self->bp);
}

TEST_F(stage, largest_part_is_read_back_from_the_end)
{
	struct nl_sock sock = nl_open();
	char data[4096];

	pattern_fill(data, sizeof(data), 3);
	ASSERT_EQ(0, stage_write(&sock, STAGE_SIZE - sizeof(data), data, sizeof(data), STAGE_SIZE));
	memset(data, 0, sizeof(data));
	ASSERT_EQ(sizeof(data), stage_read(&sock, STAGE_SIZE - sizeof(data), data, sizeof(data)));
	EXPECT_TRUE(pattern_matches(data, sizeof(data), 3));
}

TEST_F(stage, last_word_is_padded_with_zeros)
{
	struct nl_sock sock = nl_open();
	char data[11];

	ASSERT_EQ(0, stage_write(&sock, 0, "xxxxxxxxxxxx", 12, 12));
	ASSERT_EQ(0, stage_write(&sock, 0, "12345", 5, 5));
	ASSERT_EQ(sizeof(data), stage_read(&sock, 0, data, sizeof(data)));
	EXPECT_EQ(0, memcmp("12345\0\0\0xxx", data, sizeof(data)));
}

TEST_F(stage, bad_request_writes_nothing)
{
	uint64_t before = staged_crc(self->bp, STAGE_SIZE);
	struct nl_sock sock = nl_open();
	char data[4100];

	memset(data, 0x5a, sizeof(data));
	EXPECT_REFUSED(&sock, -EFBIG, stage_write(&sock, 0, data, 4, STAGE_SIZE + 1));
	EXPECT_REFUSED(&sock, -EFBIG, stage_write(&sock, STAGE_SIZE - 4, data, 5, STAGE_SIZE));
	EXPECT_REFUSED(&sock, -EFBIG, stage_write(&sock, UINT32_MAX - 3, data, 8, STAGE_SIZE));
	EXPECT_REFUSED(&sock, -EINVAL, stage_write(&sock, 2, data, 4, STAGE_SIZE));
	EXPECT_REFUSED(&sock, -EINVAL, stage_write(&sock, 0, data, 4097, STAGE_SIZE));
	EXPECT_REFUSED(&sock, -EINVAL,
		       nl_call_u32(&sock, I2O_CMD_STAGE_WRITE, 0, I2O_A_STAGE_OFFSET, 0));

	EXPECT_REFUSED(&sock, -EFBIG, stage_read(&sock, STAGE_SIZE - 4, data, 5));
	EXPECT_REFUSED(&sock, -EFBIG, stage_read(&sock, UINT32_MAX - 3, data, 8));
	EXPECT_REFUSED(&sock, -EINVAL, stage_read(&sock, 2, data, 4));
	EXPECT_REFUSED(&sock, -EINVAL, stage_read(&sock, 0, data, 4097));

	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_STAGE_SIZE, 0));
	EXPECT_REFUSED(&sock, -EOPNOTSUPP, stage_write(&sock, 0, data, 4, STAGE_SIZE));
	EXPECT_REFUSED(&sock, -EOPNOTSUPP, stage_read(&sock, 0, data, 4));
	EXPECT_EQ(before, staged_crc(self->bp, STAGE_SIZE));
}

#define CAP 8

LINK_FIXTURE(cap, "--firmware manual --frames 32", "inflight_cap=8 hang_ms=0", O_WRONLY);

TEST_F(cap, holds_back_all_but_urgent_messages)
{
	int normal = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_NORMAL);
	int urgent = rig_open_class(&self->rig, O_WRONLY, I2O_CLASS_URGENT);

	ASSERT_EQ(CAP, rig_fill(&self->rig));
	EXPECT_EQ(-ENOBUFS, dev_write_text(normal, "x"));
	rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "waits");
	EXPECT_EQ(0, dev_poll(normal));
	EXPECT_EQ(POLLOUT, dev_poll(urgent));
	EXPECT_EQ(6, dev_write_text(urgent, "urgent"));
	EXPECT_EQ(CAP + 1, board_frames(self->bp).inbound.posted);
}

TEST_F(cap, refills_as_the_bp_takes_messages)
{
	struct task *sender, *poller;

	rig_fill(&self->rig);
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "waits");
	board_do(self->bp, "take quiet");
	EXPECT_EQ(5, task_finish(sender));

	EXPECT_EQ(0, rig_fill(&self->rig));
	poller = task_poll(self->fd, POLLOUT);
	ASSERT_TRUE(task_sleeps(poller));
	board_do(self->bp, "discard %d", CAP);
	EXPECT_EQ(POLLOUT, task_finish(poller));
	EXPECT_EQ(CAP, rig_fill(&self->rig));
}

TEST_F(cap, can_be_changed_under_a_sleeping_sender)
{
	struct nl_sock sock = nl_open();
	struct task *sender;

	rig_fill(&self->rig);
	sender = rig_sleeping_sender(&self->rig, I2O_CLASS_RELIABLE, "waits");
	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_INFLIGHT_CAP, 0));
	EXPECT_EQ(5, task_finish(sender));

	/* What was sent without a cap counts towards a new one. */
	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_INFLIGHT_CAP, 2 * CAP));
	EXPECT_EQ(CAP - 1, rig_fill(&self->rig));
}

RIG_FIXTURE(limits);

TEST_F(limits, cap_needs_the_queue_registers)
{
	struct nl_sock sock;

	rig_start(&self->rig, "--hide-queue-registers", "queue_registers=0");
	sock = nl_open();
	EXPECT_REFUSED(&sock, -EOPNOTSUPP, nl_dev_set(&sock, 0, I2O_A_SETTINGS_INFLIGHT_CAP, CAP));
	EXPECT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_INFLIGHT_CAP, 0));
}

TEST_F(limits, hang_ms_turns_a_stall_into_a_reset)
{
	struct nl_sock sock;

	rig_start(&self->rig, "--firmware manual --frames 2", "hang_ms=0");
	sock = nl_open();
	rig_fill(&self->rig);
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_STALLED));
	EXPECT_EQ(1, rig_counter(&self->rig, I2O_A_COUNTERS_STALLS));
	EXPECT_EQ(1, rig_info(&self->rig).epoch);

	ASSERT_EQ(0, nl_dev_set(&sock, 0, I2O_A_SETTINGS_HANG_MS, 100));
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	EXPECT_EQ(I2O_REASON_HUNG, rig_info(&self->rig).reason);
}

LINK_FIXTURE(busy_poll, "--frames 4 --delay-us 300", "busy_poll_us=10000", O_RDWR);

TEST_F(busy_poll, messages_still_arrive)
{
	char data[8];
	struct task *reader = task_read(self->fd, data, sizeof(data));

	/* First after the reader has given up polling, and then while it polls. */
	ASSERT_TRUE(task_sleeps(reader));
	board_post_text(self->bp, "reliable", "late");
	EXPECT_EQ(4, task_finish(reader));
	for (int i = 0; i < 20; i++) {
		ASSERT_EQ(8, dev_write_pattern(self->fd, 8, i));
		ASSERT_EQ(8, dev_read_pattern(self->fd, i));
	}
	/* Polling has not left the interrupt masked. */
	rig_queue(&self->rig, "unasked");
}

static uint64_t looks(const struct board *bp)
{
	return board_stat(bp, "reads_outbound_port reads_outbound_cause");
}

TEST_F(busy_poll, signal_still_interrupts)
{
	char data[8];

	rig_settle(&self->rig);
	for (int i = 0; i < 5; i++) {
		uint64_t before = looks(self->bp);
		struct task *reader = task_read(self->fd, data, sizeof(data));

		/* The signal must not come before the call. Only polling makes these reads. */
		ASSERT_TRUE(WAIT_UNTIL(looks(self->bp) > before + 1 ||
				       (task_sleeps(reader) && looks(self->bp) > before)));
		task_signal(reader, false);
		EXPECT_EQ(-EINTR, task_finish(reader));
	}
	rig_queue(&self->rig, "unasked");
}

TEST_HARNESS_MAIN
