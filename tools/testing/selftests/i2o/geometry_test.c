// SPDX-License-Identifier: GPL-2.0
/* Other boards than the default one: sizes, layouts, and each unconfirmed fact read otherwise. */
#include "lib/harness.h"

FIXTURE(board) { struct rig rig; };

FIXTURE_VARIANT(board) {
	const char *options;
	const char *parameters;
	unsigned int frames;	/* 3 if not given */
	unsigned int count;	/* of messages; 40 if not given */
};

FIXTURE_VARIANT_ADD(board, one_frame) { "", "", .frames = 1 };
FIXTURE_VARIANT_ADD(board, two_frames) { "", "", .frames = 2 };
FIXTURE_VARIANT_ADD(board, three_frames) { "", "" };
FIXTURE_VARIANT_ADD(board, full_size) { "", "", .frames = 0x1f00 };
FIXTURE_VARIANT_ADD(board, rings_wrap) {
	"--queue-entries 4096", "", .frames = 4095, .count = 4200,
};
FIXTURE_VARIANT_ADD(board, largest_rings) { "--queue-entries 65536", "" };
FIXTURE_VARIANT_ADD(board, smallest_frames) { "--frame-size 8", "frame_size=8" };
FIXTURE_VARIANT_ADD(board, largest_frames) { "--frame-size 32764", "frame_size=32764" };
FIXTURE_VARIANT_ADD(board, frames_barely_aligned) {
	"--frame-offset 0x20004 --frame-stride 2052", "",
};
FIXTURE_VARIANT_ADD(board, frames_before_the_rings) {
	"--queue-offset 0x1f00000 --frame-offset 0", "",
};
FIXTURE_VARIANT_ADD(board, frames_end_with_the_area) { "--frame-offset 0x1ffd000", "" };
FIXTURE_VARIANT_ADD(board, area_behind_the_registers) {
	"--area-offset 0x1000 --area-size 0x200000 --queue-offset 0xff000 --frame-offset 0",
	"area_offset=0x1000 area_size=0x200000",
};
FIXTURE_VARIANT_ADD(board, area_ends_with_the_bar) {
	"--area-offset 0x7f00000 --area-size 0x100000 --frame-offset 0xfd000",
	"area_offset=0x7f00000 area_size=0x100000",
};
FIXTURE_VARIANT_ADD(board, physical_entries) { "--entry-base 0", "" };
FIXTURE_VARIANT_ADD(board, cached_entries) { "--entry-base 0x80000000", "" };
FIXTURE_VARIANT_ADD(board, entries_need_another_mask) {
	"--entry-base 0x18000000", "address_mask=0x7ffffff",
};
FIXTURE_VARIANT_ADD(board, length_excludes_header) {
	"--length-excludes-header", "length_has_header=0",
};
FIXTURE_VARIANT_ADD(board, other_version_and_types) { "--version-byte 7 --types 9,8,7", "" };
FIXTURE_VARIANT_ADD(board, intx_disable) { "--intx-disable", "" };
FIXTURE_VARIANT_ADD(board, hidden_queue_registers) {
	"--hide-queue-registers", "queue_registers=0",
};
FIXTURE_VARIANT_ADD(board, hidden_and_one_frame) {
	"--hide-queue-registers", "queue_registers=0", .frames = 1,
};
FIXTURE_VARIANT_ADD(board, starts_unmasked) { "--startup-keeps-mask --outbound-mask-reset 0", "" };
FIXTURE_VARIANT_ADD(board, starts_masked) { "--startup-keeps-mask --outbound-mask-reset 0xf", "" };
FIXTURE_VARIANT_ADD(board, full_queue_hangs) { "--full-queue hang", "" };
FIXTURE_VARIANT_ADD(board, dead_reads_give_zero) { "--dead-read 0", "" };
FIXTURE_VARIANT_ADD(board, sender_retries_once) { "--retry-once", "rx_queue_kib=32", .frames = 1 };
FIXTURE_VARIANT_ADD(board, reordered_writes) { "--reorder-writes", "read_back=1" };
FIXTURE_VARIANT_ADD(board, slow_bp) { "--delay-us 500", "", .frames = 1 };

