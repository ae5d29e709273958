// SPDX-License-Identifier: GPL-2.0
/* i2octl_drop_tool COMMAND...: runs a command as root, but without CAP_SYS_RAWIO. */
#include <linux/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lib/util.h"

int main(int argc, char **argv)
{
	if (argc < 2)
		die("usage: i2octl_drop_tool COMMAND...");
	if (prctl(PR_CAPBSET_DROP, CAP_SYS_RAWIO))
		die("prctl: %m");
	execvp(argv[1], argv + 1);
	die("%s: %m", argv[1]);
}
