/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RUST_CHECK_C_SIDE_H
#define RUST_CHECK_C_SIDE_H

#include <net/genetlink.h>

void rust_check_set_key(bool on);
unsigned int rust_check_read_bitfields(const struct genl_family *family);

#endif