FIXTURE_SETUP(board)
{
	RIG_INIT(return, &self->rig);
}

RIG_TEARDOWN(board);

TEST_F(board, echoes_and_keeps_its_frames)
{
	unsigned int frames = variant->frames ?: 3;
	struct board *bp = &self->rig.board;
	char options[256];

	snprintf(options, sizeof(options), "--frames %u %s", frames, variant->options);
	rig_start(&self->rig, options, variant->parameters);
	ASSERT_EQ(0, rig_echo(&self->rig, variant->count ?: 40, rig_info(&self->rig).max_message));

	EXPECT_TRUE(WAIT_UNTIL(board_frames(bp).inbound.free == frames));
	EXPECT_TRUE(WAIT_UNTIL(board_frames(bp).outbound.free == frames));
	EXPECT_EQ(1, rig_info(&self->rig).epoch);
	for (int bad = I2O_A_COUNTERS_BAD_ENTRIES; bad <= I2O_A_COUNTERS_BAD_POINTERS; bad++) {
		EXPECT_EQ(0, rig_counter(&self->rig, bad))
			TH_LOG("counter %d", bad);
	}
}

RIG_FIXTURE(layout);

TEST_F(layout, is_reported)
{
	rig_start(&self->rig, "--area-offset 0x100000 --area-size 0x400000 --frames 3 --queue-offset 0x200000 --queue-entries 16384",
		  "area_offset=0x100000 area_size=0x400000");
	EXPECT_EQ(0x100000, rig_attribute(&self->rig, I2O_A_DEV_AREA_OFFSET));
	EXPECT_EQ(0x400000, rig_attribute(&self->rig, I2O_A_DEV_AREA_SIZE));
	EXPECT_EQ(0x300000, rig_attribute(&self->rig, I2O_A_DEV_QUEUE_OFFSET));
	EXPECT_EQ(16384, rig_attribute(&self->rig, I2O_A_DEV_QUEUE_ENTRIES));
}

TEST_F(layout, length_without_header_is_kept_in_each_direction)
{
	int fd;

	rig_start(&self->rig, "--length-excludes-header --firmware manual",
		  "length_has_header=0 hang_ms=0");
	fd = rig_open(&self->rig, O_RDWR);
	ASSERT_EQ(2, dev_write_text(fd, "to"));
	EXPECT_EQ(2, board_take(&self->rig.board)->len);
	board_post_text(&self->rig.board, "reliable", "fro");
	EXPECT_EQ(3, SYS(read(fd, before_hole(8), 8)));
}

static void check_untouched(struct __test_metadata *_metadata, struct rig *rig, int reason)
{
	int fd = rig_open(rig, O_RDWR | O_NONBLOCK);

	board_post_text(&rig->board, "reliable", "unseen");
	EXPECT_EQ(I2O_STATE_DOWN, dev_info(fd).state);
	EXPECT_EQ(reason, dev_info(fd).reason);
	EXPECT_EQ(-ENETDOWN, dev_write_text(fd, "x"));
	EXPECT_STREQ("EAGAIN", dev_read_text(fd));
	close(fd);
	module_unload();
	EXPECT_EQ(0, board_stat(&rig->board, "reads_inbound_port reads_outbound_port"));
	EXPECT_EQ(0, board_stat(&rig->board, "writes_inbound_port writes_outbound_port"));
}

TEST_F(layout, queues_outside_the_area_keep_the_link_down)
{
	rig_reset(&self->rig, "--area-offset 0x1000000");
	rig_load(&self->rig, "");
	check_untouched(_metadata, &self->rig, I2O_REASON_GEOMETRY);
}

TEST_F(layout, hidden_queue_registers_keep_the_link_down_by_default)
{
	rig_reset(&self->rig, "--hide-queue-registers");
	rig_load(&self->rig, "");
	check_untouched(_metadata, &self->rig, I2O_REASON_UNIT_OFF);
}

TEST_HARNESS_MAIN
