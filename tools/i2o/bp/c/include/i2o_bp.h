/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The bridge processor's end of a GT-64120 I2O link, classic and extended.
 * See Documentation/i2o/bp-library.rst.
 *
 * No function waits or allocates. i2o_bp_interrupt() may pre-empt any other;
 * the rest belong to one task or under one lock, and no callback may call them.
 * Pointers must be valid, and only those that say so may be NULL.
 */
#ifndef I2O_BP_H
#define I2O_BP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define I2O_BP_MAX_CHANNELS	256
#define I2O_BP_MAX_MESSAGE	1048576
#define I2O_BP_MAX_NAME		31
#define I2O_BP_MAX_CALLS	256

/* A function that fails has changed nothing but a counter. */
enum i2o_bp_status {
	I2O_BP_OK = 0,
	I2O_BP_INVALID = -1,		/* a wrong argument, or out of turn */
	I2O_BP_TOO_LONG = -2,		/* for the agent or for the outbox */
	/* These can pass. Try again once i2o_bp_poll() has returned 1. */
	I2O_BP_NO_FRAME = -3,
	I2O_BP_NO_CREDIT = -4,
	I2O_BP_CLOSED = -5,		/* the agent's end of the channel */
	I2O_BP_NEGOTIATING = -6,
	I2O_BP_NO_MESSAGE = -7,
	I2O_BP_NO_SERVICE = -8,		/* in the agent's directory */
	I2O_BP_TOO_MANY_CALLS = -9,	/* until a result is finished */
};

enum i2o_bp_class {
	I2O_BP_URGENT = 1,
	I2O_BP_RELIABLE = 2,
	I2O_BP_NORMAL = 3,
};

/*
 * Accesses must take effect in the order of the calls, and past any cache.
 * @reg is an offset from the messaging unit's base, and the chip's registers are
 * little-endian. @offset is from the start of the SDRAM, and a multiple of 4.
 */
struct i2o_bp_hardware {
	void *context;
	uint32_t (*read)(void *context, uint32_t reg);
	void (*write)(void *context, uint32_t reg, uint32_t value);
	void (*load)(void *context, uint32_t offset, void *data, size_t len);
	void (*store)(void *context, uint32_t offset, const void *data, size_t len);
};

enum i2o_bp_event_kind {
	/* A message of @value bytes has arrived, perhaps a request or a reply. */
	I2O_BP_EVENT_MESSAGE = 1,
	/* The agent has opened or closed its end, given credit or confirmed. */
	I2O_BP_EVENT_LANE = 2,
	/* A session has become open. */
	I2O_BP_EVENT_OPENED = 3,
	/* It is ending, and the last @value messages may or may not be taken. */
	I2O_BP_EVENT_UNCONFIRMED = 4,
	/* It has ended. */
	I2O_BP_EVENT_ENDED = 5,
};

/* Fields that its kind has no use for are 0. */
struct i2o_bp_event {
	uint32_t value;
	uint16_t channel;
	uint8_t msg_class;
	uint8_t kind;
};

#define I2O_BP_EXTENDED			0x01	/* offer the extended link */
#define I2O_BP_KEEP_OUTBOUND_MASK	0x02	/* at start-up */
#define I2O_BP_LITTLE_ENTRIES		0x04	/* byte order of queue entries */
#define I2O_BP_LITTLE_HEADERS		0x08	/* and of MsgLen */
#define I2O_BP_LENGTH_EXCLUDES_HEADER	0x10

struct i2o_bp_config {
	uint32_t flags;
	uint32_t queue_offset;		/* a multiple of 1 MiB, but not 0 */
	uint32_t queue_entries;		/* a power of two, 4096 to 65536 */
	uint32_t frame_offset;		/* a multiple of 4; inbound ones first */
	uint32_t frames;		/* each way; less than @queue_entries */
	uint32_t frame_size;		/* 8 to 32767; from 64 if extended */
	uint32_t frame_stride;		/* a multiple of 4 */
	uint32_t entry_base;		/* an entry is this plus an offset */
	uint32_t channels;		/* 1 to I2O_BP_MAX_CHANNELS */
	uint32_t outboxes[3];		/* the longest that each class sends */
	uint8_t types[3];		/* Type of each class, urgent first */
	uint8_t version;
	/* May be NULL. It gets the hardware's context. */
	void (*notify)(void *context, const struct i2o_bp_event *event);
};

struct i2o_bp_message {
	void *data;
	uint32_t len;
	uint16_t channel;
	uint8_t msg_class;
	uint8_t type;
	uint8_t version;
};

struct i2o_bp_causes {
	uint32_t doorbell;		/* the bits that the agent has rung */
	uint32_t has_message1;		/* it has written @message1 */
	uint32_t message1;
};

