// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "module.h"
#include "netlink.h"
#include "rig.h"

#define MAX_BOARDS 8

static uint64_t all_complaints(void)
{
	struct board board;
	uint64_t sum = 0;

	for (unsigned int i = 0; board_find(&board, i); i++)
		sum += board_stat(&board, "complaints");
	return sum;
}

bool rig_init(struct rig *rig, unsigned int index)
{
	if (geteuid() || !board_find(&rig->board, index))
		return false;
	module_unload();
	rig->complaints = all_complaints();
	return true;
}

uint64_t rig_finish(struct rig *rig)
{
	module_unload();
	return all_complaints() - rig->complaints;
}

void rig_reset(struct rig *rig, const char *options)
{
	module_unload();
	board_do(&rig->board, "reset %s", options);
}

int rig_try_load(struct rig *rig, const char *parameters)
{
	char all[1024];

	snprintf(all, sizeof(all), "devices=%s %s", rig->board.name, parameters);
	return module_load(all);
}

void rig_load(struct rig *rig, const char *parameters)
{
	int err = rig_try_load(rig, parameters);

	if (err)
		die("loading the module with '%s': %s", parameters, strerror(-err));
	rig_attach(rig);
}

void rig_start(struct rig *rig, const char *options, const char *parameters)
{
	rig_reset(rig, options);
	rig_load(rig, parameters);
	if (!rig_wait_state(rig, I2O_STATE_UP))
		die("the link stays down, for reason %u", rig_info(rig).reason);
}

void rig_attach(struct rig *rig)
{
	static struct nl_msg devices[MAX_BOARDS];
	struct nl_sock sock = nl_open();
	struct nl_msg request;
	int count;

	nl_begin(&request, I2O_CMD_DEV_GET);
	count = nl_dump(&sock, &request, devices, MAX_BOARDS);
	close(sock.fd);
	for (int i = 0; i < count && i < MAX_BOARDS; i++) {
		if (!strcmp(nl_data(nl_find(&devices[i], I2O_A_DEV_PCI_NAME)), rig->board.name)) {
			rig->id = nl_get(&devices[i], I2O_A_DEV_ID);
			return;
		}
	}
	die("the driver has no device for %s", rig->board.name);
}

int rig_try_open(const struct rig *rig, int flags)
{
	char path[32];

	snprintf(path, sizeof(path), "/dev/i2o%u", rig->id);
	return SYS(open(path, flags | O_CLOEXEC));
}

int rig_open(const struct rig *rig, int flags)
{
	int fd = rig_try_open(rig, flags);

	if (fd < 0)
		die("/dev/i2o%u: %s", rig->id, strerror(-fd));
	return fd;
}

struct i2o_info rig_info(const struct rig *rig)
{
	int fd = rig_open(rig, O_WRONLY);
	struct i2o_info info = dev_info(fd);

	close(fd);
	return info;
}

uint64_t rig_counter(const struct rig *rig, unsigned int counter)
{
	int fd = rig_open(rig, O_WRONLY);
	uint64_t value = dev_counter(fd, counter);

	close(fd);
	return value;
}

int64_t rig_attribute(const struct rig *rig, uint16_t type)
{
	struct nl_sock sock = nl_open();
	const struct nlattr *attr;
	struct nl_msg reply;

	if (nl_dev_get(&sock, rig->id, &reply))
		die("dev-get of %u: %s", rig->id, sock.error);
	close(sock.fd);
	attr = nl_find(&reply, type);
	return attr && !nl_len(attr) ? 1 : nl_value(attr);
}

bool rig_wait_state(const struct rig *rig, enum i2o_state state)
{
	return WAIT_UNTIL(rig_info(rig).state == state);
}

bool rig_wait_queued(const struct rig *rig, unsigned int count)
{
	return WAIT_UNTIL(rig_info(rig).rx_queued == count);
}

unsigned int rig_fill(const struct rig *rig)
{
	int fd = rig_open(rig, O_WRONLY | O_NONBLOCK);
	unsigned int count = 0;
	long result;

	while ((result = dev_write_text(fd, "fill")) > 0)
		count++;
	if (result != -EAGAIN)
		die("filling the link: %s", strerror(-result));
	close(fd);
	return count;
}
