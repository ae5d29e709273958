/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef GT64120_H
#define GT64120_H

#include "i2o_bp.h"

/* The BP's own GT-64120, and the SDRAM behind it. */
extern const struct i2o_bp_hardware gt64120;

#endif
