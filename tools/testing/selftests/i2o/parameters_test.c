// SPDX-License-Identifier: GPL-2.0
/*
 * Bad module parameters, and the effect of good ones. Those that describe the
 * BP's memory are in geometry_test.c, and the settings in settings_test.c.
 */
#include "lib/harness.h"

FIXTURE(bad) { struct rig rig; };

/* The log must name the first parameter of each value. */
FIXTURE_VARIANT(bad) { const char *values[7]; };

FIXTURE_VARIANT_ADD(bad, devices) { {
	"devices=junk", "devices=00:03.0,,00:04.0", "devices=00:20.0", "devices=00:03",
} };
FIXTURE_VARIANT_ADD(bad, header_order) { { "header_order=middle" } };
FIXTURE_VARIANT_ADD(bad, entry_order) { { "entry_order=1" } };
FIXTURE_VARIANT_ADD(bad, swap_words) { { "swap_words=2" } };
FIXTURE_VARIANT_ADD(bad, address_mask) { { "address_mask=0", "address_mask=0x100000000" } };
FIXTURE_VARIANT_ADD(bad, area_offset) { {
	"area_offset=4092", "area_offset=0x4000002", "area_offset=-4",
} };
FIXTURE_VARIANT_ADD(bad, area_size) { { "area_size=0", "area_size=0xfffffffc" } };
FIXTURE_VARIANT_ADD(bad, frame_size) { {
	"frame_size=4", "frame_size=2046", "frame_size=32768", "frame_size=big",
} };
FIXTURE_VARIANT_ADD(bad, length_has_header) { { "length_has_header=2" } };
FIXTURE_VARIANT_ADD(bad, msg_version) { { "msg_version=256" } };
FIXTURE_VARIANT_ADD(bad, types) { {
	"type_urgent=1", "type_reliable=2", "type_normal=0", "type_normal=256",
} };
FIXTURE_VARIANT_ADD(bad, queue_registers) { { "queue_registers=2" } };
FIXTURE_VARIANT_ADD(bad, read_back) { { "read_back=2" } };
FIXTURE_VARIANT_ADD(bad, rx_queue_kib) { { "rx_queue_kib=31", "rx_queue_kib=65537" } };
FIXTURE_VARIANT_ADD(bad, poll_ms) { { "poll_ms=1001" } };
FIXTURE_VARIANT_ADD(bad, irq_limit) { { "irq_limit=99" } };
FIXTURE_VARIANT_ADD(bad, hang_ms) { { "hang_ms=-1" } };
FIXTURE_VARIANT_ADD(bad, inflight_cap) { {
	"inflight_cap=65536", "inflight_cap=1 queue_registers=0",
} };
FIXTURE_VARIANT_ADD(bad, busy_poll_us) { { "busy_poll_us=10001" } };
FIXTURE_VARIANT_ADD(bad, allow) { { "allow_doorbell=2", "allow_message1=2" } };
FIXTURE_VARIANT_ADD(bad, extended) { { "extended=2", "extended=1 frame_size=60" } };
FIXTURE_VARIANT_ADD(bad, extended_memory_kib) { {
	"extended_memory_kib=4095", "extended_memory_kib=1048577",
} };
FIXTURE_VARIANT_ADD(bad, push) { { "push=2 extended=1", "push=1" } };
FIXTURE_VARIANT_ADD(bad, pull) { { "pull=2", "pull=1 queue_registers=0" } };
FIXTURE_VARIANT_ADD(bad, dump_size) { { "dump_size=4098", "dump_size=-4" } };
FIXTURE_VARIANT_ADD(bad, stage) { {
	"stage_offset=0x6000002 stage_size=16",
	"stage_size=18 stage_offset=0x6000000",
	"stage_offset=4092 stage_size=16",
	"stage_offset=0x5fffffc stage_size=16",
	"stage_offset=0xfffffff0 stage_size=32",
} };

FIXTURE_SETUP(bad)
{
	RIG_INIT(return, &self->rig);
	rig_reset(&self->rig, "");
}

RIG_TEARDOWN(bad);

TEST_F(bad, refuses_the_load_and_is_named)
{
	for (const char * const *value = variant->values; *value; value++) {
		char *name = strndup(*value, strcspn(*value, "="));
		struct klog log = klog_mark();

		ASSERT_EQ(-EINVAL, module_load(*value))
			TH_LOG("with %s", *value);
		EXPECT_EQ(1, klog_count(&log, name)) {
			TH_LOG("with %s", *value);
			klog_show(&log);
		}
		free(name);
	}
	EXPECT_FALSE(module_is_loaded());
	EXPECT_EQ(0, board_stat(&self->rig.board, "register_reads register_writes"));
}

RIG_FIXTURE(good);

