/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ioctls of an open call service. On a classic link the driver puts its ID
 * into the request, so each text here travels behind ID_ROOM bytes, on both links.
 */
#ifndef I2O_SELFTESTS_CALL_H
#define I2O_SELFTESTS_CALL_H

#include "dev.h"

#define ID_ROOM 2

struct result {
	long error;
	struct i2o_call call;
	char room[ID_ROOM];
	char text[128];		/* with a NUL added */
};

long call_ioctl_on(int fd, unsigned long request, struct i2o_call *call);

/* Returns the call's ID. @call gives all but the request's bytes. */
long call_start_as(int fd, const char *text, struct i2o_call call);
/* The same with no deadline. */
long call_start(int fd, const char *text);
/* Waits for the result of call @id, or with 0 of any, until the tests' deadline. */
struct result call_result(int fd, uint32_t id);
int call_cancel(int fd, uint32_t id);
/*
 * Returns the reply, the name of another outcome, such as "UNKNOWN", or that of
 * an error. It lasts until this thread's next call.
 */
const char *call_finish(int fd, uint32_t id);
/* Starts a call and finishes it. */
const char *call_text(int fd, const char *text);

#endif
