// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "module.h"

#define MODULE_FILE "/lib/modules/" MODULE_NAME ".ko"
#define DRIVER_DIR "/sys/bus/pci/drivers/" MODULE_NAME

/* modprobe gives the cause of a failure only in words. */
static int load_installed(const char *parameters)
{
	char command[1024], output[1024] = "";
	FILE *pipe;

	snprintf(command, sizeof(command), "LC_ALL=C modprobe " MODULE_NAME " %s 2>&1", parameters);
	pipe = popen(command, "r");
	if (!pipe)
		die("modprobe: %m");
	output[fread(output, 1, sizeof(output) - 1, pipe)] = '\0';
	if (!pclose(pipe))
		return 0;
	return strstr(output, strerror(EINVAL)) ? -EINVAL : -ENOENT;
}

int module_load(const char *parameters)
{
	int fd = open(MODULE_FILE, O_RDONLY | O_CLOEXEC);
	int err;

	if (fd < 0)
		return load_installed(parameters);
	err = SYS(syscall(SYS_finit_module, fd, parameters, 0));
	close(fd);
	return err;
}

bool module_is_loaded(void)
{
	return !access("/sys/module/" MODULE_NAME, F_OK);
}

int module_try_unload(void)
{
	return SYS(syscall(SYS_delete_module, MODULE_NAME, O_NONBLOCK));
}

void module_unload(void)
{
	int err;

	WAIT_UNTIL((err = module_try_unload()) != -EWOULDBLOCK);
	if (err && err != -ENOENT)
		die("unloading " MODULE_NAME ": %s", strerror(-err));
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
