// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Sends its argument to the BP as one message, and prints the answer. */
#include <ctype.h>
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/i2o_agent.h>

#define PATIENCE_MS 30000

int main(int argc, char **argv)
{
	struct pollfd link = { .events = POLLIN };
	struct i2o_info info;
	unsigned char *answer;
	ssize_t len;

	if (argc != 2 || !*argv[1])
		errx(2, "usage: ask TEXT");

	link.fd = open("/dev/i2o0", O_RDWR | O_CLOEXEC);
	if (link.fd < 0)
		err(1, "/dev/i2o0");

	/* One write is one message. It waits while the link is full or down. */
	if (write(link.fd, argv[1], strlen(argv[1])) < 0)
		err(1, "write");
	if (poll(&link, 1, PATIENCE_MS) != 1)
		errx(1, "the BP does not answer");

	/* One read is one message too, so the buffer must hold the longest. */
	if (ioctl(link.fd, I2O_IOC_GET_INFO, &info))
		err(1, "I2O_IOC_GET_INFO");
	answer = malloc(info.max_message);
	if (!answer)
		err(1, "malloc");
	len = read(link.fd, answer, info.max_message);
	if (len < 0)
		err(1, "read");

	/* The BP may send any bytes. Keep them from controlling the terminal. */
	for (ssize_t i = 0; i < len; i++)
		printf(isprint(answer[i]) ? "%c" : "\\x%02x", answer[i]);
	putchar('\n');
	free(answer);
	return 0;
}
