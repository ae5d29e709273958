// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Firmware with two call services: "routes", which keeps a table for the MP, and
 * the library's "exec". A request for "routes" is one of these lines:
 *
 *	add PREFIX via ADDRESS
 *	del PREFIX
 *	get PREFIX
 *	list
 *
 * Each change goes to the log, which `i2octl log` shows.
 *
 * It needs a C library's string functions and a clock; see uptime_ms().
 */

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "i2o_firmware.h"

#define EXEC_CHANNEL	1
#define ROUTES_CHANNEL	3
#define CHANNELS	4
#define CLASSES		3
#define RING_SIZE	0x4000

#define MAX_ROUTES	256
#define WORD_SIZE	64	/* a prefix or an address, and a NUL */
#define MAX_WORDS	4
#define LONGEST_REQUEST	1024
#define LONGEST_REPLY	(MAX_ROUTES * (2 * WORD_SIZE + sizeof("via")))

#define LOG_SIZE	0x4000
#define LOG_TICK_MS	250

enum { DONE, BAD_REQUEST, NO_SUCH_ROUTE, NO_ROOM };

struct route {
	char prefix[WORD_SIZE];
	char address[WORD_SIZE];
};

static struct route routes[MAX_ROUTES];
static int route_count;

static uint8_t memory[0x4000 + CLASSES * LONGEST_REPLY], rings[2][CLASSES][RING_SIZE];
static const struct i2o_bp_hardware *unit;
static struct i2o_bp *bp;
static struct i2o_bp_log logbook;
static uint64_t boot_ms;

/* On the board, use your system's tick count. */
static uint64_t uptime_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000 - boot_ms;
}

static void log_line(const char *text, uint32_t len)
{
	i2o_bp_log_set_time(&logbook, uptime_ms());
	i2o_bp_log_write(&logbook, text, len);
}

static int offer(uint16_t channel, const char *name, uint32_t version, uint8_t (*ring)[RING_SIZE])
{
	int err = 0;

	for (int i = 0; i < CLASSES && !err; i++)
		err = i2o_bp_attach(bp, channel, I2O_BP_URGENT + i, ring[i], sizeof(ring[i]),
				    LONGEST_REQUEST);
	if (!err)
		err = i2o_bp_open(bp, channel, LONGEST_REQUEST);
	return err ? err : i2o_bp_announce(bp, channel, name, I2O_BP_CALLS, version);
}

int i2o_firmware_boot(const struct i2o_bp_hardware *hardware)
{
	static const char greeting[] = "routes started";
	struct i2o_bp_config config;

	i2o_bp_default_config(&config);
	config.channels = CHANNELS;
	for (int i = 0; i < CLASSES; i++)
		config.outboxes[i] = LONGEST_REPLY;

	unit = hardware;
	boot_ms = uptime_ms();
	if (i2o_bp_log_open(&logbook, unit, I2O_BP_LOG_END, LOG_SIZE))
		return I2O_BP_INVALID;
	log_line(greeting, strlen(greeting));

	bp = i2o_bp_init_with_services(memory, sizeof(memory), &config, unit, 0);
	if (!bp || offer(EXEC_CHANNEL, I2O_BP_EXEC_NAME, I2O_BP_EXEC_VERSION, rings[0]) ||
	    offer(ROUTES_CHANNEL, "routes", 1, rings[1]))
		return I2O_BP_INVALID;
	return i2o_bp_start(bp);
}

void i2o_firmware_offer_push(i2o_bp_push_fn push)
{
	i2o_bp_offer_push(bp, push);
}

int i2o_firmware_interrupt(void)
{
	return i2o_bp_interrupt(unit, NULL);
}

/* Fills @words, which must be all NULs. Returns their number, or 0 for a bad line. */
static int split(const char *line, uint32_t len, char words[MAX_WORDS][WORD_SIZE])
{
	int count = 0, filled = 0;

	if (len && line[len - 1] == '\n')
		len--;
	for (uint32_t i = 0; i < len; i++) {
		if (line[i] == ' ') {
			filled = 0;
			continue;
		}
		count += !filled;
		if (line[i] < '!' || line[i] > '~' || count > MAX_WORDS || filled == WORD_SIZE - 1)
			return 0;
		words[count - 1][filled++] = line[i];
	}
	return count;
}

