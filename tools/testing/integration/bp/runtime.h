/* SPDX-License-Identifier: GPL-2.0 */
/* What each bare-metal test has in place of a C library and a harness. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <stdint.h>

#define TEXT(x)		#x
#define PLACE(line)	"line " TEXT(line) ": "
#define CHECK(condition) check(condition, PLACE(__LINE__) #condition "\n")

/* From start.S. Nothing writes the bottom of a stack that is large enough. */
extern uint32_t stack[64];
void put_char(char c);

/* From libm.c. */
double floor(double x);
double fmax(double x, double y);

extern int failures;

void check(int holds, const char *text);
/* Prints "passed" or "failed". */
int verdict(void);

#endif
