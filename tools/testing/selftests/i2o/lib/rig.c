// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "module.h"
#include "netlink.h"
#include "rig.h"
#include "task.h"

#define MAX_BOARDS 8
/* Each channel costs reports in every handshake, and a large window takes long to fill. */
#define EXTENDED_BOARD "--extended --channels 8 --max-message 4096 --window 4112"
#define BULK_BOARD "--max-message 1048576 --window 2097184"

static uint64_t all_complaints(void)
{
	struct board board;
	uint64_t sum = 0;

	for (unsigned int i = 0; board_find(&board, i); i++)
		sum += board_stat(&board, "complaints");
	return sum;
}

static void prepare_rx_path(struct rig *rig)
{
	const char *name = getenv("I2O_RX_PATH") ?: "";
	int err;

	if (!strcmp(name, "push"))
		rig->rx_path = I2O_RX_PATH_PUSH;
	else if (!strcmp(name, "pull"))
		rig->rx_path = I2O_RX_PATH_PULL;
	else if (*name)
		die("I2O_RX_PATH must be push or pull, not '%s'", name);

	err = rig->rx_path == I2O_RX_PATH_PULL ? module_load_other(DMA_MODULE_NAME, "") : 0;
	if (err && err != -EEXIST)
		die("loading " DMA_MODULE_NAME ": %s", strerror(-err));
}

bool rig_wants_push(const struct rig *rig)
{
	return rig->rx_path == I2O_RX_PATH_PUSH && rig->extended;
}

/* What asks for the rig's receive path; nothing if the module would refuse it. */
static const char *rx_path_parameter(const struct rig *rig, const char *parameters)
{
	if (rig_wants_push(rig) && !strstr(parameters, "extended=0"))
		return "push=1";
	if (rig->rx_path == I2O_RX_PATH_PULL && !strstr(parameters, "queue_registers=0"))
		return "pull=1";
	return "";
}

bool rig_init(struct rig *rig, unsigned int index)
{
	if (geteuid() || !board_find(&rig->board, index))
		return false;
	module_unload();
	prepare_rx_path(rig);
	rig->complaints = all_complaints();
	return true;
}

uint64_t rig_finish(struct rig *rig)
{
	module_unload();
	return all_complaints() - rig->complaints;
}

void rig_reset(struct rig *rig, const char *options)
{
	module_unload();
	board_do(&rig->board, "reset --read-anywhere=false %s %s",
		 rig->extended ? EXTENDED_BOARD : "", options);
}

int rig_try_load(struct rig *rig, const char *parameters)
{
	char all[1024];

	snprintf(all, sizeof(all), "devices=%s %s %s %s", rig->board.name,
		 rig->extended ? "extended=1" : "", rx_path_parameter(rig, parameters), parameters);
	return module_load(all);
}

void rig_load(struct rig *rig, const char *parameters)
{
	int err = rig_try_load(rig, parameters);

	if (err)
		die("loading the module with '%s': %s", parameters, strerror(-err));
	rig_attach(rig);
}

void rig_start(struct rig *rig, const char *options, const char *parameters)
{
	rig_reset(rig, options);
	rig_load(rig, parameters);
	if (!rig_wait_state(rig, I2O_STATE_UP))
		die("the link stays down, for reason %u", rig_info(rig).reason);
	if (rig->extended && !rig_is_extended(rig))
		die("the link has stayed classic");
	if (*rx_path_parameter(rig, parameters) &&
	    rig_attribute(rig, I2O_A_DEV_RX_PATH) != rig->rx_path)
		die("the link does without %s", rx_path_parameter(rig, parameters));
}

void rig_start_bulk(struct rig *rig, const char *options, const char *parameters)
{
	char all_options[256], all[512];

	snprintf(all_options, sizeof(all_options), "%s %s", rig->extended ? BULK_BOARD : "",
		 options);
	snprintf(all, sizeof(all), "poll_ms=%d %s", !board_has_msi(&rig->board), parameters);
	rig_start(rig, all_options, all);
}

void rig_attach(struct rig *rig)
{
	static struct nl_msg devices[MAX_BOARDS];
	struct nl_sock sock = nl_open();
	struct nl_msg request;
	int count;

	nl_begin(&request, I2O_CMD_DEV_GET);
	count = nl_dump(&sock, &request, devices, MAX_BOARDS);
	close(sock.fd);
	for (int i = 0; i < count && i < MAX_BOARDS; i++) {
		if (!strcmp(nl_data(nl_find(&devices[i], I2O_A_DEV_PCI_NAME)), rig->board.name)) {
			rig->id = nl_get(&devices[i], I2O_A_DEV_ID);
			return;
		}
	}
	die("the driver has no device for %s", rig->board.name);
}

int rig_try_open(const struct rig *rig, int flags)
{
	char path[32];

	snprintf(path, sizeof(path), "/dev/i2o%u", rig->id);
	return SYS(open(path, flags | O_CLOEXEC));
}

int rig_open(const struct rig *rig, int flags)
{
	int fd = rig_try_open(rig, flags);

	if (fd < 0)
		die("/dev/i2o%u: %s", rig->id, strerror(-fd));
	return fd;
}

struct i2o_info rig_info(const struct rig *rig)
{
	int fd = rig_open(rig, O_WRONLY);
	struct i2o_info info = dev_info(fd);

	close(fd);
	return info;
}

uint64_t rig_counter(const struct rig *rig, unsigned int counter)
{
	int fd = rig_open(rig, O_WRONLY);
	uint64_t value = dev_counter(fd, counter);

	close(fd);
	return value;
}

