/* SPDX-License-Identifier: GPL-2.0 */
/* Loading and binding i2o_agent. */
#ifndef I2O_SELFTESTS_MODULE_H
#define I2O_SELFTESTS_MODULE_H

#include "board.h"

#define MODULE_NAME "i2o_agent"
#define NET_MODULE_NAME "i2o_net"
#define DMA_MODULE_NAME "i2o_gt_dma"

int module_load(const char *parameters);
bool module_is_loaded(void);
/* Fails with -EWOULDBLOCK while a file is open. */
int module_try_unload(void);
/* Unloads it and i2o_net, if they are loaded, and waits for dying processes to let go of it. */
void module_unload(void);

/* The same for another module of ours. */
int module_load_other(const char *name, const char *parameters);
void module_unload_other(const char *name);

int module_bind(const struct board *board);
int module_unbind(const struct board *board);
bool module_is_bound(const struct board *board);

#endif
