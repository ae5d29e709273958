// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "snare.h"

bool snare_is_possible(void)
{
	return !access("/proc/sys/vm/unprivileged_userfaultfd", F_OK);
}

void snare_set(struct snare *snare, size_t len)
{
	struct uffdio_register area = { .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { .api = UFFD_API };

	snare->fd = syscall(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK);
	snare->len = roundup(len, getpagesize());
	snare->data = mmap(NULL, snare->len, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			   -1, 0);
	area.range = (struct uffdio_range){ ptr_to_u64(snare->data), snare->len };
	if (snare->fd < 0 || snare->data == MAP_FAILED || ioctl(snare->fd, UFFDIO_API, &api) ||
	    ioctl(snare->fd, UFFDIO_REGISTER, &area))
		die("userfaultfd: %m");
}

bool snare_has_caught(const struct snare *snare)
{
	struct pollfd entry = { .fd = snare->fd, .events = POLLIN };

	return poll(&entry, 1, DEADLINE_MS) == 1 && entry.revents == POLLIN;
}

void snare_release(struct snare *snare)
{
	close(snare->fd);
}

void snare_fail(struct snare *snare)
{
	if (mprotect(snare->data, snare->len, PROT_NONE))
		die("mprotect: %m");
	snare_release(snare);
}
