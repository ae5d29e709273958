// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <limits.h>
#include <linux/pci_regs.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "board.h"

#define MAILBOX_COMMAND 0xf8
#define MAILBOX_REPLY 0xfc
#define WORD 4

static bool attribute_is(const char *name, const char *attribute, const char *value)
{
	char text[16];

	return read_text(text, sizeof(text), PCI_DEVICES "/%s/%s", name, attribute) > 0 &&
	       !strcmp(text, value);
}

static int has_board_id(const struct dirent *entry)
{
	return !fnmatch("*.0", entry->d_name, 0) &&
	       attribute_is(entry->d_name, "vendor", "0x11ab\n") &&
	       attribute_is(entry->d_name, "device", "0x4620\n");
}

/* Device 0 of a root bus, whose parent in sysfs is pciDOMAIN:BUS. */
static bool is_host_bridge(const char *name)
{
	char link[PATH_MAX], target[PATH_MAX] = "";

	snprintf(link, sizeof(link), PCI_DEVICES "/%s", name);
	if (readlink(link, target, sizeof(target) - 1) < 0)
		die("%s: %m", link);
	return !fnmatch("*:00.0", name, 0) && !fnmatch("pci*:*", basename(dirname(target)), 0);
}

static struct function {
	struct board board;
	bool is_host_bridge;
} *functions;
static int function_count;

/* Once for all of a program's cases, since this takes long on a kernel with checkers. */
static void __attribute__((constructor)) scan_functions(void)
{
	struct dirent **entries;

	function_count = scandir(PCI_DEVICES, &entries, has_board_id, alphasort);
	if (function_count <= 0)
		return;
	functions = allocate(function_count * sizeof(*functions));
	for (int i = 0; i < function_count; i++) {
		struct board *board = &functions[i].board;

		snprintf(board->name, sizeof(board->name), "%.31s", entries[i]->d_name);
		functions[i].is_host_bridge = is_host_bridge(board->name);
		free(entries[i]);
	}
	free(entries);
}

static bool find_function(struct board *board, bool host_bridge, unsigned int index)
{
	for (int i = 0; i < function_count; i++) {
		if (functions[i].is_host_bridge == host_bridge && !index--) {
			*board = functions[i].board;
			return true;
		}
	}
	return false;
}

bool board_find(struct board *board, unsigned int index)
{
	return find_function(board, false, index);
}

bool board_find_host_bridge(struct board *bridge)
{
	return find_function(bridge, true, 0);
}

/* Each command opens the file anew, so that the lock keeps out threads too. */
static int lock_mailbox(const struct board *board)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), PCI_DEVICES "/%s/config", board->name);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0 || TEMP_FAILURE_RETRY(flock(fd, LOCK_EX)))
		die("%s: %m", path);
	return fd;
}

static void unlock_mailbox(int fd)
{
	/* Closing is not enough if another thread has forked meanwhile. */
	flock(fd, LOCK_UN);
	close(fd);
}

/* MSI is the only capability that the model ever has. */
bool board_has_msi(const struct board *board)
{
	int fd = lock_mailbox(board);
	uint8_t status;

	if (pread(fd, &status, 1, PCI_STATUS) != 1)
		die("reading the status register: %m");
	unlock_mailbox(fd);
	return status & PCI_STATUS_CAP_LIST;
}

static void write_command(int fd, const char *command)
{
	size_t len = strlen(command);

	for (size_t done = 0; done <= len; done += WORD) {
		char word[WORD] = {};

		for (size_t i = 0; i < WORD && done + i <= len; i++)
			word[i] = command[done + i] ?: '\n';
		if (pwrite(fd, word, WORD, MAILBOX_COMMAND) != WORD)
			die("writing the mailbox: %m");
	}
}

static void read_reply(int fd, char *reply)
{
	for (char *word = reply; word + WORD <= reply + BOARD_LINE_MAX; word += WORD) {
		char *end;

		if (pread(fd, word, WORD, MAILBOX_REPLY) != WORD)
			die("reading the mailbox: %m");
		end = memchr(word, '\n', WORD);
		if (end) {
			*end = '\0';
			return;
		}
		if (!*word)
			break;
	}
	die("the mailbox gave no reply; is this function the board model?");
}

/* A buffer for each thread that asks, as most threads never do. */
static void *thread_buffer(void **buffer, size_t size)
{
	if (!*buffer)
		*buffer = malloc(size);
	if (!*buffer)
		die("out of memory");
	return *buffer;
}

