// SPDX-License-Identifier: GPL-2.0
/* CAP_SYS_RAWIO guards what can read or write anywhere in the BP, its code included. */
#include <linux/capability.h>
#include <sys/syscall.h>

#include "lib/harness.h"

#define STAGE_OFFSET 0x6000000
#define STAGE_SIZE 0x2000

static void drop_raw_io(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

	if (syscall(SYS_capget, &header, sets))
		die("capget: %m");
	sets[CAP_TO_INDEX(CAP_SYS_RAWIO)].effective &= ~CAP_TO_MASK(CAP_SYS_RAWIO);
	if (syscall(SYS_capset, &header, sets))
		die("capset: %m");
}

static int64_t setting(struct nl_sock *sock, uint32_t id, uint16_t type)
{
	struct nl_msg reply;

	if (nl_dev_get(sock, id, &reply))
		die("dev-get: %s", sock->error);
	return nl_value(nl_find_nested(nl_find(&reply, I2O_A_DEV_SETTINGS), type));
}

LINK_FIXTURE(without_raw_io, "--stage-offset 0x6000000 --stage-size 0x2000",
	     "stage_offset=0x6000000 stage_size=0x2000 hang_ms=7000 dump_size=4096", O_WRONLY);

TEST_F(without_raw_io, staging_region_can_be_used_but_not_moved)
{
	uint32_t id = self->rig.id;
	struct nl_sock sock;
	struct nl_msg request;
	struct nlattr *nest;

	drop_raw_io();
	sock = nl_open();
	nl_begin_for(&request, I2O_CMD_STAGE_WRITE, id);
	nl_put_u32(&request, I2O_A_STAGE_OFFSET, 0);
	nl_put(&request, I2O_A_STAGE_DATA, "123456789", 9);
	nl_put_u32(&request, I2O_A_STAGE_IMAGE_SIZE, 9);
	EXPECT_EQ(0, nl_call(&sock, &request, NULL));
	EXPECT_STREQ("0xcbf43926", board_do(self->bp, "stage-crc 9"));
	EXPECT_EQ(0, nl_dev_set(&sock, id, I2O_A_SETTINGS_HANG_MS, 8000));

	EXPECT_REFUSED(&sock, -EPERM, nl_dev_set(&sock, id, I2O_A_SETTINGS_STAGE_OFFSET, 4096));
	EXPECT_REFUSED(&sock, -EPERM,
		       nl_dev_set(&sock, id, I2O_A_SETTINGS_STAGE_SIZE, 2 * STAGE_SIZE));

	/* A request that is refused changes nothing. */
	nl_begin_for(&request, I2O_CMD_DEV_SET, id);
	nest = nl_nest_begin(&request, I2O_A_DEV_SETTINGS);
	nl_put_u32(&request, I2O_A_SETTINGS_HANG_MS, 9000);
	nl_put_u32(&request, I2O_A_SETTINGS_STAGE_OFFSET, 8192);
	nl_nest_end(&request, nest);
	EXPECT_REFUSED(&sock, -EPERM, nl_call(&sock, &request, NULL));
	EXPECT_EQ(8000, setting(&sock, id, I2O_A_SETTINGS_HANG_MS));
	EXPECT_EQ(STAGE_OFFSET, setting(&sock, id, I2O_A_SETTINGS_STAGE_OFFSET));
	EXPECT_EQ(STAGE_SIZE, setting(&sock, id, I2O_A_SETTINGS_STAGE_SIZE));
}

TEST_F(without_raw_io, memory_cannot_be_read)
{
	struct nl_sock sock = nl_open();
	struct nl_msg reply;

	ASSERT_EQ(0, nl_memory_read(&sock, self->rig.id, 0, 4, &reply));
	drop_raw_io();
	EXPECT_REFUSED(&sock, -EPERM, nl_memory_read(&sock, self->rig.id, 0, 4, NULL));
}

TEST_HARNESS_MAIN
