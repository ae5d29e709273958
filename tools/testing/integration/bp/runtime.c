// SPDX-License-Identifier: GPL-2.0

#include <stddef.h>

#include "runtime.h"

int failures;

static void print(const char *text)
{
	while (*text)
		put_char(*text++);
}

void check(int holds, const char *text)
{
	if (!holds) {
		print(text);
		failures++;
	}
}

int verdict(void)
{
	for (int i = 0; i < 64; i++)
		CHECK(stack[i] == 0);
	print(failures ? "failed\n" : "passed\n");
	return failures;
}

void *memcpy(void *to, const void *from, size_t len)
{
	for (size_t i = 0; i < len; i++)
		((char *)to)[i] = ((const char *)from)[i];
	return to;
}

void *memset(void *to, int value, size_t len)
{
	for (size_t i = 0; i < len; i++)
		((char *)to)[i] = value;
	return to;
}

int memcmp(const void *one, const void *other, size_t len)
{
	const uint8_t *a = one, *b = other;

	for (size_t i = 0; i < len; i++)
		if (a[i] != b[i])
			return a[i] - b[i];
	return 0;
}
