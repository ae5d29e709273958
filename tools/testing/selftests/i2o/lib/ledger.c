// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ledger.h"

static uint8_t filler(struct ledger_label label, size_t index)
{
	return label.sequence + label.tag + index;
}

void ledger_fill(void *data, size_t len, struct ledger_label label)
{
	uint32_t low = (uint32_t)label.tag << 16 | (uint16_t)len;
	uint64_t word = htobe64((uint64_t)label.sequence << 32 | low);
	uint8_t *bytes = data;

	memcpy(bytes, &word, sizeof(word));
	for (size_t i = sizeof(word); i < len; i++)
		bytes[i] = filler(label, i);
}

bool ledger_verify(const void *data, size_t len, struct ledger_label *label)
{
	const uint8_t *bytes = data;
	uint64_t word;

	if (len < sizeof(word))
		return false;
	memcpy(&word, bytes, sizeof(word));
	word = be64toh(word);
	*label = (struct ledger_label){ .sequence = word >> 32, .tag = word >> 16 };
	for (size_t i = sizeof(word); i < len; i++)
		if (bytes[i] != filler(*label, i))
			return false;
	return (uint16_t)word == (uint16_t)len;
}

struct bitmap {
	uint8_t *bytes;
	size_t size;
};

static bool has_bit(const struct bitmap *map, uint32_t bit)
{
	return bit / 8 < map->size && map->bytes[bit / 8] & 1 << bit % 8;
}

static void set_bit(struct bitmap *map, uint32_t bit)
{
	if (bit / 8 >= map->size) {
		size_t size = bit / 8 + 65536;

		map->bytes = realloc(map->bytes, size);
		if (!map->bytes)
			die("out of memory");
		memset(map->bytes + map->size, 0, size - map->size);
		map->size = size;
	}
	map->bytes[bit / 8] |= 1 << bit % 8;
}

static struct book {
	struct ledger_front front, end;
	struct bitmap arrived;
	/* The first message of each class after an outage. */
	struct bitmap cuts;
	/* The messages that an outage may have cost. */
	struct bitmap excused;
} books[LEDGER_CHANNELS];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

struct ledger_front ledger_front(unsigned int channel)
{
	struct ledger_front front;

	pthread_mutex_lock(&lock);
	front = books[channel].front;
	pthread_mutex_unlock(&lock);
	return front;
}

const char *ledger_enter(unsigned int channel, struct ledger_front *front, uint32_t sequence)
{
	unsigned int class = sequence % LEDGER_CLASSES;
	struct book *book = &books[channel];
	const char *fault = NULL;

	pthread_mutex_lock(&lock);
	if (has_bit(&book->arrived, sequence))
		fault = "came twice";
	else if (sequence < front->next[class])
		fault = "came after a later one";
	set_bit(&book->arrived, sequence);
	front->next[class] = sequence + LEDGER_CLASSES;
	if (book->front.next[class] < front->next[class])
		book->front.next[class] = front->next[class];
	pthread_mutex_unlock(&lock);
	return fault;
}

/* Runs a command that gives a number for each class. */
static void ask(const struct board *board, unsigned int channel, const char *command,
		uint32_t numbers[LEDGER_CLASSES])
{
	const char *reply = channel ? board_do(board, "on %u %s", channel, command) :
				      board_do(board, "%s", command);

	if (sscanf(reply, "%u %u %u", &numbers[0], &numbers[1], &numbers[2]) != LEDGER_CLASSES)
		die("%s gave no numbers", command);
}

void ledger_close(const struct board *board, unsigned int channel, enum ledger_loss loss)
{
	struct book *book = &books[channel];
	struct ledger_front start = book->end;
	uint32_t unconfirmed[LEDGER_CLASSES];

	ask(board, channel, "ledger-close", book->end.next);
	if (loss == LEDGER_LOSS_NONE)
		return;
	if (loss == LEDGER_LOSS_UNCONFIRMED)
		ask(board, channel, "ledger-unconfirmed", unconfirmed);
	for (int class = 0; class < LEDGER_CLASSES; class++) {
		uint32_t end = book->end.next[class], first = start.next[class];

		if (loss == LEDGER_LOSS_UNCONFIRMED)
			first = end - LEDGER_CLASSES * unconfirmed[class];
		set_bit(&book->cuts, end);
		while (end >= first + LEDGER_CLASSES)
			set_bit(&book->excused, end -= LEDGER_CLASSES);
	}
}

/* A queue is first in, first out, so an outage loses only the last that were sent before it. */
static void add_up(const struct book *book, int class, struct ledger_totals *totals)
{
	bool before_cut = false;

	for (uint32_t next = book->end.next[class]; next >= LEDGER_CLASSES;) {
		bool arrived;

		before_cut |= has_bit(&book->cuts, next);
		next -= LEDGER_CLASSES;
		arrived = has_bit(&book->arrived, next);
		before_cut &= !arrived;
		totals->received += arrived;
		totals->missing += !arrived;
		totals->unexplained += !arrived && !(before_cut && has_bit(&book->excused, next));
	}
}

struct ledger_totals ledger_balance(void)
{
	struct ledger_totals totals = {};

	for (int channel = 0; channel < LEDGER_CHANNELS; channel++)
		for (int class = 0; class < LEDGER_CLASSES; class++)
			add_up(&books[channel], class, &totals);
	return totals;
}