struct i2o_bp_counters {
	uint64_t allocations;		/* outbound frames used */
	uint64_t no_frame;		/* tries that found none */
	uint64_t received;		/* messages that arrived whole */
	uint64_t posted;		/* messages accepted for sending */
	uint64_t too_long;		/* messages refused or dropped */
	uint64_t no_credit;		/* sends refused */
	uint64_t frames;		/* inbound frames taken */
	uint64_t bad_entries;		/* entries that name no frame */
	uint64_t bad_headers;		/* impossible MsgLen values */
	uint64_t damaged;		/* frames with a wrong checksum */
	uint64_t stale;			/* of another epoch, or repeated */
	uint64_t sessions;		/* that became open */
	uint64_t gaps;			/* sessions ended by a missing frame */
	uint64_t violations;		/* by a broken rule */
	uint64_t fallbacks;		/* by a classic agent */
	uint64_t unconfirmed;		/* our messages, as a session ended */
	uint64_t incomplete;		/* the agent's, left in part */
};

struct i2o_bp_service_counters {
	uint64_t late_replies;		/* that no call awaited */
	uint64_t dropped_replies;	/* ours, with nobody left to get them */
	uint64_t unserved;		/* stale, or of the wrong kind */
	uint64_t bad_services;		/* the agent's invalid announcements */
};

enum i2o_bp_kind {
	I2O_BP_MESSAGES = 0,
	I2O_BP_CALLS = 1,
};

struct i2o_bp_service {
	char name[I2O_BP_MAX_NAME + 1];
	uint32_t version;
	uint32_t kind;
};

/* A copy serves for the reply, however much later. Only @data does not last. */
struct i2o_bp_request {
	const void *data;
	uint32_t len;
	uint32_t id;
	uint32_t session;
	uint16_t channel;
	uint8_t msg_class;
};

enum i2o_bp_outcome {
	I2O_BP_REPLIED = 1,
	I2O_BP_TIMED_OUT = 2,
	I2O_BP_CANCELLED = 3,
	/* The session ended before all of the request had left. */
	I2O_BP_NOT_SENT = 4,
	/* It ended after that. */
	I2O_BP_UNKNOWN = 5,
};

/* @len and @status are 0 unless the outcome is I2O_BP_REPLIED. */
struct i2o_bp_result {
	const void *data;
	uint32_t len;
	uint32_t id;
	uint16_t status;
	uint8_t outcome;
};

enum i2o_bp_session {
	I2O_BP_CLASSIC = 0,
	I2O_BP_GREETING = 1,
	I2O_BP_OPEN = 2,
};

struct i2o_bp;

/* What matches the driver's defaults: one channel, messages of one frame. */
void i2o_bp_default_config(struct i2o_bp_config *config);

/* The memory that i2o_bp_init() needs, or 0 if @config is wrong. */
size_t i2o_bp_size(const struct i2o_bp_config *config);

/*
 * Makes an end in @memory, which may have any alignment and is the library's
 * from now on. It copies both structures and does not touch the hardware. Returns
 * NULL if @config is wrong, a hardware callback is NULL, or @size is too small.
 */
struct i2o_bp *i2o_bp_init(void *memory, size_t size, const struct i2o_bp_config *config,
			   const struct i2o_bp_hardware *hardware);

/* The memory for a ring of @window bytes of credit, or one @longest message. */
size_t i2o_bp_ring_size(uint32_t window, uint32_t longest);

/*
 * Gives one class of one channel its ring, for good. Classic messages arrive on
 * channel 0, which needs a ring in each class.
 */
int i2o_bp_attach(struct i2o_bp *bp, uint16_t channel, uint8_t msg_class, void *memory,
		  size_t size, uint32_t longest);

/* Opens the classes that have a ring, for up to @max bytes or what that takes. */
int i2o_bp_open(struct i2o_bp *bp, uint16_t channel, uint32_t max);

/* What is on its way still arrives. */
void i2o_bp_close(struct i2o_bp *bp, uint16_t channel);

/* Lays out the queues and enables the unit, once. */
int i2o_bp_start(struct i2o_bp *bp);

/* The interrupt half. Returns 1 to wake the task. @causes may be NULL. */
int i2o_bp_interrupt(const struct i2o_bp_hardware *hardware, struct i2o_bp_causes *causes);

/*
 * The task half, also due after i2o_bp_free(), _open(), _close(), _probe(),
 * _announce(), _withdraw(), _take(), _finish() and I2O_BP_MORE. If it returns 1,
 * look for messages, retry what was refused, and call it again. At 0 it has
 * unmasked the interrupt, and the task can sleep.
 */
int i2o_bp_poll(struct i2o_bp *bp);

/* Fills in @message but for its data, with the configured type and version. */
int i2o_bp_describe(const struct i2o_bp *bp, struct i2o_bp_message *message, uint16_t channel,
		    uint8_t msg_class, uint32_t len);

