// SPDX-License-Identifier: GPL-2.0
/* A BP whose bridge reverses the bytes of each word of its memory. */
#include "lib/harness.h"

#define BOARD "--swap-words --firmware manual --frames 4 --stage-offset 0x100000 --stage-size 16"
#define PARAMETERS "hang_ms=0 stage_offset=0x100000 stage_size=16"

LINK_FIXTURE(swapped, BOARD, PARAMETERS " swap_words=1", O_RDWR);

TEST_F(swapped, messages_of_every_last_word_arrive)
{
	char data[300];

	ASSERT_EQ(0, dev_set_class(self->fd, I2O_CLASS_NORMAL));
	for (size_t len = 296; len < 300; len++) {
		struct i2o_msg msg = { .data = ptr_to_u64(data), .capacity = sizeof(data) };
		const struct board_message *message;

		ASSERT_EQ(len, dev_write_pattern(self->fd, len, 0x01020304));
		message = board_take(self->bp);
		EXPECT_EQ(len, message->len);
		EXPECT_EQ(2, message->type);
		EXPECT_EQ(1, message->version);
		EXPECT_TRUE(pattern_matches(message->data, len, 0x01020304));

		board_do(self->bp, "source 1 %zu 200", len);
		ASSERT_EQ(1, dev_recv(self->fd, &msg, 1, 0));
		EXPECT_EQ(len, msg.len);
		EXPECT_EQ(200, msg.type);
		EXPECT_TRUE(pattern_matches(data, len, 0));
	}
}

TEST_F(swapped, staged_image_is_right_for_the_bp)
{
	struct nl_sock sock = nl_open();
	struct nl_msg msg;

	nl_begin_for(&msg, I2O_CMD_STAGE_WRITE, self->rig.id);
	nl_put_u32(&msg, I2O_A_STAGE_OFFSET, 0);
	nl_put_u32(&msg, I2O_A_STAGE_IMAGE_SIZE, 9);
	nl_put(&msg, I2O_A_STAGE_DATA, "123456789", 9);
	ASSERT_EQ(0, nl_call(&sock, &msg, NULL));
	/* The check value of CRC-32. */
	EXPECT_STREQ("0xcbf43926", board_do(self->bp, "stage-crc 9"));

	nl_begin_for(&msg, I2O_CMD_STAGE_READ, self->rig.id);
	nl_put_u32(&msg, I2O_A_STAGE_OFFSET, 4);
	nl_put_u32(&msg, I2O_A_STAGE_LEN, 5);
	ASSERT_EQ(0, nl_call(&sock, &msg, &msg));
	EXPECT_TRUE(nl_holds(&msg, I2O_A_STAGE_DATA, "56789"));
}

#if !EXTENDED /* No handshake would get through. */
LINK_FIXTURE(unswapped, BOARD, PARAMETERS, O_RDWR);

TEST_F(unswapped, header_is_garbled)
{
	board_do(self->bp, "post 200 00");
	EXPECT_TRUE(WAIT_UNTIL(dev_counter(self->fd, I2O_A_COUNTERS_BAD_LENGTHS) == 1));
	EXPECT_EQ(0, dev_counter(self->fd, I2O_A_COUNTERS_RECEIVED));
}
#endif

TEST_HARNESS_MAIN