static const char *exchange(const struct board *board, bool must_succeed, const char *format,
			    va_list args)
{
	static __thread void *buffer;
	char *reply = thread_buffer(&buffer, BOARD_LINE_MAX);
	char *command;
	int fd;

	if (vasprintf(&command, format, args) < 0)
		die("out of memory");
	fd = lock_mailbox(board);
	write_command(fd, command);
	read_reply(fd, reply);
	unlock_mailbox(fd);
	if (must_succeed && strncmp(reply, "ok", 2))
		die("board %s: %.200s: %s", board->name, command, reply);
	free(command);
	return reply;
}

const char *board_try(const struct board *board, const char *format, ...)
{
	const char *reply;
	va_list args;

	va_start(args, format);
	reply = exchange(board, false, format, args);
	va_end(args);
	return reply;
}

const char *board_do(const struct board *board, const char *format, ...)
{
	const char *reply;
	va_list args;

	va_start(args, format);
	reply = exchange(board, true, format, args);
	va_end(args);
	return reply + strlen(reply[2] ? "ok " : "ok");
}

static uint64_t next_number(const char **text)
{
	const char *start = *text;
	uint64_t number = strtoull(start, (char **)text, 0);

	if (*text == start)
		die("the board's reply has no number at '%.40s'", start);
	return number;
}

uint64_t board_stat(const struct board *board, const char *names)
{
	const char *values = board_do(board, "stat %s", names);
	uint64_t sum = 0;

	do {
		sum += next_number(&values);
	} while (*values);
	return sum;
}

uint32_t board_register(const struct board *board, unsigned int offset)
{
	const char *value = board_do(board, "register %#x", offset);

	return next_number(&value);
}

struct board_frames board_frames(const struct board *board)
{
	const char *values = board_do(board, "frames");
	struct board_frames frames;

	for (int i = 0; i < 2; i++) {
		typeof(frames.inbound) *side = i ? &frames.outbound : &frames.inbound;

		side->free = next_number(&values);
		side->posted = next_number(&values);
		side->bp = next_number(&values);
		side->agent = next_number(&values);
	}
	return frames;
}

/* The result is to be freed. */
static char *to_hex(const void *data, size_t len)
{
	char *hex = strcpy(allocate(2 * len + 2), "-");
	const uint8_t *bytes = data;

	for (size_t i = 0; i < len; i++)
		sprintf(hex + 2 * i, "%02x", bytes[i]);
	return hex;
}

void board_post(const struct board *board, const char *type, const void *data, size_t len)
{
	char *hex = to_hex(data, len);

	board_do(board, "post %s %s", type, hex);
	free(hex);
}

void board_post_text(const struct board *board, const char *type, const char *text)
{
	board_post(board, type, text, strlen(text));
}

static const struct board_message *take(const struct board *board, const char *command)
{
	static __thread void *buffer;
	struct board_message *message = thread_buffer(&buffer, sizeof(*message));
	const char *reply;

	WAIT_UNTIL(strcmp(reply = board_try(board, "%s", command), "error no message"));
	if (strncmp(reply, "ok ", 3))
		die("board %s: %s: %s", board->name, command, reply);
	reply += strlen("ok ");
	message->type = next_number(&reply);
	message->version = next_number(&reply);
	reply++;
	/* The "-" of an empty message rounds down to nothing. */
	message->len = strlen(reply) / 2;
	for (size_t i = 0; i < message->len; i++)
		message->data[i] = strtoul((char[]){ reply[2 * i], reply[2 * i + 1], 0 }, NULL, 16);
	message->data[message->len] = '\0';
	return message;
}

const struct board_message *board_take(const struct board *board)
{
	return take(board, "take");
}

struct board_channel board_channel(const struct board *board, unsigned int channel)
{
	const char *values = board_do(board, "channel %u", channel);
	struct board_channel state;

	state.open = next_number(&values);
	state.peer_open = next_number(&values);
	state.queued = next_number(&values);
	state.unconfirmed = next_number(&values);
	return state;
}

void board_post_on(const struct board *board, unsigned int channel, const char *text)
{
	char *hex = to_hex(text, strlen(text));
	const char *reply;

	WAIT_UNTIL(!strcmp(reply = board_try(board, "on %u post reliable %s", channel, hex), "ok"));
	if (strcmp(reply, "ok"))
		die("board %s: post on %u: %s", board->name, channel, reply);
	free(hex);
}

const struct board_message *board_take_on(const struct board *board, unsigned int channel)
{
	char command[32];

	snprintf(command, sizeof(command), "on %u take", channel);
	return take(board, command);
}
