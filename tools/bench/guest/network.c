// SPDX-License-Identifier: GPL-2.0
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "interface.h"
#include "module.h"
#include "network.h"

#define DISCARD_PORT 9
/* Short, since the clock runs during a flush. */
#define FLUSH_POLL_US 500

void network_start(unsigned int mtu)
{
	int err = module_load_other(NET_MODULE_NAME, "");

	if (err)
		die("loading " NET_MODULE_NAME ": %s", strerror(-err));
	if (!WAIT_UNTIL(!interface_set_mtu(mtu)))
		die(INTERFACE " does not appear, or refuses the MTU");
	interface_set_up(true);
	if (!interface_wait_carrier(true))
		die(INTERFACE " gets no carrier");
}

int network_connect(void)
{
	/* So that nothing of this job is left to disturb the next. */
	const struct linger abrupt = { .l_onoff = 1 };
	int fd = interface_connect(SOCK_STREAM, 0, DISCARD_PORT);

	if (setsockopt(fd, SOL_SOCKET, SO_LINGER, &abrupt, sizeof(abrupt)))
		die("SO_LINGER: %m");
	return fd;
}

void network_flush(int fd)
{
	for (;;) {
		int unacknowledged;

		if (ioctl(fd, SIOCOUTQ, &unacknowledged))
			die("SIOCOUTQ: %m");
		if (!unacknowledged)
			return;
		usleep(FLUSH_POLL_US);
	}
}
