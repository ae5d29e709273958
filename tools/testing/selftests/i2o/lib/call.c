// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "call.h"

long call_ioctl_on(int fd, unsigned long request, struct i2o_call *call)
{
	return SYS(ioctl(fd, request, call));
}

long call_start_as(int fd, const char *text, struct i2o_call call)
{
	char request[MAX_MESSAGE];

	call.len = snprintf(request, sizeof(request), "%*s%s", ID_ROOM, "", text);
	call.data = ptr_to_u64(request);
	return call_ioctl_on(fd, I2O_IOC_CALL, &call);
}

long call_start(int fd, const char *text)
{
	return call_start_as(fd, text, (struct i2o_call){});
}

struct result call_result(int fd, uint32_t id)
{
	struct result result = { .call = { .id = id, .timeout_ms = DEADLINE_MS } };
	char reply[ID_ROOM + sizeof(result.text)] = "";

	result.call.data = ptr_to_u64(reply);
	result.call.capacity = sizeof(reply) - 1;
	result.error = call_ioctl_on(fd, I2O_IOC_RESULT, &result.call);
	memcpy(result.room, reply, ID_ROOM);
	memcpy(result.text, reply + ID_ROOM, sizeof(result.text));
	return result;
}

int call_cancel(int fd, uint32_t id)
{
	return SYS(ioctl(fd, I2O_IOC_CANCEL, &id));
}

const char *call_finish(int fd, uint32_t id)
{
	static __thread struct result result;

	result = call_result(fd, id);
	if (result.error)
		return strerrorname_np(-result.error) ?: "no errno";
	switch (result.call.outcome) {
	case I2O_OUTCOME_REPLIED:
		return result.text;
	case I2O_OUTCOME_TIMED_OUT:
		return "TIMED_OUT";
	case I2O_OUTCOME_CANCELLED:
		return "CANCELLED";
	case I2O_OUTCOME_NOT_SENT:
		return "NOT_SENT";
	case I2O_OUTCOME_UNKNOWN:
		return "UNKNOWN";
	}
	die("a call has the outcome %u", result.call.outcome);
}

const char *call_text(int fd, const char *text)
{
	long id = call_start_as(fd, text, (struct i2o_call){ .timeout_ms = DEADLINE_MS });

	return id < 0 ? strerrorname_np(-id) : call_finish(fd, id);
}