/* Returns the index of the route, or that of the first free place. */
static int find(const char *prefix)
{
	int i = 0;

	while (i < route_count && strcmp(routes[i].prefix, prefix))
		i++;
	return i;
}

static int reply(const struct i2o_bp_request *request, uint16_t status, const char *text)
{
	return i2o_bp_reply(bp, request, status, text, strlen(text), I2O_BP_MORE);
}

static int show(const struct i2o_bp_request *request, int first, int count)
{
	static char text[LONGEST_REPLY + 1];
	size_t len = 0;

	for (int i = first; i < first + count; i++)
		len += snprintf(text + len, sizeof(text) - len, "%s via %s\n", routes[i].prefix,
				routes[i].address);
	return i2o_bp_reply(bp, request, DONE, text, len, I2O_BP_MORE);
}

/*
 * If the library refuses a reply, we see the request again later. So the table
 * changes only once the reply has been accepted.
 */
static int add(const struct i2o_bp_request *request, const char *prefix, const char *address)
{
	int err, i = find(prefix);

	if (i == MAX_ROUTES)
		return reply(request, NO_ROOM, "the table is full\n");
	err = reply(request, DONE, "");
	if (err)
		return err;
	memcpy(routes[i].prefix, prefix, WORD_SIZE);
	memcpy(routes[i].address, address, WORD_SIZE);
	route_count += i == route_count;
	log_line(request->data, request->len);
	return 0;
}

static int del(const struct i2o_bp_request *request, int i)
{
	int err = reply(request, DONE, "");

	if (err)
		return err;
	route_count--;
	memmove(&routes[i], &routes[i + 1], (route_count - i) * sizeof(routes[0]));
	log_line(request->data, request->len);
	return 0;
}

static int answer_routes(const struct i2o_bp_request *request)
{
	char words[MAX_WORDS][WORD_SIZE] = { "" };
	int count = split(request->data, request->len, words);
	int i, is_get = !strcmp(words[0], "get");

	if (count == 4 && !strcmp(words[0], "add") && !strcmp(words[2], "via"))
		return add(request, words[1], words[3]);
	if (count == 1 && !strcmp(words[0], "list"))
		return show(request, 0, route_count);
	if (count != 2 || (!is_get && strcmp(words[0], "del")))
		return reply(request, BAD_REQUEST, "bad request\n");

	i = find(words[1]);
	if (i == route_count)
		return reply(request, NO_SUCH_ROUTE, "no such route\n");
	return is_get ? show(request, i, 1) : del(request, i);
}

static int answer_exec(const struct i2o_bp_request *request)
{
	i2o_bp_set_time(bp, uptime_ms());
	return i2o_bp_reply_exec(bp, request, "routes 1.0", I2O_BP_MORE);
}

static void serve(uint16_t channel, uint8_t msg_class, int (*answer)(const struct i2o_bp_request *))
{
	struct i2o_bp_request request;

	while (!i2o_bp_request(bp, channel, msg_class, &request)) {
		int err = answer(&request);

		/* A reply that is too long can never go. Others wait for a later poll. */
		if (err == I2O_BP_TOO_LONG)
			err = reply(&request, NO_ROOM, "");
		if (err)
			return;
		i2o_bp_take(bp, &request);
	}
}

uint32_t i2o_firmware_task(void)
{
	while (i2o_bp_poll(bp)) {
		for (int i = 0; i < CLASSES; i++) {
			serve(EXEC_CHANNEL, I2O_BP_URGENT + i, answer_exec);
			serve(ROUTES_CHANNEL, I2O_BP_URGENT + i, answer_routes);
		}
	}
	/* The MP converts the log's times to its own by watching this clock run. */
	i2o_bp_log_set_time(&logbook, uptime_ms());
	return LOG_TICK_MS;
}