int64_t rig_attribute(const struct rig *rig, uint16_t type)
{
	struct nl_sock sock = nl_open();
	struct nl_msg reply;

	if (nl_dev_get(&sock, rig->id, &reply))
		die("dev-get of %u: %s", rig->id, sock.error);
	close(sock.fd);
	return nl_get(&reply, type);
}

int64_t rig_channel_attribute(const struct rig *rig, unsigned int channel, uint16_t type)
{
	struct nl_sock sock = nl_open();
	struct nl_msg reply;

	if (nl_channel_get(&sock, rig->id, channel, &reply))
		die("channel-get of %u: %s", channel, sock.error);
	close(sock.fd);
	return nl_get(&reply, type);
}

bool rig_is_extended(const struct rig *rig)
{
	return rig_info(rig).features & I2O_FEATURE_EXTENDED;
}

bool rig_wait_state(const struct rig *rig, enum i2o_state state)
{
	return WAIT_UNTIL(rig_info(rig).state == state);
}

bool rig_wait_queued(const struct rig *rig, unsigned int count)
{
	return WAIT_UNTIL(rig_info(rig).rx_queued == count);
}

unsigned int rig_fill(const struct rig *rig)
{
	int fd = rig_open(rig, O_WRONLY | O_NONBLOCK);
	unsigned int count = 0;
	long result;

	while ((result = dev_write_text(fd, "fill")) > 0)
		count++;
	if (result != -EAGAIN)
		die("filling the link: %s", strerror(-result));
	close(fd);
	return count;
}

int rig_open_class(const struct rig *rig, int flags, enum i2o_class class)
{
	int fd = rig_open(rig, flags);

	if (dev_set_class(fd, class))
		die("I2O_IOC_SET_CLASS: %m");
	return fd;
}

int rig_open_channel(const struct rig *rig, int flags, unsigned int channel)
{
	int fd = rig_open(rig, flags);

	if (dev_bind(fd, channel))
		die("binding to channel %u: %m", channel);
	return fd;
}

struct task *rig_sleeping_sender(const struct rig *rig, enum i2o_class class, const char *text)
{
	struct task *task = task_write(rig_open_class(rig, O_WRONLY, class), text, strlen(text));

	if (!task_sleeps(task))
		die("the sender of '%s' did not wait, but got %ld", text, task_finish(task));
	return task;
}

void rig_queue(const struct rig *rig, const char *text)
{
	unsigned int before = rig_info(rig).rx_queued;

	board_post_text(&rig->board, "reliable", text);
	if (!rig_wait_queued(rig, before + 1))
		die("the driver did not take '%s'", text);
}

void rig_settle(const struct rig *rig)
{
	/* Twice, as the first may share its interrupt with a cause that is handled after it. */
	for (int i = 0; i < 2; i++) {
		uint64_t before = rig_counter(rig, I2O_A_COUNTERS_DOORBELLS);

		board_do(&rig->board, "doorbell 1");
		if (!WAIT_UNTIL(rig_counter(rig, I2O_A_COUNTERS_DOORBELLS) > before))
			die("the driver did not hear the doorbell");
	}
}

bool rig_traps_frames(const struct rig *rig)
{
	uint64_t before = board_stat(&rig->board, "frame_reads");
	int fd = rig_open(rig, O_RDONLY);

	/* An interrupt is what makes QEMU trap them. */
	rig_queue(rig, "probe");
	dev_read_text(fd);
	close(fd);
	return board_stat(&rig->board, "frame_reads") > before;
}

void rig_show(const struct rig *rig)
{
	static const char * const commands[] = {
		"frames", "register 0x24", "register 0x28", "register 0x30", "register 0x34",
		"stat received sent starved send_failures", "session", "channel 0",
		"stat interrupts writes_inbound_port writes_outbound_port writes_inbound_message0",
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		ksft_print_msg("%s: %s\n", commands[i], board_try(&rig->board, "%s", commands[i]));
	fflush(stdout);
	if (system("{ i2octl status; grep i2o /proc/interrupts; } 2>&1 | sed 's/^/# /'"))
		ksft_print_msg("the driver's status cannot be shown\n");
}

struct echo {
	int fd;
	unsigned int count;
	size_t max_len;
};

/* One message has the full length; the others are short, as each word may cost a trap. */
static size_t echo_len(const struct echo *echo, unsigned int sequence)
{
	size_t len = 1 + sequence % 13;

	return sequence == 1 || len > echo->max_len ? echo->max_len : len;
}

static long send_for_echo(void *arg)
{
	const struct echo *echo = arg;

	for (unsigned int i = 0; i < echo->count; i++) {
		long result = dev_write_pattern(echo->fd, echo_len(echo, i), i);

		if (result < 0)
			die("sending message %u: %s", i, strerror(-result));
	}
	return 0;
}

int rig_echo(const struct rig *rig, unsigned int count, size_t max_len)
{
	struct echo echo = { rig_open(rig, O_RDWR), count, max_len };
	struct pollfd entry = { .fd = echo.fd, .events = POLLIN };
	struct task *sender = task_child(send_for_echo, &echo);

	for (unsigned int i = 0; i < count; i++) {
		long len = poll(&entry, 1, DEADLINE_MS) ? dev_read_pattern(echo.fd, i) : -ETIMEDOUT;

		if (len != (long)echo_len(&echo, i)) {
			ksft_print_msg("the echo of message %u gave %ld\n", i, len);
			rig_show(rig);
			task_kill(sender);
			close(echo.fd);
			return len < 0 ? len : -EBADMSG;
		}
	}
	close(echo.fd);
	return task_finish(sender);
}
