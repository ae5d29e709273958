// SPDX-License-Identifier: GPL-2.0
#include <linux/io_uring.h>
#include <poll.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "uring.h"

struct uring {
	int fd;
	struct io_uring_params params;
	char *queues;
	struct io_uring_sqe *requests;
};

static void *map(int fd, size_t len, off_t offset)
{
	void *start = mmap(NULL, len, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);

	if (start == MAP_FAILED)
		die("mapping an io_uring: %m");
	return start;
}

struct uring *uring_open(void)
{
	struct io_uring_params params = {};
	struct uring *ring;
	size_t len;
	int fd;

	if (access("/proc/sys/kernel/io_uring_disabled", F_OK))
		return NULL;
	fd = syscall(SYS_io_uring_setup, URING_DEPTH, &params);
	if (fd < 0)
		die("io_uring_setup: %m");
	len = MAX(params.sq_off.array + params.sq_entries * sizeof(uint32_t),
		  params.cq_off.cqes + params.cq_entries * sizeof(struct io_uring_cqe));
	ring = allocate(sizeof(*ring));
	ring->fd = fd;
	ring->params = params;
	ring->queues = map(fd, len, IORING_OFF_SQ_RING);
	ring->requests = map(fd, params.sq_entries * sizeof(*ring->requests), IORING_OFF_SQES);
	return ring;
}

static atomic_uint *index_at(const struct uring *ring, uint32_t offset)
{
	return (atomic_uint *)(ring->queues + offset);
}

static void submit(struct uring *ring, uint8_t opcode, int fd, const void *data, size_t len)
{
	atomic_uint *tail = index_at(ring, ring->params.sq_off.tail);
	unsigned int slot = *tail % ring->params.sq_entries;

	index_at(ring, ring->params.sq_off.array)[slot] = slot;
	ring->requests[slot] = (struct io_uring_sqe){
		.opcode = opcode, .fd = fd, .off = -1, .addr = ptr_to_u64(data), .len = len,
	};
	++*tail;
	if (syscall(SYS_io_uring_enter, ring->fd, 1, 0, 0, NULL, 0) != 1)
		die("io_uring_enter: %m");
}

void uring_read(struct uring *ring, int fd, void *data, size_t len)
{
	submit(ring, IORING_OP_READ, fd, data, len);
}

void uring_write(struct uring *ring, int fd, const void *data, size_t len)
{
	submit(ring, IORING_OP_WRITE, fd, data, len);
}

bool uring_has_result(const struct uring *ring)
{
	const struct io_cqring_offsets *offsets = &ring->params.cq_off;

	return *index_at(ring, offsets->head) != *index_at(ring, offsets->tail);
}

int uring_result(struct uring *ring)
{
	struct io_uring_cqe *results = (void *)(ring->queues + ring->params.cq_off.cqes);
	atomic_uint *head = index_at(ring, ring->params.cq_off.head);
	struct pollfd entry = { .fd = ring->fd, .events = POLLIN };
	int result;

	while (!uring_has_result(ring))
		if (!poll(&entry, 1, DEADLINE_MS))
			die("an io_uring request did not finish");
	result = results[*head % ring->params.cq_entries].res;
	++*head;
	return result;
}
