// SPDX-License-Identifier: GPL-2.0
/* The driver leaves the bus-master bit as it would be without the driver. */
#include <linux/pci_regs.h>

#include "lib/harness.h"

/* Changes the low byte of the command register, and returns what it then holds. */
static uint8_t command(const struct board *board, uint8_t set, uint8_t clear)
{
	uint8_t byte;
	char path[128];
	int fd;

	snprintf(path, sizeof(path), PCI_DEVICES "/%s/config", board->name);
	fd = open(path, O_RDWR);
	if (fd < 0 || pread(fd, &byte, 1, PCI_COMMAND) != 1)
		die("%s: %m", path);
	byte = (byte | set) & ~clear;
	if ((set || clear) && pwrite(fd, &byte, 1, PCI_COMMAND) != 1)
		die("%s: %m", path);
	close(fd);
	return byte;
}

static bool is_master(const struct board *board)
{
	return command(board, 0, 0) & PCI_COMMAND_MASTER;
}

FIXTURE(master) {
	struct rig rig;
	struct board *bp;
};

FIXTURE_SETUP(master)
{
	RIG_INIT(return, &self->rig);
	self->bp = &self->rig.board;
	command(self->bp, 0, PCI_COMMAND_MASTER);
	rig_reset(&self->rig, "");
}

FIXTURE_TEARDOWN_PARENT(master)
{
	uint64_t complaints = rig_finish(&self->rig);

	EXPECT_EQ(0, complaints);
	command(&self->rig.board, 0, PCI_COMMAND_MASTER);
}

TEST_F(master, is_set_only_for_msi_and_then_cleared)
{
	rig_load(&self->rig, "");
	EXPECT_EQ(board_has_msi(self->bp), is_master(self->bp));
	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_FALSE(is_master(self->bp));
}

TEST_F(master, that_was_set_before_is_never_cleared)
{
	command(self->bp, PCI_COMMAND_MASTER, 0);
	rig_load(&self->rig, "");
	module_unload();
	/* Nor by a probe that fails. */
	ASSERT_EQ(0, rig_try_load(&self->rig, "area_size=0x4000004"));
	ASSERT_FALSE(module_is_bound(self->bp));
	EXPECT_TRUE(is_master(self->bp));
	EXPECT_EQ(0, board_stat(self->bp, "master_clears"));
}

TEST_F(master, that_was_set_meanwhile_is_never_cleared)
{
	rig_load(&self->rig, "poll_ms=1");
	command(self->bp, PCI_COMMAND_MASTER, 0);
	ASSERT_EQ(0, module_unbind(self->bp));
	EXPECT_TRUE(is_master(self->bp));
	EXPECT_EQ(0, board_stat(self->bp, "master_clears"));
}

TEST_F(master, does_not_keep_the_function_enabled)
{
	char count[16];

	command(self->bp, PCI_COMMAND_MASTER, 0);
	rig_load(&self->rig, "");
	ASSERT_EQ(0, module_unbind(self->bp));
	ASSERT_LT(0, read_text(count, sizeof(count), PCI_DEVICES "/%s/enable", self->bp->name));
	EXPECT_STREQ("0\n", count);

	command(self->bp, 0, PCI_COMMAND_MEMORY);
	ASSERT_EQ(0, module_bind(self->bp));
	EXPECT_EQ(0, rig_echo(&self->rig, 4, 16));
}

TEST_HARNESS_MAIN
