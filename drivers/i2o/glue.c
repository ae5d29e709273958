// SPDX-License-Identifier: GPL-2.0
/*
 * What the kernel offers only as C macros: string parameters, scheduling
 * points, trace events and exports. The other side is in sys/.
 */

#include <linux/export.h>
#include <linux/i2o_agent.h>
#include <linux/moduleparam.h>
#include <linux/module.h>
#include <linux/sched.h>

#include "glue.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

char *i2o_param_devices = "";
module_param_named(devices, i2o_param_devices, charp, 0444);
MODULE_PARM_DESC(devices, "PCI functions to bind, with commas between (default: all)");

char *i2o_param_header_order = "big";
module_param_named(header_order, i2o_param_header_order, charp, 0444);
MODULE_PARM_DESC(header_order, "Byte order of MsgLen, big or little (default: big)");

char *i2o_param_entry_order = "big";
module_param_named(entry_order, i2o_param_entry_order, charp, 0444);
MODULE_PARM_DESC(entry_order, "Byte order of queue entries, big or little (default: big)");

void i2o_cond_resched(void)
{
	cond_resched();
}

bool i2o_need_resched(void)
{
	return need_resched();
}

void i2o_trace_send(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch)
{
	trace_i2o_send(id, channel, class, type, len, epoch);
}

void i2o_trace_receive(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch)
{
	trace_i2o_receive(id, channel, class, type, len, epoch);
}

void i2o_trace_interrupt(u32 id, u32 causes)
{
	trace_i2o_interrupt(id, causes);
}

void i2o_trace_link(u32 id, u32 state, u32 reason, u32 epoch)
{
	trace_i2o_link(id, state, reason, epoch);
}

EXPORT_SYMBOL_GPL(i2o_client_open);
EXPORT_SYMBOL_GPL(i2o_client_open_channel);
EXPORT_SYMBOL_GPL(i2o_client_close);
EXPORT_SYMBOL_GPL(i2o_client_send);
EXPORT_SYMBOL_GPL(i2o_client_sync);
EXPORT_SYMBOL_GPL(i2o_client_channel);
EXPORT_SYMBOL_GPL(i2o_client_info);
