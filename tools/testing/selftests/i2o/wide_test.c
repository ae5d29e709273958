// SPDX-License-Identifier: GPL-2.0
/* The CPU reads frames with 64-bit loads where it has them, whatever the bridge does to those. */
#include <sys/utsname.h>

#include "lib/rx_path.h"

/* Every other frame is aligned to only 4 bytes. */
#define BOARD "--firmware manual --frames 4 --frame-stride 2052"

static bool cpu_is_wide(void)
{
	char info[4096];
	struct utsname name;

	if (uname(&name) || read_text(info, sizeof(info), "/proc/cpuinfo") < 0)
		die("cannot tell the processor");
	return strstr(name.machine, "64") || strstr(info, " mips3 ");
}

FAULT_FIXTURE(bridge);

FIXTURE_VARIANT(bridge) { struct mode mode; bool allows_wide; };
FIXTURE_VARIANT_ADD(bridge, straight) { { "", "" }, true };
FIXTURE_VARIANT_ADD(bridge, swapped_halves) { { "--wide-reads swapped", "" }, true };
FIXTURE_VARIANT_ADD(bridge, swapped_halves_and_bytes) {
	{ "--wide-reads swapped --swap-words", "swap_words=1" }, true
};

FIXTURE_VARIANT_ADD(bridge, broken) { { "--wide-reads broken", "" }, false };
/* The driver cannot find the queue by which it checks the order. */
FIXTURE_VARIANT_ADD(bridge, unchecked) {
	{ "--wide-reads swapped --hide-queue-registers", "queue_registers=0" }, false
};

TEST_F(bridge, gives_whole_messages_in_the_fewest_reads)
{
	bool is_wide = variant->allows_wide && cpu_is_wide();
	uint64_t reads;
	int fd;

	if (!can_count_frame_reads(&self->rig))
		SKIP(return, "needs trapped frames");
	fault_start(&self->rig, BOARD, variant->mode);
	EXPECT_EQ(is_wide ? I2O_RX_PATH_WIDE : I2O_RX_PATH_WORDS, rx_path(&self->rig));
	fd = rig_open(&self->rig, O_RDONLY);
	ASSERT_TRUE(receive_sizes(&self->rig, fd, 1, 24, 1));

	board_do(self->bp, "clear-stats");
	ASSERT_TRUE(receive_source(&self->rig, fd, 2, MAX_MESSAGE));
	reads = board_stat(self->bp, "frame_read_accesses");
	TH_LOG("%u reads for a full frame", (unsigned int)reads / 2);
	/* No word is read twice. The header, and one word at most, may be read alone. */
	EXPECT_EQ(2 * 512, board_stat(self->bp, "frame_reads"));
	EXPECT_GE(2 * (is_wide ? 257 : 512), reads);
}

TEST_HARNESS_MAIN
