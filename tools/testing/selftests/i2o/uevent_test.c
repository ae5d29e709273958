// SPDX-License-Identifier: GPL-2.0
/* The uevents of a link and of its nodes, and the files in sysfs that udev then reads. */
#include <sys/socket.h>

#include "lib/services.h"

#define KERNEL_GROUP 1

static int listen_to_uevents(void)
{
	const struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_GROUP };
	const struct timeval deadline = { DEADLINE_MS / 1000 };
	int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);

	if (bind(fd, (const struct sockaddr *)&address, sizeof(address)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &deadline, sizeof(deadline)))
		die("listening to uevents: %m");
	return fd;
}

static bool has_all(const char *event, size_t len, const char * const *variables)
{
	for (; *variables; variables++) {
		const char *at = event;

		while (at < event + len && strcmp(at, *variables))
			at += strlen(at) + 1;
		if (at >= event + len)
			return false;
	}
	return true;
}

/* Waits for an event with all of these variables, and passes over the others. */
static bool wait_for_uevent(int fd, const char * const *variables)
{
	char event[4096];
	long len;

	while ((len = recv(fd, event, sizeof(event) - 1, 0)) > 0) {
		event[len] = '\0';
		if (has_all(event, len, variables))
			return true;
	}
	return false;
}

#define CHANGES(fd, name, ...) wait_for_uevent(fd,				\
	(const char * const []){ "ACTION=change", "DEVNAME=" name, __VA_ARGS__, NULL })

static const char *state_in_sysfs(void)
{
	static char text[32];

	return read_text(text, sizeof(text), "/sys/class/misc/i2o0/state") < 0 ? "" : text;
}

ECHO_FIXTURE(uevent, "");

TEST_F(uevent, tells_of_each_change_of_the_link)
{
	int fd = listen_to_uevents();

	EXPECT_STREQ("up\n", state_in_sysfs());
	board_do(self->bp, "halt");
	ASSERT_TRUE(CHANGES(fd, "i2o0", "I2O_STATE=down", "I2O_REASON=unit-off", "I2O_EPOCH=2"));
	EXPECT_STREQ("down\n", state_in_sysfs());
	board_do(self->bp, "boot");
	ASSERT_TRUE(CHANGES(fd, "i2o0", "I2O_STATE=up", "I2O_REASON=none", "I2O_EPOCH=2"));
	EXPECT_STREQ("up\n", state_in_sysfs());

	board_do(self->bp, "hang");
	ASSERT_LT(0, call_start(self->fd, "x"));
	ASSERT_TRUE(CHANGES(fd, "i2o0", "I2O_STATE=stalled", "I2O_EPOCH=2"));
	EXPECT_STREQ("stalled\n", state_in_sysfs());
	reset_as_hung(&self->rig);
	EXPECT_TRUE(CHANGES(fd, "i2o0", "I2O_STATE=down", "I2O_REASON=hung", "I2O_EPOCH=3"));
}

TEST_F(uevent, tells_whether_a_service_is_present)
{
	int fd = listen_to_uevents();

	board_do(self->bp, "halt");
	ASSERT_TRUE(CHANGES(fd, "i2o0c2", "I2O_SERVICE=echo", "I2O_PRESENT=0"));
	EXPECT_STREQ("0", node_attribute(&self->rig, ECHO, "present"));
	board_do(self->bp, "boot");
	ASSERT_TRUE(CHANGES(fd, "i2o0c2", "I2O_SERVICE=echo", "I2O_PRESENT=1"));
	EXPECT_STREQ("1", node_attribute(&self->rig, ECHO, "present"));
}

TEST_HARNESS_MAIN
