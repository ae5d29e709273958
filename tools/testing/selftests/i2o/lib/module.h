/* SPDX-License-Identifier: GPL-2.0 */
/* Loading and binding i2o_agent. */
#ifndef I2O_SELFTESTS_MODULE_H
#define I2O_SELFTESTS_MODULE_H

#include "board.h"

#define MODULE_NAME "i2o_agent"

int module_load(const char *parameters);
bool module_is_loaded(void);
/* Fails with -EWOULDBLOCK while a file is open. */
int module_try_unload(void);
/* Unloads the module if it is loaded, and waits for dying processes to let go of it. */
void module_unload(void);

int module_bind(const struct board *board);
int module_unbind(const struct board *board);
bool module_is_bound(const struct board *board);

#endif
