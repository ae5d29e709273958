// SPDX-License-Identifier: GPL-2.0
/* Drives the BP-side library through its C interface, with no operating system. */

#include "board.h"
/* Made from wire-format.rst. */
#include "frames.h"
#include "runtime.h"

#define CHALLENGE	0x8badf00d
#define ANNOUNCEMENT	0x49580000
#define RING_BYTES	0x4000

#define SAME(a, b, len)	(__builtin_memcmp(a, b, len) == 0)

static uint8_t memory[0x40000], rings[4][RING_BYTES];
static struct i2o_bp *bp;
static struct i2o_bp_event events[I2O_BP_EVENT_ENDED + 1];

/* Keeps the latest of each kind. */
static void notify(void *context, const struct i2o_bp_event *event)
{
	CHECK(context == board.context);
	events[event->kind] = *event;
}

static struct i2o_bp_config configure(void)
{
	struct i2o_bp_config config;

	i2o_bp_default_config(&config);
	config.queue_offset = QUEUE_BASE;
	config.queue_entries = ENTRIES;
	config.frame_offset = FRAME_BASE;
	config.frames = FRAMES;
	config.channels = I2O_BP_MAX_CHANNELS;
	config.outboxes[1] = 4096;
	config.notify = notify;
	return config;
}

static void boot(const struct i2o_bp_config *config)
{
	size_t size = i2o_bp_size(config);

	board_reset();
	__builtin_memset(events, 0, sizeof(events));
	__builtin_memset(memory, 0xee, sizeof(memory));
	CHECK(size < sizeof(memory) - 1);
	CHECK(!i2o_bp_init(memory, size - 1, config, &board));
	bp = i2o_bp_init(memory + 1, size, config, &board);
	CHECK(bp && memory[0] == 0xee && memory[size + 1] == 0xee);
	for (int c = I2O_BP_URGENT; c <= I2O_BP_NORMAL; c++)
		CHECK(!i2o_bp_attach(bp, 0, c, rings[c], RING_BYTES, 2044));
	CHECK(!i2o_bp_attach(bp, 7, I2O_BP_RELIABLE, rings[0], RING_BYTES, 4096));
	CHECK(!i2o_bp_open(bp, 0, I2O_BP_MAX_MESSAGE) && !i2o_bp_open(bp, 7, 4096));
	CHECK(!i2o_bp_start(bp));
	CHECK(agent_read(QUEUE_CONTROL) == 0x03);
}

static void run_task(void)
{
	while (i2o_bp_poll(bp))
		;
}

/* The task runs only if the interrupt asks for it. */
static void run(void)
{
	if (board_interrupts() && i2o_bp_interrupt(&board, NULL)) {
		CHECK(!board_interrupts());
		run_task();
	}
	CHECK(!board_interrupts());
}

#define POST(frame) (agent_post(frame, sizeof(frame)), run())

static struct i2o_bp_counters counters(void)
{
	struct i2o_bp_counters counters;

	i2o_bp_counters(bp, &counters);
	return counters;
}

static int send(uint16_t channel, uint8_t class, const void *data, uint32_t len, uint32_t flags)
{
	struct i2o_bp_message message;

	CHECK(!i2o_bp_describe(bp, &message, channel, class, len));
	message.data = (void *)data;
	return i2o_bp_send(bp, &message, flags);
}

static int takes(uint16_t channel, const char *text, uint32_t len)
{
	struct i2o_bp_message message;

	return !i2o_bp_get(bp, channel, 0, &message) && message.len == len &&
	       SAME(message.data, text, len) && !i2o_bp_free(bp, channel, message.msg_class);
}

static int receives(const void *bytes, size_t len)
{
	const uint8_t *frame = agent_receive();

	return frame && SAME(frame, bytes, len);
}

