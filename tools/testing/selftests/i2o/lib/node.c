// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "call.h"
#include "node.h"
#include "table.h"

#define ECHO_TYPE 0x42

const char *node_path(const struct rig *rig, unsigned int channel)
{
	static __thread char path[32];

	snprintf(path, sizeof(path), "/dev/i2o%uc%u", rig->id, channel);
	return path;
}

const char *node_attribute(const struct rig *rig, unsigned int channel, const char *name)
{
	static __thread char text[64];
	long len = read_text(text, sizeof(text), "/sys/class/misc/i2o%uc%u/%s", rig->id, channel,
			     name);

	if (len < 0)
		return strerrorname_np(-len);
	*strchrnul(text, '\n') = '\0';
	return text;
}

bool node_exists(const struct rig *rig, unsigned int channel)
{
	return !access(node_path(rig, channel), F_OK);
}

int node_try_open(const struct rig *rig, unsigned int channel, int flags)
{
	return SYS(open(node_path(rig, channel), flags | O_CLOEXEC));
}

int node_open(const struct rig *rig, unsigned int channel, int flags)
{
	int fd = node_try_open(rig, channel, flags);

	if (fd < 0)
		die("%s: %s", node_path(rig, channel), strerror(-fd));
	return fd;
}

bool node_wait(const struct rig *rig, unsigned int channel, const char *name)
{
	return WAIT_UNTIL(!strcmp(node_attribute(rig, channel, "service"), name) &&
			  !strcmp(node_attribute(rig, channel, "present"), "1") &&
			  node_exists(rig, channel));
}

struct i2o_service dev_service(int fd)
{
	struct i2o_service service;

	if (ioctl(fd, I2O_IOC_GET_SERVICE, &service))
		die("I2O_IOC_GET_SERVICE: %m");
	return service;
}

struct i2o_boot dev_boot(int fd)
{
	struct i2o_boot boot;

	if (ioctl(fd, I2O_IOC_GET_BOOT, &boot))
		die("I2O_IOC_GET_BOOT: %m");
	return boot;
}

int nl_service_get(struct nl_sock *sock, uint32_t id, const char *name, struct nl_msg *reply)
{
	struct nl_msg request;

	nl_begin_for(&request, I2O_CMD_SERVICE_GET, id);
	nl_put(&request, I2O_A_SERVICE_NAME, name, strlen(name) + 1);
	return nl_call(sock, &request, reply);
}

void rig_offer_echo(const struct rig *rig)
{
	const struct table table = {
		SERVICES({ ECHO, "echo", I2O_PROVIDER_RULE, I2O_KIND_CALLS, .id_len = ID_ROOM }),
		RULES({ ECHO, .type = ONLY(ECHO_TYPE) }),
	};

	if (!rig->extended)
		rig_set_table(rig, &table);
	if (!node_wait(rig, ECHO, "echo"))
		die("the service echo does not appear");
}
