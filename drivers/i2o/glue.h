/* SPDX-License-Identifier: GPL-2.0 */
/* What glue.c defines for sys/glue.rs. */
#ifndef I2O_GLUE_H
#define I2O_GLUE_H

#include <linux/types.h>

extern char *i2o_param_devices;
extern char *i2o_param_header_order;
extern char *i2o_param_entry_order;

void i2o_cond_resched(void);
bool i2o_need_resched(void);

void i2o_trace_send(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch);
void i2o_trace_receive(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch);
void i2o_trace_interrupt(u32 id, u32 causes);
void i2o_trace_link(u32 id, u32 state, u32 reason, u32 epoch);

#endif