static void mistakes_are_refused(void)
{
	struct i2o_bp_config config = configure(), bad[] = { config, config, config, config };
	struct i2o_bp_hardware incomplete = board;
	struct i2o_bp_message message;

	/* What the manual's echo sets aside. */
	i2o_bp_default_config(&bad[0]);
	CHECK(i2o_bp_size(&bad[0]) && i2o_bp_size(&bad[0]) <= 0x4000);

	bad[0].flags = 0x20;
	bad[1].channels = I2O_BP_MAX_CHANNELS + 1;
	bad[2].frame_offset = QUEUE_BASE;
	bad[3].frame_size = 60;
	for (int i = 0; i < 4; i++) {
		CHECK(!i2o_bp_size(&bad[i]));
		CHECK(!i2o_bp_init(memory, sizeof(memory), &bad[i], &board));
	}
	incomplete.store = NULL;
	CHECK(!i2o_bp_init(memory, sizeof(memory), &config, &incomplete));

	boot(&config);
	CHECK(i2o_bp_start(bp) == I2O_BP_INVALID);
	CHECK(i2o_bp_announce(bp, 7, "a", I2O_BP_CALLS, 1) == I2O_BP_INVALID);
	CHECK(i2o_bp_open(bp, 1, 8) == I2O_BP_INVALID);
	CHECK(i2o_bp_attach(bp, 0, I2O_BP_URGENT, rings[1], RING_BYTES, 8) == I2O_BP_INVALID);
	CHECK(i2o_bp_attach(bp, 1, 1, rings[1], i2o_bp_ring_size(0, 8) - 1, 8) == I2O_BP_INVALID);
	CHECK(i2o_bp_describe(bp, &message, 0, 4, 0) == I2O_BP_INVALID);
	CHECK(i2o_bp_post(bp, I2O_BP_NORMAL, 0) == I2O_BP_INVALID);
	CHECK(i2o_bp_get(bp, 0, 0, &message) == I2O_BP_NO_MESSAGE);
	CHECK(i2o_bp_free(bp, 0, I2O_BP_NORMAL) == I2O_BP_NO_MESSAGE);
	CHECK(send(0, I2O_BP_NORMAL, NULL, 1, 0) == I2O_BP_INVALID);
	CHECK(send(0, I2O_BP_NORMAL, "", 0, 2) == I2O_BP_INVALID);
	CHECK(send(0, I2O_BP_RELIABLE, memory, 2045, 0) == I2O_BP_TOO_LONG);
	CHECK(send(7, I2O_BP_RELIABLE, "", 0, 0) == I2O_BP_CLOSED);
	CHECK(!agent_receive());
}

static void it_speaks_classic(void)
{
	static const uint8_t request[] = { 2, 0, 9, 30, 'h', 'i' };
	struct i2o_bp_config config = configure();
	struct i2o_bp_message message;
	struct i2o_bp_causes causes;

	config.flags = I2O_BP_LITTLE_HEADERS | I2O_BP_LENGTH_EXCLUDES_HEADER;
	config.types[2] = 30;
	config.version = 5;
	boot(&config);
	CHECK(!agent_read(OUTBOUND_MESSAGE1) && agent_read(INBOUND_MASK) & 0x02);

	/* Past the end of each queue. */
	for (int i = 0; i <= ENTRIES && !failures; i++) {
		POST(request);
		CHECK(!i2o_bp_get(bp, 0, I2O_BP_NORMAL, &message));
		CHECK(!i2o_bp_send(bp, &message, 0) && takes(0, "hi", 2));
		CHECK(receives(request, sizeof(request)));
		run_task();
	}

	for (int i = 0; i < FRAMES; i++) {
		CHECK(!i2o_bp_describe(bp, &message, 0, I2O_BP_NORMAL, 1));
		CHECK(!i2o_bp_allocate(bp, &message));
		*(char *)message.data = '!';
		CHECK(!i2o_bp_post(bp, I2O_BP_NORMAL, 0));
	}
	CHECK(i2o_bp_allocate(bp, &message) == I2O_BP_NO_FRAME);
	CHECK(receives("\1\0\5\36!", 5));
	agent_write(INBOUND_MESSAGE0, 1);
	agent_write(INBOUND_DOORBELL, 0x30);
	CHECK(i2o_bp_interrupt(&board, &causes) && causes.doorbell == 0x30 && !causes.has_message1);
	CHECK(i2o_bp_poll(bp) && !i2o_bp_allocate(bp, &message));
	CHECK(counters().received == ENTRIES + 1 && counters().no_frame == 1);
}

