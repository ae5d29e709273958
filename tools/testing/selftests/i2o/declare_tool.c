// SPDX-License-Identifier: GPL-2.0
/* declare_tool CHANNEL NAME: makes a call service of the MP's the whole table of /dev/i2o0. */
#include <stdlib.h>

#include "lib/table.h"

int main(int argc, char **argv)
{
	if (argc != 3)
		die("usage: declare_tool CHANNEL NAME");
	rig_set_table(&(struct rig){}, &(struct table){
		SERVICES({ atoi(argv[1]), argv[2], I2O_PROVIDER_MP, I2O_KIND_CALLS }),
	});
	return 0;
}
