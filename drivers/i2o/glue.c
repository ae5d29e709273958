// SPDX-License-Identifier: GPL-2.0
/*
 * What the kernel offers only as C macros and inline functions. The other side
 * is in sys/.
 */

#include <linux/devcoredump.h>
#include <linux/device.h>
#include <linux/export.h>
#include <linux/i2o_agent.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/module.h>
#include <linux/netlink.h>
#include <linux/notifier.h>
#include <linux/pagemap.h>
#include <linux/poll.h>
#include <linux/sched.h>
#include <linux/security.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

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

void i2o_prepare_to_sleep(void)
{
	set_current_state(TASK_INTERRUPTIBLE);
}

void i2o_spin_lock_bh(spinlock_t *lock)
{
	spin_lock_bh(lock);
}

void i2o_spin_unlock_bh(spinlock_t *lock)
{
	spin_unlock_bh(lock);
}

u8 *i2o_alloc(size_t len, enum i2o_effort effort)
{
	gfp_t flags = (effort == I2O_EFFORT_ATOMIC ? GFP_ATOMIC : GFP_KERNEL) | __GFP_NOWARN;

	if (effort == I2O_EFFORT_MODEST) {
		/* Whoever came after us would call the OOM killer. */
		if (si_mem_available() < (long)(2 * len / PAGE_SIZE))
			return NULL;
		flags |= __GFP_RETRY_MAYFAIL;
	}
	/* kvmalloc() would round a ring's size up to a power of two. */
	if (len <= PAGE_SIZE || effort == I2O_EFFORT_ATOMIC)
		return kzalloc(len, flags);
	return __vmalloc(len, flags | __GFP_ZERO);
}

void i2o_pagefault_disable(void)
{
	pagefault_disable();
}

void i2o_pagefault_enable(void)
{
	pagefault_enable();
}

bool i2o_fault_in(unsigned long address, size_t len, bool to_write)
{
	const char __user *start = (const char __user *)address;

	if (!access_ok(start, len))
		return false;
	return !(to_write ? fault_in_safe_writeable(start, len) : fault_in_readable(start, len));
}

static ssize_t show_attribute(struct device *dev, struct device_attribute *attr, char *page)
{
	return i2o_show_attribute(dev_get_drvdata(dev), attr->attr.name, page);
}

#define NODE_ATTR(name) (&(struct device_attribute)__ATTR(name, 0444, show_attribute, NULL).attr)

static struct attribute *link_attrs[] = {
	NODE_ATTR(state),
	NULL,
};

static const struct attribute_group link_group = { .attrs = link_attrs };
const struct attribute_group *i2o_link_groups[] = { &link_group, NULL };

static struct attribute *channel_attrs[] = {
	NODE_ATTR(channel),
	NODE_ATTR(service),
	NODE_ATTR(version),
	NODE_ATTR(kind),
	NODE_ATTR(provider),
	NODE_ATTR(present),
	NULL,
};

static const struct attribute_group channel_group = { .attrs = channel_attrs };
const struct attribute_group *i2o_channel_groups[] = { &channel_group, NULL };

void i2o_allow_nowait(struct file *file)
{
	file->f_mode |= FMODE_NOWAIT;
}

bool i2o_is_nowait(const struct kiocb *call)
{
	return call->ki_flags & IOCB_NOWAIT;
}

bool i2o_is_sync(const struct kiocb *call)
{
	return call->ki_flags & IOCB_DSYNC;
}

__poll_t i2o_requested_events(const struct poll_table_struct *table)
{
	return poll_requested_events(table);
}

bool i2o_may_reach_hardware(const struct sk_buff *request)
{
	return netlink_capable(request, CAP_SYS_RAWIO) && !security_locked_down(LOCKDOWN_PCI_ACCESS);
}

static BLOCKING_NOTIFIER_HEAD(notifiers);

int i2o_register_notifier(struct notifier_block *block)
{
	int err = blocking_notifier_chain_register(&notifiers, block);

	if (err)
		return err;
	for (int id = i2o_next_device(0); id >= 0; id = i2o_next_device(id + 1))
		block->notifier_call(block, id, NULL);
	return 0;
}
EXPORT_SYMBOL_GPL(i2o_register_notifier);

void i2o_unregister_notifier(struct notifier_block *block)
{
	blocking_notifier_chain_unregister(&notifiers, block);
}
EXPORT_SYMBOL_GPL(i2o_unregister_notifier);

void i2o_notify(u32 id)
{
	blocking_notifier_call_chain(&notifiers, id, NULL);
}

void i2o_leave_coredump(struct device *dev, const u8 *data, size_t len)
{
	void *copy = __vmalloc(len, GFP_KERNEL | __GFP_NOWARN);

	if (copy)
		dev_coredumpv(dev, memcpy(copy, data, len), len, GFP_KERNEL);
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
EXPORT_SYMBOL_GPL(i2o_client_try_send);
EXPORT_SYMBOL_GPL(i2o_client_on_room);
EXPORT_SYMBOL_GPL(i2o_client_sync);
EXPORT_SYMBOL_GPL(i2o_client_channel);
EXPORT_SYMBOL_GPL(i2o_client_info);
EXPORT_SYMBOL_GPL(i2o_client_boot);
EXPORT_SYMBOL_GPL(i2o_client_call);
EXPORT_SYMBOL_GPL(i2o_client_reply);
EXPORT_SYMBOL_GPL(i2o_service_find);