/* Opens the manual's session, in which the agent takes reliable messages on channel 7. */
static void connect(void)
{
	struct i2o_bp_config config = configure();
	struct i2o_bp_causes causes;

	boot(&config);
	CHECK(agent_read(OUTBOUND_MESSAGE1) == ANNOUNCEMENT && !(agent_read(INBOUND_MASK) & 0x02));
	agent_write(INBOUND_MESSAGE1, CHALLENGE);
	CHECK(i2o_bp_interrupt(&board, &causes) && causes.message1 == CHALLENGE);
	run_task();
	CHECK(agent_read(OUTBOUND_MESSAGE1) == 0x4958f00d);
	CHECK(receives(frame_service_hello, sizeof(frame_service_hello)));
	CHECK(i2o_bp_session(bp) == I2O_BP_GREETING);
	CHECK(send(7, I2O_BP_RELIABLE, "", 0, 0) == I2O_BP_NEGOTIATING);

	POST(frame_offer);
	CHECK(i2o_bp_session(bp) == I2O_BP_OPEN && events[I2O_BP_EVENT_OPENED].kind);
	CHECK(events[I2O_BP_EVENT_LANE].channel == 7);
	CHECK(agent_receive() && !agent_receive());
}

static void it_receives_the_manuals_frames(void)
{
	static const uint32_t closed_and_three_taken[] = {
		0x05020020, 7 << 16, 1 << 16, 0, 0, 72, 3,
	};
	const uint8_t *frame;

	connect();
	POST(frame_packed);
	POST(frame_packed);
	POST(frame_first);
	CHECK(takes(7, "hello", 5) && takes(7, "", 0) && !takes(7, "hello world", 11));
	POST(frame_more);
	CHECK(takes(0, "!", 1) && takes(7, "hello world", 11));
	CHECK(events[I2O_BP_EVENT_MESSAGE].value == 11);
	CHECK(counters().received == 4 && counters().stale == 1);

	/* Behind the report of channel 0. */
	i2o_bp_close(bp, 7);
	run_task();
	frame = agent_receive();
	CHECK(frame && SAME(frame + 52, closed_and_three_taken, sizeof(closed_and_three_taken)));
}

static void it_packs_and_cuts_and_is_confirmed(void)
{
	const uint8_t *frame;

	connect();
	CHECK(i2o_bp_peer_max(bp, 7, I2O_BP_RELIABLE) == I2O_BP_MAX_MESSAGE);
	CHECK(i2o_bp_peer_max(bp, 7, I2O_BP_URGENT) == I2O_BP_CLOSED);
	CHECK(!send(7, I2O_BP_RELIABLE, "hello", 5, I2O_BP_MORE) && !agent_receive());
	CHECK(!send(7, I2O_BP_RELIABLE, NULL, 0, I2O_BP_MORE));
	CHECK(!send(7, I2O_BP_RELIABLE, memory, 2016, 0));

	/* The same two records as in the manual, and then a FIRST and a MORE. */
	frame = agent_receive();
	CHECK(frame && SAME(frame + 16, frame_packed + 4, 24) && frame[40] == 3);
	frame = agent_receive();
	CHECK(frame && frame[16] == 4 && !agent_receive());
	CHECK(i2o_bp_unconfirmed(bp, 7, I2O_BP_RELIABLE) == 3);
	CHECK(send(7, I2O_BP_RELIABLE, memory, 2017, 0) == I2O_BP_NO_CREDIT && agent_receive());

	POST(frame_packed);
	POST(frame_first);
	POST(frame_more);
	POST(frame_confirm);
	CHECK(i2o_bp_unconfirmed(bp, 7, I2O_BP_RELIABLE) == 0 && agent_receive());
	i2o_bp_probe(bp);
	run_task();
	frame = agent_receive();
	CHECK(frame && frame[7] == 3);
}

static void the_end_of_a_session_tells_what_is_in_doubt(void)
{
	const struct i2o_bp_event *doubt = &events[I2O_BP_EVENT_UNCONFIRMED];

	connect();
	CHECK(!send(7, I2O_BP_RELIABLE, "x", 1, 0) && agent_receive());
	POST(frame_packed);
	POST(frame_first);
	i2o_bp_leave(bp);
	CHECK(agent_read(OUTBOUND_MESSAGE1) == ANNOUNCEMENT && events[I2O_BP_EVENT_ENDED].kind);
	CHECK(doubt->channel == 7 && doubt->msg_class == I2O_BP_RELIABLE && doubt->value == 1);
	CHECK(counters().unconfirmed == 1 && counters().incomplete == 1);
	CHECK(i2o_bp_session(bp) == I2O_BP_CLASSIC && takes(7, "hello", 5));
}

