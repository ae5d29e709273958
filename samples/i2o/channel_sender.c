// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Sends each argument as a message on a channel of an extended link, and ends
 * once the BP has taken them all. After a restart it sends again exactly those
 * that were unconfirmed, so the BP gets each at least once, and in order.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/i2o_agent.h>

/* The class of a new file, as an index of struct i2o_channel. */
#define RELIABLE (I2O_CLASS_RELIABLE - 1)

/* Returns how many messages are confirmed: all, unless the link was reset. */
static int deliver(const char *device, __u32 number, char **messages, int count)
{
	/* A new file numbers its messages from 0. */
	int fd = open(device, O_WRONLY | O_CLOEXEC);
	struct i2o_channel channel;
	int sent;

	if (fd < 0 || ioctl(fd, I2O_IOC_BIND, &number))
		err(1, "%s, channel %u", device, number);

	/* A write waits for the link, for the BP to open the channel, and for credit. */
	for (sent = 0; sent < count; sent++) {
		if (write(fd, messages[sent], strlen(messages[sent])) >= 0)
			continue;
		if (errno != ECONNRESET)
			err(1, "write");
		break;
	}
	if (sent && fsync(fd)) {
		if (errno != ECONNRESET || ioctl(fd, I2O_IOC_GET_CHANNEL, &channel))
			err(1, "fsync");
		sent = channel.lost_first[RELIABLE];
	}
	close(fd);
	return sent;
}

int main(int argc, char **argv)
{
	unsigned long number = 0;
	int count = argc - 3, done = 0;
	char *end = NULL;

	if (count > 0)
		number = strtoul(argv[2], &end, 10);
	if (!end || end == argv[2] || *end || number > 0xffff)
		errx(2, "usage: channel_sender DEVICE CHANNEL MESSAGE...");

	while ((done += deliver(argv[1], number, argv + 3 + done, count - done)) < count)
		warnx("the link was reset; going on from message %d", done + 1);
	printf("the BP has taken all %d messages\n", count);
	return 0;
}
