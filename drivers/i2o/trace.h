/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM i2o

#if !defined(I2O_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define I2O_TRACE_H

#include <linux/i2o_agent.h>
#include <linux/tracepoint.h>

TRACE_DEFINE_ENUM(I2O_CLASS_URGENT);
TRACE_DEFINE_ENUM(I2O_CLASS_RELIABLE);
TRACE_DEFINE_ENUM(I2O_CLASS_NORMAL);
TRACE_DEFINE_ENUM(I2O_STATE_DOWN);
TRACE_DEFINE_ENUM(I2O_STATE_UP);
TRACE_DEFINE_ENUM(I2O_STATE_STALLED);
TRACE_DEFINE_ENUM(I2O_STATE_GONE);

DECLARE_EVENT_CLASS(i2o_message,
	TP_PROTO(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch),
	TP_ARGS(id, channel, class, type, len, epoch),
	TP_STRUCT__entry(
		__field(u32, id)
		__field(u32, class)
		__field(u32, epoch)
		__field(u32, len)
		__field(u16, channel)
		__field(u8, type)
	),
	TP_fast_assign(
		__entry->id = id;
		__entry->class = class;
		__entry->epoch = epoch;
		__entry->len = len;
		__entry->channel = channel;
		__entry->type = type;
	),
	TP_printk("i2o%u class=%s type=%u len=%u epoch=%u channel=%u", __entry->id,
		  __print_symbolic(__entry->class,
				   { I2O_CLASS_URGENT, "urgent" },
				   { I2O_CLASS_RELIABLE, "reliable" },
				   { I2O_CLASS_NORMAL, "normal" }),
		  __entry->type, __entry->len, __entry->epoch, __entry->channel)
);

DEFINE_EVENT(i2o_message, i2o_send,
	TP_PROTO(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch),
	TP_ARGS(id, channel, class, type, len, epoch)
);

DEFINE_EVENT(i2o_message, i2o_receive,
	TP_PROTO(u32 id, u16 channel, u32 class, u8 type, u32 len, u32 epoch),
	TP_ARGS(id, channel, class, type, len, epoch)
);

TRACE_EVENT(i2o_interrupt,
	TP_PROTO(u32 id, u32 causes),
	TP_ARGS(id, causes),
	TP_STRUCT__entry(
		__field(u32, id)
		__field(u32, causes)
	),
	TP_fast_assign(
		__entry->id = id;
		__entry->causes = causes;
	),
	TP_printk("i2o%u causes=%s", __entry->id,
		  __print_flags(__entry->causes, "|", { 1, "message0" }, { 2, "message1" },
				{ 4, "doorbell" }, { 8, "post" }))
);

TRACE_EVENT(i2o_link,
	TP_PROTO(u32 id, u32 state, u32 reason, u32 epoch),
	TP_ARGS(id, state, reason, epoch),
	TP_STRUCT__entry(
		__field(u32, id)
		__field(u32, state)
		__field(u32, reason)
		__field(u32, epoch)
	),
	TP_fast_assign(
		__entry->id = id;
		__entry->state = state;
		__entry->reason = reason;
		__entry->epoch = epoch;
	),
	TP_printk("i2o%u state=%s reason=%u epoch=%u", __entry->id,
		  __print_symbolic(__entry->state,
				   { I2O_STATE_DOWN, "down" },
				   { I2O_STATE_UP, "up" },
				   { I2O_STATE_STALLED, "stalled" },
				   { I2O_STATE_GONE, "gone" }),
		  __entry->reason, __entry->epoch)
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