/* The same as connect(), with an agent that has services. */
static void connect_with_services(void)
{
	struct i2o_bp_config config = configure();
	size_t size = i2o_bp_size_with_services(&config, 2);

	board_reset();
	CHECK(!i2o_bp_size_with_services(&config, I2O_BP_MAX_CALLS + 1));
	CHECK(!i2o_bp_init_with_services(memory, size - 1, &config, &board, 2));
	bp = i2o_bp_init_with_services(memory, size, &config, &board, 2);
	CHECK(bp && size <= sizeof(memory));
	CHECK(!i2o_bp_attach(bp, 7, I2O_BP_RELIABLE, rings[0], RING_BYTES, 4096));
	CHECK(!i2o_bp_open(bp, 7, 4096) && !i2o_bp_start(bp) && !i2o_bp_boot_id(bp));
	agent_write(INBOUND_MESSAGE1, CHALLENGE);
	run();
	CHECK(receives(frame_service_hello, sizeof(frame_service_hello)));
	POST(frame_service_offer);
	CHECK(i2o_bp_has_services(bp) && i2o_bp_boot_id(bp) == CHALLENGE && agent_receive());
}

static void it_serves_the_manuals_call(void)
{
	static const char text[] = "boot-id 2343432205\nversion 1.0\nuptime-ms 5000000000\n";
	struct i2o_bp_service_counters dropped;
	struct i2o_bp_request request;
	const uint8_t *frame;

	connect_with_services();
	CHECK(i2o_bp_announce(bp, 7, "no/path", I2O_BP_CALLS, 1) == I2O_BP_INVALID);
	CHECK(i2o_bp_announce(bp, 7, NULL, I2O_BP_CALLS, 1) == I2O_BP_INVALID);
	CHECK(i2o_bp_announce(bp, 7, "routes", 2, 1) == I2O_BP_INVALID);
	CHECK(!i2o_bp_announce(bp, 7, "routes", I2O_BP_CALLS, 1));
	CHECK(i2o_bp_announce(bp, 8, "routes", I2O_BP_CALLS, 1) == I2O_BP_INVALID);
	run_task();
	frame = agent_receive();
	CHECK(frame && SAME(frame + 16, frame_service + 7, 20));

	POST(frame_call);
	CHECK(i2o_bp_free(bp, 7, I2O_BP_RELIABLE) == I2O_BP_NO_MESSAGE);
	CHECK(!i2o_bp_request(bp, 7, 0, &request));
	CHECK(request.len == 9 && SAME(request.data, "get ::/96", 9));
	i2o_bp_take(bp, &request);
	CHECK(!i2o_bp_reply(bp, &request, 2, "no", 2, 0));
	frame = agent_receive();
	CHECK(frame && frame[16] == 7 && SAME(frame + 20, frame_call_reply + 5, 12));

	i2o_bp_set_time(bp, 5000000000);
	CHECK(i2o_bp_reply_exec(bp, &request, "1\n", 0) == I2O_BP_INVALID);
	CHECK(!i2o_bp_reply_exec(bp, &request, "1.0", 0));
	frame = agent_receive();
	CHECK(frame && SAME(frame + 32, text, sizeof(text) - 1));

	/* The same challenge again must not revive the request. */
	agent_write(INBOUND_MESSAGE1, 0);
	run();
	agent_write(INBOUND_MESSAGE1, CHALLENGE);
	run();
	POST(frame_service_offer);
	CHECK(i2o_bp_has_services(bp) && agent_receive() && agent_receive());
	CHECK(!i2o_bp_reply(bp, &request, 0, NULL, 0, 0) && !agent_receive());
	i2o_bp_service_counters(bp, &dropped);
	CHECK(dropped.dropped_replies == 1);
}

static int call(uint32_t timeout_ms, uint32_t flags, uint32_t *id)
{
	struct i2o_bp_message message;

	CHECK(!i2o_bp_describe(bp, &message, 7, I2O_BP_RELIABLE, 9));
	message.data = "get ::/96";
	return i2o_bp_call(bp, &message, timeout_ms, flags, id);
}

