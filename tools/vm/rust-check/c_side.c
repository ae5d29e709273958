// SPDX-License-Identifier: GPL-2.0
/* What rust_check_main.rs is checked against. */
#include <linux/jump_label.h>

#include "c_side.h"

DEFINE_STATIC_KEY_FALSE(rust_check_key);

void rust_check_set_key(bool on)
{
	if (on)
		static_branch_enable(&rust_check_key);
	else
		static_branch_disable(&rust_check_key);
}

unsigned int rust_check_read_bitfields(const struct genl_family *family)
{
	return family->netnsok << 1 | family->parallel_ops;
}
