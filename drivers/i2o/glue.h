/* SPDX-License-Identifier: GPL-2.0 */
/* What glue.c and glue_dma.c define for sys/. */
#ifndef I2O_GLUE_H
#define I2O_GLUE_H

#include <linux/spinlock_types.h>
#include <linux/types.h>

struct attribute_group;
struct device;
struct dma_chan;
struct file;
struct kiocb;
struct poll_table_struct;
struct sk_buff;

/* As Effort in sys/bytes.rs. */
enum i2o_effort { I2O_EFFORT_FULL, I2O_EFFORT_MODEST, I2O_EFFORT_ATOMIC };

extern char *i2o_param_devices;
extern char *i2o_param_header_order;
extern char *i2o_param_entry_order;

void i2o_cond_resched(void);
bool i2o_need_resched(void);
void i2o_prepare_to_sleep(void);
void i2o_spin_lock_bh(spinlock_t *lock);
void i2o_spin_unlock_bh(spinlock_t *lock);

u8 *i2o_alloc(size_t len, enum i2o_effort effort);
void i2o_pagefault_disable(void);
void i2o_pagefault_enable(void);
bool i2o_fault_in(unsigned long address, size_t len, bool to_write);

extern const struct attribute_group *i2o_link_groups[];
extern const struct attribute_group *i2o_channel_groups[];
/* These two are in sys/exports.rs. */
int i2o_next_device(u32 id);
ssize_t i2o_show_attribute(void *misc, const char *name, char *page);

void i2o_allow_nowait(struct file *file);
bool i2o_is_nowait(const struct kiocb *call);
bool i2o_is_sync(const struct kiocb *call);
__poll_t i2o_requested_events(const struct poll_table_struct *table);
bool i2o_may_reach_hardware(const struct sk_buff *request);

void i2o_notify(u32 id);
void i2o_leave_coredump(struct device *dev, const u8 *data, size_t len);

bool i2o_has_quad_loads(void);
void i2o_read_quads(void *to, const u64 __iomem *from, size_t count);
bool i2o_io_reverses_words(void);

u8 *i2o_dma_alloc(struct device *dev, size_t len, dma_addr_t *address);
void i2o_dma_free(struct device *dev, size_t len, u8 *start, dma_addr_t address);
void i2o_dma_sync(struct device *dev, dma_addr_t address, size_t len, bool for_cpu);

struct dma_chan *i2o_engine_request(void);
struct device *i2o_engine_device(struct dma_chan *chan);
int i2o_engine_map(struct dma_chan *chan, phys_addr_t start, size_t len, dma_addr_t *source);
void i2o_engine_release(struct dma_chan *chan, dma_addr_t source, size_t len);
s32 i2o_engine_start(struct dma_chan *chan, dma_addr_t to, dma_addr_t from, size_t len);
int i2o_engine_poll(struct dma_chan *chan, s32 cookie);
void i2o_engine_abort(struct dma_chan *chan);

void i2o_trace_send(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch);
void i2o_trace_receive(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch);
void i2o_trace_interrupt(u32 id, u32 causes);
void i2o_trace_link(u32 id, u32 state, u32 reason, u32 epoch);

#endif
