// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "module.h"

#define DRIVER_DIR "/sys/bus/pci/drivers/" MODULE_NAME

/* modprobe gives the cause of a failure only in words. */
static int load_installed(const char *name, const char *parameters)
{
	char command[1024], output[1024] = "";
	FILE *pipe;

	snprintf(command, sizeof(command), "LC_ALL=C modprobe %s %s 2>&1", name, parameters);
	pipe = popen(command, "r");
	if (!pipe)
		die("modprobe: %m");
	output[fread(output, 1, sizeof(output) - 1, pipe)] = '\0';
	if (!pclose(pipe))
		return 0;
	return strstr(output, strerror(EINVAL)) ? -EINVAL : -ENOENT;
}

int module_load_other(const char *name, const char *parameters)
{
	char path[PATH_MAX];
	int fd, err;

	snprintf(path, sizeof(path), "/lib/modules/%s.ko", name);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return load_installed(name, parameters);
	err = SYS(syscall(SYS_finit_module, fd, parameters, 0));
	close(fd);
	return err;
}

int module_load(const char *parameters)
{
	return module_load_other(MODULE_NAME, parameters);
}

bool module_is_loaded(void)
{
	return !access("/sys/module/" MODULE_NAME, F_OK);
}

static int try_unload(const char *name)
{
	return SYS(syscall(SYS_delete_module, name, O_NONBLOCK));
}

int module_try_unload(void)
{
	return try_unload(MODULE_NAME);
}

void module_unload_other(const char *name)
{
	int err;

	WAIT_UNTIL((err = try_unload(name)) != -EWOULDBLOCK);
	if (err && err != -ENOENT)
		die("unloading %s: %s", name, strerror(-err));
}

void module_unload(void)
{
	module_unload_other(NET_MODULE_NAME);
	module_unload_other(MODULE_NAME);
}

int module_bind(const struct board *board)
{
	return write_text(board->name, DRIVER_DIR "/bind");
}

int module_unbind(const struct board *board)
{
	return write_text(board->name, DRIVER_DIR "/unbind");
}

bool module_is_bound(const struct board *board)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), DRIVER_DIR "/%s", board->name);
	return !access(path, F_OK);
}
