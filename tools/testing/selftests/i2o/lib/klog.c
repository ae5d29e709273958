// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "klog.h"
#include "util.h"

struct klog klog_mark(void)
{
	int fd = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd < 0 || lseek(fd, 0, SEEK_END) < 0)
		die("/dev/kmsg: %m");
	return (struct klog){ .fd = fd };
}

/* A record is "LEVEL,SEQUENCE,TIME,FLAGS;TEXT\n", and then lines of properties. */
static void append(struct klog *log, const char *record)
{
	const char *line = strchr(record, ';') + 1;
	size_t len = strcspn(line, "\n");

	log->text = realloc(log->text, log->len + len + 2);
	if (!log->text)
		die("out of memory");
	log->len += sprintf(log->text + log->len, "%.*s\n", (int)len, line);
}

const char *klog_text(struct klog *log)
{
	char record[8192];
	long len;

	while ((len = SYS(read(log->fd, record, sizeof(record) - 1))) != -EAGAIN) {
		if (len == -EPIPE)
			die("the kernel's log overflowed");
		if (len < 0)
			die("/dev/kmsg: %m");
		record[len] = '\0';
		append(log, record);
	}
	return log->text ?: "";
}

unsigned int klog_count(struct klog *log, const char *needle)
{
	const char *rest = klog_text(log);
	unsigned int count = 0;

	for (; *rest && (rest = strstr(rest, needle)); rest = strchr(rest, '\n') + 1)
		count++;
	return count;
}

void klog_show(struct klog *log)
{
	for (const char *line = klog_text(log); *line; line = strchr(line, '\n') + 1)
		fprintf(stderr, "# log: %.*s\n", (int)strcspn(line, "\n"), line);
}