static int ends(uint32_t id, uint8_t outcome)
{
	struct i2o_bp_result result;

	return !i2o_bp_result(bp, &result) && result.id == id && result.outcome == outcome &&
	       !i2o_bp_finish(bp, id) && i2o_bp_finish(bp, id) == I2O_BP_INVALID;
}

static void each_call_has_one_outcome(void)
{
	struct i2o_bp_service service;
	struct i2o_bp_result result;
	uint32_t first, second;

	connect_with_services();
	CHECK(call(10, 0, &first) == I2O_BP_NO_SERVICE);
	POST(frame_service);
	CHECK(i2o_bp_find(bp, "routes") == 7 && i2o_bp_find(bp, "route") == I2O_BP_NO_SERVICE);
	CHECK(!i2o_bp_peer_service(bp, 7, &service) && SAME(service.name, "routes", 7));
	CHECK(service.kind == I2O_BP_CALLS && service.version == 1);

	/* The second has the ID of the manual's reply. */
	CHECK(!call(10, 0, &first) && !call(20, 0, &second) && second == 0x201);
	CHECK(call(10, 0, &first) == I2O_BP_TOO_MANY_CALLS);
	CHECK(i2o_bp_set_time(bp, 9) == 1 && i2o_bp_result(bp, &result) == I2O_BP_NO_MESSAGE);
	CHECK(i2o_bp_finish(bp, first) == I2O_BP_INVALID);
	CHECK(i2o_bp_set_time(bp, 10) == 10 && i2o_bp_cancel(bp, first) == I2O_BP_INVALID);
	POST(frame_call_reply);
	CHECK(!i2o_bp_set_time(bp, 99) && ends(first, I2O_BP_TIMED_OUT));
	CHECK(!i2o_bp_result(bp, &result) && result.status == 2 && result.len == 13);
	CHECK(SAME(result.data, "no such route", 13) && ends(second, I2O_BP_REPLIED));

	CHECK(!call(10, 0, &first) && !i2o_bp_cancel(bp, first) && ends(first, I2O_BP_CANCELLED));
	CHECK(!call(10, 0, &first) && !call(20, I2O_BP_MORE, &second));
	i2o_bp_leave(bp);
	CHECK(ends(first, I2O_BP_UNKNOWN) && ends(second, I2O_BP_NOT_SENT));
	CHECK(i2o_bp_find(bp, "routes") == I2O_BP_NO_SERVICE);
}

/* The agent's ring: its line of control, and then the frames. */
#define PUSH_ADDRESS	0x01234560
#define PUSH_SIZE	8192
static uint32_t pushed[(32 + PUSH_SIZE) / 4];

static void push(void *context, uint32_t address, const void *data, size_t len)
{
	uint32_t offset = address - PUSH_ADDRESS;

	CHECK(context == board.context && len && !(offset % 4) && !(len % 4));
	CHECK(offset < sizeof(pushed) && len <= sizeof(pushed) - offset);
	__builtin_memcpy(pushed + offset / 4, data, len);
}

