// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Sends COUNT numbered messages to a BP that echoes, and checks what comes back.
 * One thread serves both directions, so a full link cannot deadlock it.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/i2o_agent.h>

#define PATIENCE_MS 30000

static unsigned long count, sent, received;

/* Edge-triggered epoll reports a direction again only after EAGAIN. */
static void send_until_full(int fd)
{
	char text[32];

	for (; sent < count; sent++) {
		if (write(fd, text, sprintf(text, "message %lu", sent)) >= 0)
			continue;
		if (errno != EAGAIN)
			err(1, "write");
		return;
	}
}

static void receive_until_empty(int fd, char *buffer, size_t size)
{
	char text[32];
	ssize_t len;

	for (; (len = read(fd, buffer, size)) >= 0; received++) {
		if (len != sprintf(text, "message %lu", received) || memcmp(buffer, text, len))
			errx(1, "%s came back changed", text);
	}
	/* ECONNRESET says that the BP restarted. A real client would start over. */
	if (errno != EAGAIN)
		err(1, "read");
}

int main(int argc, char **argv)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLOUT | EPOLLET };
	struct i2o_info info;
	int fd, epoll, ready;
	char *buffer, *end;

	if (argc == 3)
		count = strtoul(argv[2], &end, 10);
	if (!count || *end)
		errx(2, "usage: epoll_client DEVICE COUNT");

	fd = open(argv[1], O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0 || ioctl(fd, I2O_IOC_GET_INFO, &info))
		err(1, "%s", argv[1]);
	buffer = malloc(info.max_message);
	epoll = epoll_create1(EPOLL_CLOEXEC);
	if (!buffer || epoll < 0 || epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event))
		err(1, "setting up");

	while (received < count) {
		ready = epoll_wait(epoll, &event, 1, PATIENCE_MS);
		if (ready < 0 && errno != EINTR)
			err(1, "epoll_wait");
		if (!ready)
			errx(1, "the BP does not answer");
		send_until_full(fd);
		receive_until_empty(fd, buffer, info.max_message);
	}
	printf("%lu messages came back intact\n", received);
	free(buffer);
	return 0;
}