TEST_F(good, version_and_types_go_into_the_header)
{
	static const unsigned int types[] = {
		[I2O_CLASS_URGENT] = 255, [I2O_CLASS_RELIABLE] = 0, [I2O_CLASS_NORMAL] = 16,
	};
	struct board *bp = &self->rig.board;
	int fd;

	rig_start(&self->rig, "--firmware manual --types 255,0,16",
		  "msg_version=0x80 type_urgent=255 type_reliable=0 type_normal=0x10 hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR);
	for (int class = I2O_CLASS_URGENT; class <= I2O_CLASS_NORMAL; class++) {
		const struct board_message *message;
		struct i2o_msg msg = { .msg_class = class };

		ASSERT_EQ(1, dev_send(fd, &msg, 1, 0));
		message = board_take(bp);
		EXPECT_EQ(types[class], message->type);
		EXPECT_EQ(0x80, message->version);

		msg.msg_class = I2O_CLASS_DEFAULT;
		board_do(bp, "post %u -", types[class]);
		ASSERT_EQ(1, dev_recv(fd, &msg, 1, 0));
		EXPECT_EQ(class, msg.msg_class);
	}
}

TEST_F(good, frame_size_and_rx_queue_kib_set_the_limits)
{
	static const struct {
		const char *board, *module;
		unsigned int max_message, rx_limit;
	} cases[] = {
		{ "--frame-size 260", "frame_size=260 rx_queue_kib=32", 256, 64 },
		{ "--frame-size 32764 --frames 4", "frame_size=32764 rx_queue_kib=32", 32760, 1 },
		{ "--frame-size 32764 --frames 4", "frame_size=32764 rx_queue_kib=65536", 32760,
		  2048 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		int fd;

		rig_start(&self->rig, cases[i].board, cases[i].module);
		fd = rig_open(&self->rig, O_WRONLY);
		EXPECT_EQ(cases[i].max_message, dev_info(fd).max_message);
		EXPECT_EQ(cases[i].rx_limit, dev_info(fd).rx_limit);
		EXPECT_EQ(-EMSGSIZE, dev_write_pattern(fd, cases[i].max_message + 1, 0));
		close(fd);
		EXPECT_EQ(0, rig_echo(&self->rig, 8, 16));
	}
}

TEST_F(good, read_back_defeats_reordered_writes)
{
	rig_start(&self->rig, "--reorder-writes --firmware manual", "read_back=1 hang_ms=0");
	if (!rig_traps_frames(&self->rig))
		SKIP(return, "needs INTx or --trap-frames");
	ASSERT_EQ(9, dev_write_text(rig_open(&self->rig, O_WRONLY), "in memory"));
	EXPECT_STREQ("in memory", board_take(&self->rig.board)->data);
}

TEST_F(good, queue_registers_0_leaves_them_alone)
{
	rig_start(&self->rig, "", "queue_registers=0");
	EXPECT_EQ(0, rig_echo(&self->rig, 8, 16));
	EXPECT_EQ(0, rig_info(&self->rig).features);
	EXPECT_EQ(-1, rig_attribute(&self->rig, I2O_A_DEV_QUEUE_OFFSET));
	EXPECT_EQ(-1, rig_attribute(&self->rig, I2O_A_DEV_QUEUE_ENTRIES));
	EXPECT_EQ(-1, rig_attribute(&self->rig, I2O_A_DEV_TX_BACKLOG));
	EXPECT_EQ(0, board_stat(&self->rig.board, "reads_queue_control reads_queue_base"));
	EXPECT_EQ(0, board_stat(&self->rig.board, "reads_inbound_post_head reads_inbound_post_tail"));
}

TEST_F(good, poll_ms_does_without_the_interrupt)
{
	rig_start(&self->rig, "--frames 3", "poll_ms=1");
	EXPECT_EQ(I2O_FEATURE_POLLED, rig_info(&self->rig).features & I2O_FEATURE_POLLED);
	EXPECT_EQ(1, rig_attribute(&self->rig, I2O_A_DEV_POLLED));
	EXPECT_EQ(0, rig_echo(&self->rig, 40, 16));
	rig_settle(&self->rig);
	board_do(&self->rig.board, "message1 7");
	EXPECT_TRUE(WAIT_UNTIL(rig_attribute(&self->rig, I2O_A_DEV_MESSAGE1) == 7));
	EXPECT_EQ(0, board_stat(&self->rig.board, "interrupts"));
}

TEST_F(good, irq_limit_decides_when_the_line_counts_as_stuck)
{
	char msi[128];

	rig_start(&self->rig, "", "irq_limit=100");
	snprintf(msi, sizeof(msi), PCI_DEVICES "/%s/msi_irqs", self->rig.board.name);
	if (!access(msi, F_OK))
		SKIP(return, "needs INTx");
	board_do(&self->rig.board, "stuck on");
	EXPECT_TRUE(WAIT_UNTIL(rig_counter(&self->rig, I2O_A_COUNTERS_THROTTLES) >= 5));
	board_do(&self->rig.board, "stuck off");
	/* With the default, each pause follows hundreds of interrupts. */
	EXPECT_GE(50 * rig_counter(&self->rig, I2O_A_COUNTERS_THROTTLES),
		  rig_counter(&self->rig, I2O_A_COUNTERS_UNCLAIMED_INTERRUPTS));
}

TEST_HARNESS_MAIN
