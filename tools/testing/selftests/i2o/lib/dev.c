// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "dev.h"

/* More than any frame_size allows. */
#define BUFFER_SIZE 32768

struct i2o_info dev_info(int fd)
{
	struct i2o_info info;

	if (ioctl(fd, I2O_IOC_GET_INFO, &info))
		die("I2O_IOC_GET_INFO: %m");
	return info;
}

uint64_t dev_counter(int fd, unsigned int counter)
{
	uint64_t values[I2O_A_COUNTERS_MAX];
	struct i2o_counters request = { .values = ptr_to_u64(values), .count = I2O_A_COUNTERS_MAX };

	if (ioctl(fd, I2O_IOC_GET_COUNTERS, &request) < (int)counter)
		die("I2O_IOC_GET_COUNTERS: %m");
	return values[counter - 1];
}

int dev_set_class(int fd, uint32_t class)
{
	return SYS(ioctl(fd, I2O_IOC_SET_CLASS, &class));
}

int dev_claim(int fd, uint32_t claim)
{
	return SYS(ioctl(fd, I2O_IOC_CLAIM, &claim));
}

int dev_bind(int fd, uint32_t channel)
{
	return SYS(ioctl(fd, I2O_IOC_BIND, &channel));
}

struct i2o_channel dev_channel(int fd)
{
	struct i2o_channel channel;

	if (ioctl(fd, I2O_IOC_GET_CHANNEL, &channel))
		die("I2O_IOC_GET_CHANNEL: %m");
	return channel;
}

int dev_sync(int fd, uint32_t timeout_ms)
{
	return SYS(ioctl(fd, I2O_IOC_SYNC, &timeout_ms));
}

int dev_next_size(int fd)
{
	int size;

	return SYS(ioctl(fd, FIONREAD, &size)) ?: size;
}

void dev_set_nonblocking(int fd, bool nonblocking)
{
	if (fcntl(fd, F_SETFL, nonblocking ? O_NONBLOCK : 0))
		die("F_SETFL: %m");
}

int dev_poll(int fd)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN | POLLOUT };

	if (poll(&entry, 1, 0) < 0)
		die("poll: %m");
	return entry.revents;
}

static int move_batch(int fd, unsigned long request, struct i2o_msg *msgs, uint32_t count,
		      uint32_t flags)
{
	struct i2o_batch batch = { .msgs = ptr_to_u64(msgs), .count = count, .flags = flags };

	return SYS(ioctl(fd, request, &batch));
}

int dev_send(int fd, struct i2o_msg *msgs, uint32_t count, uint32_t flags)
{
	return move_batch(fd, I2O_IOC_SEND, msgs, count, flags);
}

int dev_recv(int fd, struct i2o_msg *msgs, uint32_t count, uint32_t flags)
{
	return move_batch(fd, I2O_IOC_RECV, msgs, count, flags);
}

long dev_write_text(int fd, const char *text)
{
	return SYS(write(fd, text, strlen(text)));
}

const char *dev_read_text(int fd)
{
	static __thread char text[MAX_MESSAGE + 1];
	long len = read(fd, text, MAX_MESSAGE);

	if (len < 0)
		return strerrorname_np(errno);
	text[len] = '\0';
	return text;
}

long dev_write_pattern(int fd, size_t len, uint32_t sequence)
{
	char room[BUFFER_SIZE], *data = len > sizeof(room) ? allocate(len) : room;
	long result;

	pattern_fill(data, len, sequence);
	result = SYS(write(fd, data, len));
	if (data != room)
		free(data);
	return result;
}

static long read_pattern(int fd, void *data, size_t size, uint32_t sequence)
{
	long len = SYS(read(fd, data, size));

	return len < 0 || pattern_matches(data, len, sequence) ? len : -EBADMSG;
}

long dev_read_pattern(int fd, uint32_t sequence)
{
	char data[BUFFER_SIZE];

	return read_pattern(fd, data, sizeof(data), sequence);
}

long dev_read_long_pattern(int fd, uint32_t sequence)
{
	void *data = allocate(MAX_LONG_MESSAGE);
	long len = read_pattern(fd, data, MAX_LONG_MESSAGE, sequence);

	free(data);
	return len;
}
