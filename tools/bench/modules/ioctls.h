/* SPDX-License-Identifier: GPL-2.0 */
/* What the benchmark's two modules and its guest program agree on. */
#ifndef I2O_BENCH_IOCTLS_H
#define I2O_BENCH_IOCTLS_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* Frames in each direction, and the data that one holds. */
#define BENCH_FRAMES		0x1f00
#define BENCH_MAX_DATA		2044

/* The header's Type. */
enum bench_type {
	BENCH_URGENT,
	BENCH_RELIABLE,
	BENCH_NORMAL,
};

/**
 * struct floor_run - messages for the floor to move in one call
 * @data: address of the bytes that each has, or of room for the last one's
 * @len: the length of each
 * @count: how many
 */
struct floor_run {
	__aligned_u64 data;
	__u32 len;
	__u32 count;
};

/* The argument is an enum bench_type, for the writes of this file. */
#define CLASSIC_SET_TYPE	_IO(0xBB, 0x1d)
#define FLOOR_SEND		_IOW(0xBB, 0x1e, struct floor_run)
#define FLOOR_RECEIVE		_IOW(0xBB, 0x1f, struct floor_run)

#endif
