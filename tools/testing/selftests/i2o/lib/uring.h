/* SPDX-License-Identifier: GPL-2.0 */
/* Reads and writes through io_uring. A ring is for one thread at a time. */
#ifndef I2O_SELFTESTS_URING_H
#define I2O_SELFTESTS_URING_H

#include "util.h"

/* The most requests that may be under way. */
#define URING_DEPTH 32

struct uring;

/* NULL if the kernel has no io_uring. */
struct uring *uring_open(void);
/* These submit one request, and do not ask to wait for it. */
void uring_read(struct uring *ring, int fd, void *data, size_t len);
void uring_write(struct uring *ring, int fd, const void *data, size_t len);
bool uring_has_result(const struct uring *ring);
/* Waits for the next result, which is as from SYS(). */
int uring_result(struct uring *ring);

#endif
