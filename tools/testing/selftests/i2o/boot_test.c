// SPDX-License-Identifier: GPL-2.0
/* Whether a reset was a reboot of the BP. */
#include "lib/services.h"

ECHO_FIXTURE(boot, "");

/* What the ioctl says, once netlink has agreed. */
static struct i2o_boot agreed_boot(const struct rig *rig, int fd)
{
	struct i2o_boot boot = dev_boot(fd);

	if (boot.epoch != rig_attribute(rig, I2O_A_DEV_EPOCH) ||
	    boot.boot_epoch != rig_attribute(rig, I2O_A_DEV_BOOT_EPOCH) ||
	    boot.last_reason != rig_attribute(rig, I2O_A_DEV_LAST_REASON) ||
	    ((int64_t)boot.boot_id ?: -1) != rig_attribute(rig, I2O_A_DEV_BOOT_ID))
		die("netlink and I2O_IOC_GET_BOOT differ");
	return boot;
}

TEST_F(boot, follows_each_restart)
{
	struct i2o_boot before = agreed_boot(&self->rig, self->fd), after;

	EXPECT_EQ(1, before.boot_epoch);
	EXPECT_EQ(I2O_REASON_NONE, before.last_reason);
	EXPECT_EQ(EXTENDED, !!before.boot_id);

	board_do(self->bp, "halt");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	board_do(self->bp, "boot");
	ASSERT_TRUE(watch_recovery(&self->rig, before.epoch));
	after = agreed_boot(&self->rig, self->fd);
	EXPECT_EQ(before.epoch + 1, after.boot_epoch);
	EXPECT_EQ(I2O_REASON_UNIT_OFF, after.last_reason);
	EXPECT_EQ(I2O_REASON_NONE, dev_info(self->fd).reason);
	EXPECT_EQ(EXTENDED, before.boot_id != after.boot_id);

	/* The driver never sees this one with its unit off. */
	before = after;
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, before.epoch));
	after = agreed_boot(&self->rig, self->fd);
	EXPECT_EQ(before.epoch + 1, after.boot_epoch);
	EXPECT_EQ(I2O_REASON_RESTARTED, after.last_reason);
	EXPECT_EQ(EXTENDED, before.boot_id != after.boot_id);
}

TEST_F(boot, outlasts_a_hang_unless_a_restart_ends_that)
{
	struct i2o_boot before = dev_boot(self->fd), after;

	board_do(self->bp, "hang");
	ASSERT_LT(0, call_start(self->fd, "x"));
	reset_as_hung(&self->rig);
	board_do(self->bp, "resume");
	ASSERT_TRUE(watch_recovery(&self->rig, before.epoch));
	after = agreed_boot(&self->rig, self->fd);
	EXPECT_EQ(I2O_REASON_HUNG, after.last_reason);
	EXPECT_EQ(before.boot_epoch, after.boot_epoch);
	EXPECT_EQ(before.boot_id, after.boot_id);

	before = after;
	board_do(self->bp, "hang");
	ASSERT_LT(0, call_start(self->fd, "x"));
	reset_as_hung(&self->rig);
	board_do(self->bp, "restart");
	ASSERT_TRUE(watch_recovery(&self->rig, before.epoch));
	EXPECT_LT(before.epoch, agreed_boot(&self->rig, self->fd).boot_epoch);
}

TEST_F(boot, outlasts_an_absence_only_if_it_has_an_id)
{
	struct i2o_boot before = dev_boot(self->fd), after;

	board_do(self->bp, "vanish");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	board_do(self->bp, "appear");
	ASSERT_TRUE(watch_recovery(&self->rig, before.epoch));
	after = agreed_boot(&self->rig, self->fd);
	EXPECT_EQ(I2O_REASON_NO_RESPONSE, after.last_reason);
	EXPECT_EQ(EXTENDED ? before.boot_epoch : after.epoch, after.boot_epoch);
}

#if EXTENDED
TEST_F(boot, outlasts_a_session_and_has_the_id_that_exec_tells)
{
	struct i2o_boot before = dev_boot(self->fd), after;
	char line[32];
	int exec;

	board_do(self->bp, "leave");
	ASSERT_TRUE(watch_recovery(&self->rig, before.epoch));
	after = agreed_boot(&self->rig, self->fd);
	EXPECT_EQ(I2O_REASON_PROTOCOL, after.last_reason);
	EXPECT_EQ(before.boot_epoch, after.boot_epoch);
	EXPECT_EQ(before.boot_id, after.boot_id);

	ASSERT_TRUE(node_wait(&self->rig, EXEC, "exec"));
	exec = node_open(&self->rig, EXEC, O_RDWR);
	ASSERT_EQ(1, dev_write_text(exec, "?"));
	sprintf(line, "boot-id %u\n", after.boot_id);
	EXPECT_TRUE(!!strstr(dev_read_text(exec), line));
}
#endif

TEST_HARNESS_MAIN
