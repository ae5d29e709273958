// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "contender.h"
#include "job.h"
#include "network.h"

static enum traffic parse_traffic(const char *name)
{
	static const char *const names[] = {
		[TRAFFIC_SEND] = "send",
		[TRAFFIC_RECEIVE] = "receive",
		[TRAFFIC_BOTH] = "both",
		[TRAFFIC_PING_PONG] = "ping-pong",
		[TRAFFIC_CONTEST] = "contest",
		[TRAFFIC_FLOOD] = "flood",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(name, names[i]))
			return i;
	die("there is no traffic called '%s'", name);
}

static void parse_number(struct job *job, const char *name, const char *text)
{
#define FIELD(field) { #field, &job->field }
	const struct {
		const char *name;
		unsigned int *value;
	} fields[] = {
		FIELD(size), FIELD(count), FIELD(warm_up), FIELD(senders), FIELD(delay_us),
		FIELD(backlog), FIELD(held), FIELD(files), FIELD(urgent_ms), FIELD(inflight_cap),
		FIELD(busy_poll_us), FIELD(allocations), FIELD(receivers), FIELD(extended),
		FIELD(stalled), FIELD(waiters), FIELD(in_flight), FIELD(rules), FIELD(pull),
		FIELD(push), FIELD(by_cpu), FIELD(flood),
	};
#undef FIELD
	char *end;

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		if (strcmp(name, fields[i].name))
			continue;
		*fields[i].value = strtoul(text, &end, 10);
		if (end == text || *end)
			die("%s: '%s' is not a number", name, text);
		return;
	}
	die("there is no argument called '%s'", name);
}

static void check_mtu(const char *name, unsigned int mtu)
{
	if (mtu < NETWORK_MIN_MTU || mtu > NETWORK_MAX_MTU)
		die("%s is the MTU, and must be %d to %d", name, NETWORK_MIN_MTU, NETWORK_MAX_MTU);
}

struct job job_parse(char **arguments)
{
	struct job job = { .senders = 1, .receivers = 1, .in_flight = 1 };
	unsigned int longest;

	for (; *arguments; arguments++) {
		char *value = *arguments;
		const char *name = strsep(&value, "=");

		if (!value)
			die("'%s' is not NAME=VALUE", name);
		if (!strcmp(name, "contender"))
			job.contender = contender_find(value);
		else if (!strcmp(name, "traffic"))
			job.traffic = parse_traffic(value);
		else
			parse_number(&job, name, value);
	}
	if (!job.contender || !job.count)
		die("contender and count are required");
	longest = job.extended ? MAX_EXTENDED_DATA : BENCH_MAX_DATA;
	if (job.size < sizeof(uint32_t) || job.size > longest)
		die("size must be 4 to %u", longest);
	if (!job.senders || job.senders > MAX_SENDERS)
		die("senders must be 1 to %d", MAX_SENDERS);
	if (!job.receivers || job.receivers > MAX_RECEIVERS)
		die("receivers must be 1 to %d", MAX_RECEIVERS);
	if ((job.stalled || (job.receivers > 1 && job.traffic != TRAFFIC_CONTEST)) &&
	    !(job.extended && job.traffic == TRAFFIC_RECEIVE))
		die("receivers and stalled need extended=1 and traffic=receive");
	if (job.waiters && !job.extended)
		die("waiters need extended=1");
	if (!job.in_flight || job.in_flight > I2O_MAX_CALLS)
		die("in_flight must be 1 to %d", I2O_MAX_CALLS);
	if (job.in_flight > 1 && !job.contender->calls)
		die("only calls can have more than one in flight");
	if (job.push && !job.extended)
		die("push needs extended=1");
	if (job.contender->tcp && !(job.extended && job.traffic == TRAFFIC_SEND))
		die("TCP needs extended=1 and traffic=send");
	if (job.contender->tcp)
		check_mtu("size", job.size);
	if (job.flood)
		check_mtu("flood", job.flood);
	if (job.contender->calls && job.traffic != TRAFFIC_PING_PONG)
		die("calls need traffic=ping-pong");
	if (job.contender->calls && MAX(job.count, job.warm_up) > MAX_CALL_COUNT)
		die("there can be %d calls at most", MAX_CALL_COUNT);
	if (job.rules > I2O_MAX_RULES)
		die("rules must be %d at most", I2O_MAX_RULES);
	if (job.extended && (job.backlog || job.rules))
		die("a backlog and rules need the classic link");
	if (job.backlog > BENCH_FRAMES)
		die("backlog must be %d at most", BENCH_FRAMES);
	return job;
}