/*
 * Points @message->data at room for a message that the agent can take now. Each
 * class has room for one; a later call, or i2o_bp_send(), takes it over.
 */
int i2o_bp_allocate(struct i2o_bp *bp, struct i2o_bp_message *message);

/* The message may wait until the next poll for others to share its frame. */
#define I2O_BP_MORE	0x01

/* Sends what was allocated in the class. After a failure it stays allocated. */
int i2o_bp_post(struct i2o_bp *bp, uint8_t msg_class, uint32_t flags);

/* Allocates, copies and posts. The data may be from _get(), but not _allocate(). */
int i2o_bp_send(struct i2o_bp *bp, const struct i2o_bp_message *message, uint32_t flags);

/*
 * Gives the next message of a class, or with class 0 of the whole channel. Its
 * data is read-only, and lasts until i2o_bp_free(). It never gives a request or
 * a reply, nor what lies behind one.
 */
int i2o_bp_get(const struct i2o_bp *bp, uint16_t channel, uint8_t msg_class,
	       struct i2o_bp_message *message);

/*
 * Drops the oldest message of a class. The next poll confirms it to the agent;
 * to a classic agent, by freeing its frame once all older messages are gone too.
 */
int i2o_bp_free(struct i2o_bp *bp, uint16_t channel, uint8_t msg_class);

/* The longest message that the agent takes there, or a status below 0. */
int32_t i2o_bp_peer_max(const struct i2o_bp *bp, uint16_t channel, uint8_t msg_class);

/* How many messages the agent has yet to confirm there. */
uint32_t i2o_bp_unconfirmed(const struct i2o_bp *bp, uint16_t channel, uint8_t msg_class);

/* Returns an enum i2o_bp_session. */
int i2o_bp_session(const struct i2o_bp *bp);

/* Asks the agent for a frame, which shows whether an earlier one was lost. */
void i2o_bp_probe(struct i2o_bp *bp);

/* Ends the session, if there is one. The agent will begin another. */
void i2o_bp_leave(struct i2o_bp *bp);

void i2o_bp_counters(const struct i2o_bp *bp, struct i2o_bp_counters *counters);

/*
 * Like i2o_bp_size() and i2o_bp_init(), for an end that has services or uses the
 * agent's. It can have @calls of its own at a time, from 0 to I2O_BP_MAX_CALLS.
 */
size_t i2o_bp_size_with_services(const struct i2o_bp_config *config, uint32_t calls);
struct i2o_bp *i2o_bp_init_with_services(void *memory, size_t size,
					 const struct i2o_bp_config *config,
					 const struct i2o_bp_hardware *hardware, uint32_t calls);

/* Returns 1 if the agent of this session knows of services and calls. */
int i2o_bp_has_services(const struct i2o_bp *bp);

/* The first challenge that the library has heard, or 0 before that. */
uint32_t i2o_bp_boot_id(const struct i2o_bp *bp);

/*
 * Offers a service on @channel, in place of any other. The agent hears of it with
 * the next poll, and again in each later session. Open the channel too. @name has
 * 1 to 31 letters, digits, '.', '_' and '-', starts with a letter or a digit, and
 * is not that of another of our services. @kind is an enum i2o_bp_kind.
 */
int i2o_bp_announce(struct i2o_bp *bp, uint16_t channel, const char *name, uint32_t kind,
		    uint32_t version);

/* Takes the service back, if there is one, and drops its waiting requests. */
void i2o_bp_withdraw(struct i2o_bp *bp, uint16_t channel);

/*
 * Gives the next request of a class, or with class 0 of the whole channel. Its
 * data lasts until i2o_bp_take() or the next poll; if it was not taken, ask again.
 */
int i2o_bp_request(const struct i2o_bp *bp, uint16_t channel, uint8_t msg_class,
		   struct i2o_bp_request *request);

/* Drops the request's data, if it is still there. Reply before or after this. */
void i2o_bp_take(struct i2o_bp *bp, const struct i2o_bp_request *request);

/*
 * Answers like i2o_bp_send(), with @status 0 for success. If the request's session
 * has ended, or its last caller has gone, it drops the reply and returns 0.
 */
int i2o_bp_reply(struct i2o_bp *bp, const struct i2o_bp_request *request, uint16_t status,
		 const void *data, uint32_t len, uint32_t flags);

/* Announce the executive service with these, as I2O_BP_CALLS. */
#define I2O_BP_EXEC_NAME	"exec"
#define I2O_BP_EXEC_VERSION	1
/* Its longest reply, for which it needs room in the outbox and on the stack. */
#define I2O_BP_MAX_EXEC_REPLY	1024

/* Answers as that service. @version is up to 128 printable ASCII characters. */
int i2o_bp_reply_exec(struct i2o_bp *bp, const struct i2o_bp_request *request,
		      const char *version, uint32_t flags);

