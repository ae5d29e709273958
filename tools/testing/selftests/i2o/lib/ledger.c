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
	uint64_t word = htobe64((uint64_t)label.sequence << 32 | (uint32_t)label.tag << 16 | len);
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
	return (uint16_t)word == len;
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

static struct {
	pthread_mutex_t lock;
	struct ledger_front front, end;
	struct bitmap arrived;
	/* The first message of each class after an outage. */
	struct bitmap cuts;
} book = { PTHREAD_MUTEX_INITIALIZER };

struct ledger_front ledger_front(void)
{
	struct ledger_front front;

	pthread_mutex_lock(&book.lock);
	front = book.front;
	pthread_mutex_unlock(&book.lock);
	return front;
}

const char *ledger_enter(struct ledger_front *front, uint32_t sequence)
{
	unsigned int class = sequence % LEDGER_CLASSES;
	const char *fault = NULL;

	pthread_mutex_lock(&book.lock);
	if (has_bit(&book.arrived, sequence))
		fault = "came twice";
	else if (sequence < front->next[class])
		fault = "came after a later one";
	set_bit(&book.arrived, sequence);
	front->next[class] = sequence + LEDGER_CLASSES;
	if (book.front.next[class] < front->next[class])
		book.front.next[class] = front->next[class];
	pthread_mutex_unlock(&book.lock);
	return fault;
}

void ledger_close(const struct board *board, bool lossy)
{
	uint32_t *end = book.end.next;

	if (sscanf(board_do(board, "ledger-close"), "%u %u %u", &end[0], &end[1], &end[2]) != 3)
		die("ledger-close gave no numbers");
	for (int class = 0; lossy && class < LEDGER_CLASSES; class++)
		set_bit(&book.cuts, end[class]);
}

/* The queue is first in, first out, so an outage loses only the last that were sent before it. */
struct ledger_totals ledger_balance(void)
{
	struct ledger_totals totals = {};

	for (int class = 0; class < LEDGER_CLASSES; class++) {
		bool before_cut = false;

		for (uint32_t next = book.end.next[class]; next >= LEDGER_CLASSES;) {
			bool arrived;

			before_cut |= has_bit(&book.cuts, next);
			next -= LEDGER_CLASSES;
			arrived = has_bit(&book.arrived, next);
			before_cut &= !arrived;
			totals.received += arrived;
			totals.missing += !arrived;
			totals.unexplained += !arrived && !before_cut;
		}
	}
	return totals;
}