/* Fills in the checksum at the end of a frame, and posts it. */
static void seal_and_post(uint32_t *frame, size_t len)
{
	uint32_t crc = ~0;

	for (size_t i = 4; i < len - 4; i++) {
		crc ^= ((uint8_t *)frame)[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
	}
	frame[len / 4 - 1] = ~crc;
	agent_post(frame, len);
	run();
}

static void it_pushes_to_an_agent_that_gives_a_ring(void)
{
	/* A HELLO with the ring, and credit for reliable messages on channel 7. */
	uint32_t offer[] = {
		0x0050e158, 0x49580001, CHALLENGE, 0,
		0x01000014, 0x00010100, 2044, 2, PUSH_ADDRESS, PUSH_SIZE,
		0x05020020, 0x00070001, 0, 4096, 4096, 0x100000, 0, 0, 0,
		0,
	};
	struct i2o_bp_config config = configure();
	const uint8_t *hello;
	int sent = 0;

	boot(&config);
	CHECK(i2o_bp_offer_push(bp, NULL) == I2O_BP_INVALID && !i2o_bp_offer_push(bp, push));
	agent_write(INBOUND_MESSAGE1, CHALLENGE);
	run();
	hello = agent_receive();
	CHECK(hello && hello[31] == 3 && !i2o_bp_is_pushing(bp));

	/* Frame 1 has four reports, and takes six lines. */
	seal_and_post(offer, sizeof(offer));
	CHECK(i2o_bp_is_pushing(bp) && !agent_receive());
	CHECK(pushed[0] == CHALLENGE + 6 && agent_read(OUTBOUND_DOORBELL) == 0x80000000);
	CHECK(pushed[8] == 0x00a4e158 && pushed[11] == 1);

	CHECK(!send(7, I2O_BP_RELIABLE, "hello", 5, 0) && pushed[0] == CHALLENGE + 8);
	CHECK(SAME(pushed + 8 + 6 * 8 + 6, "hello", 5));

	/* Three full frames fit. The fourth wraps, once the agent has read the others. */
	while (sent < 4 && !send(7, I2O_BP_RELIABLE, memory, 2020, 0))
		sent++;
	CHECK(sent == 4 && pushed[0] == CHALLENGE + 8 + 3 * 64);
	agent_write(INBOUND_MESSAGE0, pushed[0]);
	run();
	CHECK(pushed[0] == CHALLENGE + 8 + 4 * 64);

	i2o_bp_leave(bp);
	CHECK(!i2o_bp_is_pushing(bp));
}

static void it_has_hooks_for_ip_and_a_console(void)
{
	const uint8_t *frame;

	connect_with_services();
	CHECK(i2o_bp_console_opened(bp, 7) && !i2o_bp_console_opened(bp, 7));
	CHECK(!i2o_bp_console_opened(bp, 8) && i2o_bp_write_console(bp, 8, "lost", 4) == 4);
	CHECK(i2o_bp_write_console(bp, 7, NULL, 1) == I2O_BP_INVALID);
	CHECK(i2o_bp_write_console(bp, 7, "bp> ", 4) == 4);

	/* The agent takes no normal messages, so that is dropped. */
	CHECK(!i2o_bp_send_packet(bp, 7, "E", 1) && counters().posted == 1);
	CHECK(i2o_bp_send_packet(bp, I2O_BP_MAX_CHANNELS, "E", 1) == I2O_BP_INVALID);
	run_task();
	frame = agent_receive();
	CHECK(frame && SAME(frame + 24, "bp> ", 4) && !agent_receive());
}

static void its_log_outlasts_a_boot(void)
{
	static const char expected[] = "0 0 5000000000 one\n1 1 0 two\n";
	char text[sizeof(expected) - 1];
	struct i2o_bp_log log;
	uint32_t descriptor[8];

	CHECK(i2o_bp_log_open(&log, &board, QUEUE_BASE, 1000) == I2O_BP_INVALID);
	CHECK(!i2o_bp_log_open(&log, &board, QUEUE_BASE, 1024));
	i2o_bp_log_set_time(&log, 5000000000);
	CHECK(i2o_bp_log_write(&log, NULL, 1) == I2O_BP_INVALID);
	CHECK(!i2o_bp_log_write(&log, "one", 3));
	CHECK(!i2o_bp_log_open(&log, &board, QUEUE_BASE, 1024));
	CHECK(!i2o_bp_log_write(&log, "two\n", 4));

	board.load(board.context, QUEUE_BASE - 32, descriptor, sizeof(descriptor));
	CHECK(SAME(descriptor, "I2OL", 4) && descriptor[2] == sizeof(text) && descriptor[3] == 1);
	board.load(board.context, QUEUE_BASE - 32 - 1024, text, sizeof(text));
	CHECK(SAME(text, expected, sizeof(text)));
}

int main(void)
{
	mistakes_are_refused();
	its_log_outlasts_a_boot();
	for (board_latches_post = 0; board_latches_post <= 1; board_latches_post++) {
		it_speaks_classic();
		it_receives_the_manuals_frames();
		it_packs_and_cuts_and_is_confirmed();
		the_end_of_a_session_tells_what_is_in_doubt();
		it_serves_the_manuals_call();
		each_call_has_one_outcome();
		it_pushes_to_an_agent_that_gives_a_ring();
		it_has_hooks_for_ip_and_a_console();
	}
	return verdict();
}