/*
 * Tells the library how long the BP has been up, which ends the calls whose time is
 * over. Returns the milliseconds until the next one's is, or 0 if no call waits.
 */
uint32_t i2o_bp_set_time(struct i2o_bp *bp, uint64_t now_ms);

/* What the agent offers on @channel. Any poll that returns 1 may change that. */
int i2o_bp_peer_service(const struct i2o_bp *bp, uint16_t channel, struct i2o_bp_service *service);

/* The channel of the agent's service with this name, or a status below 0. */
int i2o_bp_find(const struct i2o_bp *bp, const char *name);

/*
 * Sends @message as a request, like i2o_bp_send(), and sets @id, never to 0. The
 * call has @timeout_ms from the latest i2o_bp_set_time(). Its reply comes in the
 * same channel and class, which must be open here. A failure has sent nothing.
 */
int i2o_bp_call(struct i2o_bp *bp, const struct i2o_bp_message *message, uint32_t timeout_ms,
		uint32_t flags, uint32_t *id);

/* Ends a call that has not ended. The service is not told. There is still a result. */
int i2o_bp_cancel(struct i2o_bp *bp, uint32_t id);

/* Gives the call that ended first. It and its data last until i2o_bp_finish(). */
int i2o_bp_result(const struct i2o_bp *bp, struct i2o_bp_result *result);

/* Forgets a call that has ended. */
int i2o_bp_finish(struct i2o_bp *bp, uint32_t id);

void i2o_bp_service_counters(const struct i2o_bp *bp, struct i2o_bp_service_counters *counters);

/*
 * Copies to the agent's memory at a PCI address, with the CPU or a DMA engine. It
 * gets the hardware's context. @address and @len are multiples of 4, and @len is
 * not 0. @data may lie anywhere, and lasts only for the call. Writes must arrive
 * in the order of the calls. Any that are still queued at I2O_BP_EVENT_ENDED must
 * be finished or dropped there.
 */
typedef void (*i2o_bp_push_fn)(void *context, uint32_t address, const void *data, size_t len);

/* Offers to push our frames into the agent's memory, from its next challenge on. */
int i2o_bp_offer_push(struct i2o_bp *bp, i2o_bp_push_fn push);

/* Returns 1 if the agent of this session has accepted that. */
int i2o_bp_is_pushing(const struct i2o_bp *bp);

/* Announce IP and the console with these, as I2O_BP_MESSAGES. */
#define I2O_BP_NET_NAME		"net"
#define I2O_BP_NET_VERSION	1
#define I2O_BP_MAX_PACKET	65535
#define I2O_BP_CONSOLE_NAME	"console"
#define I2O_BP_CONSOLE_VERSION	1

/*
 * Sends an IP packet in the normal class, as with I2O_BP_MORE. One that can never
 * go, as while the agent's interface is down, is dropped, and that returns 0 too.
 * At I2O_BP_NO_FRAME or I2O_BP_NO_CREDIT, keep it until a poll has returned 1.
 */
int i2o_bp_send_packet(struct i2o_bp *bp, uint16_t channel, const void *packet, uint32_t len);

/*
 * Sends as much of the console's output as one reliable message takes, as with
 * I2O_BP_MORE. Returns the number of bytes, or a status as for a packet. While no
 * terminal is open, it drops them all and returns @len.
 */
int32_t i2o_bp_write_console(struct i2o_bp *bp, uint16_t channel, const void *text, uint32_t len);

/* Returns 1 once for each time that a terminal has opened the channel. */
int i2o_bp_console_opened(struct i2o_bp *bp, uint16_t channel);

/*
 * The writer of the log. It shares nothing with struct i2o_bp, so its functions
 * work at any time and in any context, but only one of them at a time.
 */
struct i2o_bp_log {
	uint64_t opaque[16];
};

/* Where the log ends with the driver's defaults: at the end of the I2O area. */
#define I2O_BP_LOG_END	0x06000000

/*
 * Starts a log with @size bytes of text, a power of two from 1 KiB to 256 KiB.
 * With 32 more, they end at the offset @end of the SDRAM, a multiple of 4. If an
 * earlier boot has left a log of that size there, its lines stay. The other
 * functions need a @log for which this has succeeded.
 */
int i2o_bp_log_open(struct i2o_bp_log *log, const struct i2o_bp_hardware *hardware, uint32_t end,
		    uint32_t size);

/* Later lines carry this uptime. Call it a few times a second. */
void i2o_bp_log_set_time(struct i2o_bp_log *log, uint64_t now_ms);

/* Adds a line, with or without its newline. A long text becomes several lines. */
int i2o_bp_log_write(struct i2o_bp_log *log, const char *text, uint32_t len);

#ifdef __cplusplus
}
#endif

#endif /* I2O_BP_H */
