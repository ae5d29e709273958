// SPDX-License-Identifier: GPL-2.0
/*
 * Every call and every netlink request, with random sizes, pointers, flags and
 * attributes. Most parts of each are right, so that it gets past the first check.
 * I2O_SEED repeats a run, and I2O_FUZZ_CALLS makes it longer.
 */
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/uio.h>

#include "lib/dice.h"
#include "lib/services.h"

#define DEFAULT_CALLS 8000
/* Small frames and a small region, as each word may cost a trap. */
#define MAX_LEN 60
#define STAGE_OFFSET 0x100000
#define STAGE_SIZE 256
#define BOARD \
	"--frames 8 --frame-size 64 --handles-doorbell --stage-offset 0x100000 --stage-size 256"
#define PARAMETERS "frame_size=64 rx_queue_kib=32 hang_ms=0 dump_size=4096"

#define SCRATCH_SIZE 8192
#define MAX_MSGS 6
/* Most calls keep to the first few channels, so that they meet. */
#define USUAL_CHANNEL (EXTENDED ? 2 : 0)

struct fuzzer {
	struct rig *rig;
	struct dice dice;
	struct nl_sock sock;
	int fds[6];
	/* Each ends at a hole: room for data, and room for arguments. */
	char *scratch, *arguments;
	void *read_only;
	unsigned int sent, received;
	/* How often each ioctl and each request has worked, and has not. */
	unsigned int ioctls[_IOC_NR(I2O_IOC_RESULTS) + 1][2], requests[I2O_CMD_MAX + 1][2];
};

/* A number up to @usual, but now and then one that is asking for trouble. */
static uint32_t number(struct fuzzer *fuzzer, uint32_t usual)
{
	const uint32_t edges[] = {
		usual + 1, usual + 2, 255, 256, 1024, 1025, 2044, 4096, 4097, 0x7fff, 0x8000,
		0xffff, 0x10000, 0x10004, 0x7fffffff, 0x80000000, 0xfffffffc, 0xffffffff,
		dice_word(&fuzzer->dice),
	};

	if (dice_one_in(&fuzzer->dice, 16))
		return DICE_PICK(&fuzzer->dice, edges);
	return dice_below(&fuzzer->dice, usual + 1);
}

/* Mostly @good, and never one through which the kernel could spoil the fuzzer's own state. */
static uint64_t address(struct fuzzer *fuzzer, void *good)
{
	const uint64_t bad[] = {
		0, 1, ~0ULL, ~0ULL - 4095, 0xffffffff81000000, 0x80000000, 1ULL << 63,
		ptr_to_u64(fuzzer->read_only), ptr_to_u64(good) | 1ULL << 48,
		ptr_to_u64(fuzzer->scratch + SCRATCH_SIZE - dice_below(&fuzzer->dice, 40)),
	};

	return dice_one_in(&fuzzer->dice, 12) ? DICE_PICK(&fuzzer->dice, bad) : ptr_to_u64(good);
}

static void *pointer(struct fuzzer *fuzzer, void *good)
{
	return (void *)(uintptr_t)address(fuzzer, good);
}

static void *buffer(struct fuzzer *fuzzer)
{
	return fuzzer->scratch + dice_below(&fuzzer->dice, SCRATCH_SIZE / 2);
}

static int *some_file(struct fuzzer *fuzzer)
{
	return &DICE_PICK(&fuzzer->dice, fuzzer->fds);
}

static void scramble(struct fuzzer *fuzzer, void *data, size_t len)
{
	if (len && dice_one_in(&fuzzer->dice, 12))
		dice_fill(&fuzzer->dice, (char *)data + dice_below(&fuzzer->dice, len), 1);
}

/* Returns how many messages a call has moved, if its error is one that the manual lists. */
static long checked(const char *call, long result)
{
	static const int errors[] = {
		EAGAIN, EBADF, EBUSY, ECONNRESET, EFAULT, EFBIG, EINTR, EINVAL, EMSGSIZE, ENETDOWN,
		ENOBUFS, ENODEV, ENOTCONN, ENOTTY, EOPNOTSUPP, ETIMEDOUT,
		ECANCELED, ENOENT, EPERM, ESTALE, ERANGE, ENODATA,
	};

	for (size_t i = 0; result < 0 && i < ARRAY_SIZE(errors); i++)
		if (result == -errors[i])
			return 0;
	if (result < 0)
		die("%s: %s", call, strerror(-result));
	return result;
}

static void on_alarm(int signal)
{
}

/* Interrupts any call that sleeps. */
static void set_alarm(long period_us)
{
	const struct itimerval timer = { { 0, period_us }, { 0, period_us } };

	setitimer(ITIMER_REAL, &timer, NULL);
}

#define UNDER_ALARM(call) ({		\
	long __result;			\
					\
	set_alarm(2000);		\
	__result = SYS(call);		\
	set_alarm(0);			\
	__result;			\
})

static void fuzz_open(struct fuzzer *fuzzer)
{
	static const int modes[] = { O_RDWR, O_RDWR, O_RDWR, O_RDONLY, O_WRONLY, O_ACCMODE };
	int *fd = some_file(fuzzer), mode = DICE_PICK(&fuzzer->dice, modes);

	close(*fd);
	*fd = rig_open(fuzzer->rig, mode | (dice_one_in(&fuzzer->dice, 4) ? 0 : O_NONBLOCK));
	dev_poll(*some_file(fuzzer));
}

static void fuzz_read_or_write(struct fuzzer *fuzzer)
{
	int fd = *some_file(fuzzer), count = dice_below(&fuzzer->dice, 4);
	bool reads = dice_one_in(&fuzzer->dice, 2);
	struct iovec *vector = (struct iovec *)fuzzer->arguments;
	void *data = pointer(fuzzer, buffer(fuzzer));
	size_t len = number(fuzzer, MAX_LEN + 4);
	long result;

	for (int i = 0; i < count; i++) {
		vector[i].iov_base = pointer(fuzzer, buffer(fuzzer));
		vector[i].iov_len = number(fuzzer, MAX_LEN / 2);
	}
	if (count)
		result = UNDER_ALARM((reads ? readv : writev)(fd, vector, count));
	else
		result = UNDER_ALARM(reads ? read(fd, data, len) : write(fd, data, len));
	if (checked(reads ? "read" : "write", result) > (EXTENDED ? 4 * SCRATCH_SIZE : MAX_LEN))
		die("a message of %ld bytes", result);
	*(reads ? &fuzzer->received : &fuzzer->sent) += result > 0;
}

static long call_ioctl(struct fuzzer *fuzzer, unsigned long request, void *argument)
{
	int fd = *some_file(fuzzer);
	long result;

	argument = pointer(fuzzer, argument);
	result = UNDER_ALARM(ioctl(fd, request, argument));
	if (_IOC_TYPE(request) == I2O_IOC_CODE && _IOC_NR(request) < ARRAY_SIZE(fuzzer->ioctls))
		fuzzer->ioctls[_IOC_NR(request)][result < 0]++;
	return checked("ioctl", result);
}

static void fuzz_batch(struct fuzzer *fuzzer)
{
	bool receives = dice_one_in(&fuzzer->dice, 2);
	/* At the hole, so that a count that is too high runs into it. */
	struct i2o_msg *msgs = (struct i2o_msg *)(fuzzer->arguments + SCRATCH_SIZE) - MAX_MSGS;
	struct i2o_batch batch = {};
	long moved;

	for (int i = 0; i < MAX_MSGS; i++) {
		msgs[i] = (struct i2o_msg){};
		msgs[i].len = number(fuzzer, MAX_LEN);
		msgs[i].capacity = number(fuzzer, 2 * MAX_LEN);
		msgs[i].flags = number(fuzzer, I2O_MSG_RAW_TYPE | I2O_MSG_RAW_VERSION);
		msgs[i].msg_class = number(fuzzer, I2O_CLASS_NORMAL);
		msgs[i].channel = number(fuzzer, 0);
		msgs[i].type = dice_word(&fuzzer->dice);
		scramble(fuzzer, &msgs[i], sizeof(msgs[i]));
		msgs[i].data = address(fuzzer, buffer(fuzzer));
	}
	batch.count = number(fuzzer, MAX_MSGS);
	batch.flags = number(fuzzer, receives ? 7 : I2O_BATCH_DONTWAIT);
	batch.timeout_ms = number(fuzzer, 1);
	scramble(fuzzer, &batch, sizeof(batch));
	batch.msgs = address(fuzzer, msgs);

	moved = call_ioctl(fuzzer, receives ? I2O_IOC_RECV : I2O_IOC_SEND, &batch);
	if (moved > batch.count)
		die("a batch of %u moved %ld", batch.count, moved);
	if (!receives)
		fuzzer->sent += moved;
	else if (!(batch.flags & I2O_BATCH_PEEK))
		fuzzer->received += moved;
}

static void fuzz_other_ioctl(struct fuzzer *fuzzer)
{
	struct i2o_counters counters = {};
	uint32_t word = number(fuzzer, I2O_CLASS_NORMAL);
	/* No size is 32, which is a batch's. */
	uint32_t stranger = _IOC(dice_below(&fuzzer->dice, 4), I2O_IOC_CODE,
				 dice_below(&fuzzer->dice, 12), dice_below(&fuzzer->dice, 4096) | 1);

	switch (dice_below(&fuzzer->dice, 10)) {
	case 0:
		call_ioctl(fuzzer, I2O_IOC_GET_INFO, buffer(fuzzer));
		break;
	case 1:
		counters.count = number(fuzzer, I2O_A_COUNTERS_MAX);
		counters.reserved = number(fuzzer, 0);
		counters.values = address(fuzzer, buffer(fuzzer));
		call_ioctl(fuzzer, I2O_IOC_GET_COUNTERS, &counters);
		break;
	case 2:
		call_ioctl(fuzzer, I2O_IOC_SET_CLASS, &word);
		break;
	case 3:
		call_ioctl(fuzzer, I2O_IOC_CLAIM, &word);
		break;
	case 4:
		call_ioctl(fuzzer, FIONREAD, buffer(fuzzer));
		break;
	case 5:
		word = number(fuzzer, USUAL_CHANNEL);
		call_ioctl(fuzzer, I2O_IOC_BIND, &word);
		break;
	case 6:
		call_ioctl(fuzzer, I2O_IOC_GET_CHANNEL, buffer(fuzzer));
		break;
	case 7:
		call_ioctl(fuzzer, I2O_IOC_SYNC, &word);
		break;
	case 8:
		checked("fsync", UNDER_ALARM(fsync(*some_file(fuzzer))));
		break;
	default:
		if (SYS(ioctl(*some_file(fuzzer), stranger, buffer(fuzzer))) != -ENOTTY)
			die("ioctl %#x is known", stranger);
	}
}

/* Puts an attribute of @len bytes, but now and then none, or one of the wrong size or type. */
static void put(struct fuzzer *fuzzer, struct nl_msg *msg, uint16_t type, const void *data,
		size_t len)
{
	switch (dice_below(&fuzzer->dice, 48)) {
	case 0:
		return;
	case 1:
		data = buffer(fuzzer);
		len = dice_below(&fuzzer->dice, 12);
		break;
	case 2:
		type = number(fuzzer, I2O_A_DEV_MAX);
		break;
	case 3:
		nl_put(msg, type, data, len);
	}
	nl_put(msg, type, data, len);
}

static void put_u32(struct fuzzer *fuzzer, struct nl_msg *msg, uint16_t type, uint32_t value)
{
	put(fuzzer, msg, type, &value, sizeof(value));
}

static void put_data(struct fuzzer *fuzzer, struct nl_msg *msg, uint16_t type)
{
	put(fuzzer, msg, type, fuzzer->scratch, number(fuzzer, MAX_LEN) % SCRATCH_SIZE);
}

static void put_channel(struct fuzzer *fuzzer, struct nl_msg *msg, uint16_t type)
{
	if (!dice_one_in(&fuzzer->dice, 4))
		put_u32(fuzzer, msg, type, number(fuzzer, USUAL_CHANNEL));
}

static void put_arguments(struct fuzzer *fuzzer, struct nl_msg *msg)
{
	struct nlattr *nest;

	switch (msg->genl.cmd) {
	case I2O_CMD_SEND:
		put_data(fuzzer, msg, I2O_A_MSG_DATA);
		put_u32(fuzzer, msg, I2O_A_MSG_CLASS, number(fuzzer, I2O_CLASS_NORMAL));
		put(fuzzer, msg, I2O_A_MSG_TYPE + number(fuzzer, 1), buffer(fuzzer), 1);
		if (dice_one_in(&fuzzer->dice, 4))
			put_u32(fuzzer, msg, I2O_A_MSG_EPOCH, number(fuzzer, 2));
		put_channel(fuzzer, msg, I2O_A_MSG_CHANNEL);
		break;
	case I2O_CMD_RECV:
		put_channel(fuzzer, msg, I2O_A_MSG_CHANNEL);
		break;
	case I2O_CMD_CHANNEL_GET:
		put_channel(fuzzer, msg, I2O_A_CHANNEL_CHANNEL);
		break;
	case I2O_CMD_CHANNEL_SET:
		put_channel(fuzzer, msg, I2O_A_CHANNEL_CHANNEL);
		put_u32(fuzzer, msg, I2O_A_CHANNEL_HELD, number(fuzzer, 1));
		break;
	case I2O_CMD_DOORBELL_CLEAR:
	case I2O_CMD_DOORBELL_RING:
		put_u32(fuzzer, msg, I2O_A_DEV_DOORBELL, number(fuzzer, 3));
		break;
	case I2O_CMD_MESSAGE1_WRITE:
		put_u32(fuzzer, msg, I2O_A_DEV_MESSAGE1, number(fuzzer, 3));
		break;
	case I2O_CMD_DEV_SET:
		nest = nl_nest_begin(msg, I2O_A_DEV_SETTINGS);
		for (int i = dice_below(&fuzzer->dice, 4); i; i--) {
			uint16_t setting = 1 + dice_below(&fuzzer->dice, I2O_A_SETTINGS_MAX);

			put_u32(fuzzer, msg, setting, number(fuzzer, 1));
		}
		nl_nest_end(msg, nest);
		break;
	case I2O_CMD_STAGE_WRITE:
		put_u32(fuzzer, msg, I2O_A_STAGE_OFFSET, number(fuzzer, STAGE_SIZE) & ~1);
		put_u32(fuzzer, msg, I2O_A_STAGE_IMAGE_SIZE, STAGE_SIZE - number(fuzzer, 8));
		put_data(fuzzer, msg, I2O_A_STAGE_DATA);
		break;
	case I2O_CMD_STAGE_READ:
		put_u32(fuzzer, msg, I2O_A_STAGE_OFFSET, number(fuzzer, STAGE_SIZE) & ~1);
		put_u32(fuzzer, msg, I2O_A_STAGE_LEN, number(fuzzer, MAX_LEN));
		break;
	case I2O_CMD_MEMORY_READ:
		put_u32(fuzzer, msg, I2O_A_MEMORY_OFFSET, number(fuzzer, 256) & ~1);
		put_u32(fuzzer, msg, I2O_A_MEMORY_LEN, number(fuzzer, MAX_LEN) & ~1);
		if (dice_one_in(&fuzzer->dice, 2))
			put(fuzzer, msg, I2O_A_MEMORY_NARROW, NULL, 0);
		break;
	case I2O_CMD_LOG_READ:
		if (!dice_one_in(&fuzzer->dice, 4))
			put_u32(fuzzer, msg, I2O_A_LOG_POSITION, number(fuzzer, MAX_LEN));
		break;
	}
}

/*
 * The administrator may name any region, but this board has only one. And random
 * settings allow the doorbell and message 1 so seldom that some seeds never would.
 */
static void restore_settings(struct fuzzer *fuzzer)
{
	struct nlattr *nest;
	struct nl_msg msg;

	nl_begin_for(&msg, I2O_CMD_DEV_SET, fuzzer->rig->id);
	nest = nl_nest_begin(&msg, I2O_A_DEV_SETTINGS);
	nl_put_u32(&msg, I2O_A_SETTINGS_STAGE_OFFSET, STAGE_OFFSET);
	nl_put_u32(&msg, I2O_A_SETTINGS_STAGE_SIZE, STAGE_SIZE);
	nl_put_u32(&msg, I2O_A_SETTINGS_ALLOW_DOORBELL, dice_below(&fuzzer->dice, 2));
	nl_put_u32(&msg, I2O_A_SETTINGS_ALLOW_MESSAGE1, dice_below(&fuzzer->dice, 2));
	nl_nest_end(&msg, nest);
	if (nl_call(&fuzzer->sock, &msg, NULL))
		die("restoring the settings: %s", fuzzer->sock.error);
}

/* A hang would end an extended link's session, and with it the count of messages. */
static bool sets_hang_limit(const struct nl_msg *msg)
{
	const char *end = (const char *)msg + msg->header.nlmsg_len;

	/* The request may be damaged, so this looks wherever an attribute can start. */
	for (const char *at = msg->attributes; at < end; at += NLA_ALIGNTO) {
		uint16_t type = ((const struct nlattr *)at)->nla_type & NLA_TYPE_MASK;

		if (type == I2O_A_SETTINGS_HANG_MS || type == I2O_A_SETTINGS_TOLERANCE_MS)
			return msg->genl.cmd == I2O_CMD_DEV_SET;
	}
	return false;
}

static void fuzz_netlink(struct fuzzer *fuzzer)
{
	uint8_t command = number(fuzzer, I2O_CMD_MAX);
	struct nl_msg msg;
	int result;

	nl_begin(&msg, command);
	put_u32(fuzzer, &msg, I2O_A_DEV_ID, fuzzer->rig->id + number(fuzzer, 0));
	put_arguments(fuzzer, &msg);
	scramble(fuzzer, msg.attributes, msg.header.nlmsg_len - NLMSG_LENGTH(GENL_HDRLEN));
	if (EXTENDED && sets_hang_limit(&msg))
		return;
	if (dice_one_in(&fuzzer->dice, 16)) {
		checked("dump", nl_dump(&fuzzer->sock, &msg, NULL, 0));
		return;
	}

	result = nl_call(&fuzzer->sock, &msg, NULL);
	checked("netlink", result);
	if (command <= I2O_CMD_MAX)
		fuzzer->requests[command][result < 0]++;
	fuzzer->sent += !result && command == I2O_CMD_SEND;
	fuzzer->received += !result && command == I2O_CMD_RECV;
	if (!result && command == I2O_CMD_DEV_SET)
		restore_settings(fuzzer);
}

static void fuzz_once(struct fuzzer *fuzzer)
{
	static void (*const calls[])(struct fuzzer *) = {
		fuzz_read_or_write, fuzz_read_or_write, fuzz_batch, fuzz_batch, fuzz_other_ioctl,
		fuzz_other_ioctl, fuzz_netlink, fuzz_netlink, fuzz_netlink,
	};

	if (dice_one_in(&fuzzer->dice, 16))
		fuzz_open(fuzzer);
	/* A BP that stops for a while lets the link fill up, and the readers run dry. */
	if (dice_one_in(&fuzzer->dice, 100))
		board_do(&fuzzer->rig->board, dice_one_in(&fuzzer->dice, 4) ? "hang" : "resume");
	DICE_PICK(&fuzzer->dice, calls)(fuzzer);
}

static struct fuzzer fuzzer_new(struct rig *rig)
{
	const struct sigaction interrupt = { .sa_handler = on_alarm };
	uint32_t seed = dice_seed();

	fprintf(stderr, "# I2O_SEED=%u\n", seed);
	sigaction(SIGALRM, &interrupt, NULL);
	return (struct fuzzer){
		.rig = rig,
		.dice = dice_new(seed),
		.scratch = before_hole(SCRATCH_SIZE),
		.arguments = before_hole(SCRATCH_SIZE),
		.read_only = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
	};
}

FAULT_FIXTURE(fuzz);

TEST_F(fuzz, leaves_a_working_link_with_every_message_and_frame)
{
	static const uint8_t requests[] = {
		I2O_CMD_DEV_GET, I2O_CMD_SEND, I2O_CMD_RECV, I2O_CMD_DOORBELL_CLEAR,
		I2O_CMD_DEV_SET, I2O_CMD_DOORBELL_RING, I2O_CMD_MESSAGE1_WRITE,
		I2O_CMD_STAGE_WRITE, I2O_CMD_STAGE_READ, I2O_CMD_CHANNEL_GET, I2O_CMD_CHANNEL_SET,
		I2O_CMD_MEMORY_READ, I2O_CMD_LOG_READ,
	};
	long calls = atol(getenv("I2O_FUZZ_CALLS") ?: "0");
	struct fuzzer fuzzer = fuzzer_new(&self->rig);
	struct klog log = klog_mark();

	rig_start(&self->rig, BOARD, PARAMETERS);
	fuzzer.sock = nl_open();
	restore_settings(&fuzzer);
	for (size_t i = 0; i < ARRAY_SIZE(fuzzer.fds); i++)
		fuzzer.fds[i] = rig_open(&self->rig, O_RDWR | O_NONBLOCK);
	for (long i = 0; i < calls || i < DEFAULT_CALLS; i++)
		fuzz_once(&fuzzer);
	TH_LOG("sent %u and received %u", fuzzer.sent, fuzzer.received);

	for (size_t i = 0; i <= _IOC_NR(I2O_IOC_SYNC); i++) {
		bool can_work = EXTENDED || i != _IOC_NR(I2O_IOC_SYNC);

		EXPECT_TRUE(!!fuzzer.ioctls[i][0] == can_work && fuzzer.ioctls[i][1])
			TH_LOG("ioctl %zu had the wrong outcomes", i);
	}
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		const unsigned int *outcomes = fuzzer.requests[requests[i]];
		bool can_work = requests[i] != (EXTENDED ? I2O_CMD_MESSAGE1_WRITE : I2O_CMD_LOG_READ);

		EXPECT_TRUE(!!outcomes[0] == can_work && outcomes[1])
			TH_LOG("request %u had the wrong outcomes", requests[i]);
	}

	for (size_t i = 0; i < ARRAY_SIZE(fuzzer.fds); i++)
		close(fuzzer.fds[i]);
	ASSERT_EQ(0, nl_dev_set(&fuzzer.sock, self->rig.id, I2O_A_SETTINGS_HANG_MS, 0));
	board_do(self->bp, "resume");
	fuzzer.received += COUNTER(EMPTY_SKIPPED);
	EXPECT_TRUE(watch_drain(&self->rig, fuzzer.sent - fuzzer.received));
	EXPECT_EQ(fuzzer.sent, board_stat(self->bp, "received"));
	EXPECT_EQ(0, board_stat(self->bp, "bad_headers"));
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_UP));
	EXPECT_EQ(0, rig_echo(&self->rig, 20, MAX_LEN));
	EXPECT_EQ(0, kernel_alarms(&log));
}

/* The channel of the service that the BP calls. */
#define SERVED 5

/* @latest is what the driver last said of a call, so that some IDs are right. */
static struct i2o_call some_call(struct fuzzer *fuzzer, unsigned long request,
				 const struct i2o_call *latest)
{
	struct i2o_call call = {};

	if (request == I2O_IOC_REPLY || (request != I2O_IOC_CALL && dice_one_in(&fuzzer->dice, 3)))
		call.id = latest->id;
	if (request == I2O_IOC_REPLY)
		call.epoch = number(fuzzer, 1);
	call.len = number(fuzzer, MAX_LEN);
	call.capacity = number(fuzzer, 2 * MAX_LEN);
	call.timeout_ms = number(fuzzer, 2);
	call.flags = number(fuzzer, 1) | (dice_one_in(&fuzzer->dice, 4) ? I2O_BATCH_TRUNCATE : 0);
	call.msg_class = number(fuzzer, I2O_CLASS_NORMAL);
	scramble(fuzzer, &call, sizeof(call));
	call.data = address(fuzzer, buffer(fuzzer));
	return call;
}

static void fuzz_call_ioctl(struct fuzzer *fuzzer, struct i2o_call *latest)
{
	static const unsigned long requests[] = {
		I2O_IOC_CALL, I2O_IOC_CALL, I2O_IOC_RESULT, I2O_IOC_RESULT, I2O_IOC_CANCEL,
		I2O_IOC_ACCEPT, I2O_IOC_REPLY, I2O_IOC_GET_SERVICE, I2O_IOC_GET_BOOT,
	};
	unsigned long request = DICE_PICK(&fuzzer->dice, requests);
	struct i2o_call call = some_call(fuzzer, request, latest);
	long result;

	result = call_ioctl(fuzzer, request, request == I2O_IOC_CANCEL ? (void *)&call.id : &call);
	if (request == I2O_IOC_CALL && result)
		latest->id = result;
}

static void fuzz_call_batch(struct fuzzer *fuzzer, const struct i2o_call *latest)
{
	bool takes = dice_one_in(&fuzzer->dice, 2);
	/* At the hole, so that a count that is too high runs into it. */
	struct i2o_call *calls = (struct i2o_call *)(fuzzer->arguments + SCRATCH_SIZE) - MAX_MSGS;
	struct i2o_batch batch = {};
	long moved;

	for (int i = 0; i < MAX_MSGS; i++)
		calls[i] = some_call(fuzzer, takes ? I2O_IOC_RESULT : I2O_IOC_CALL, latest);
	batch.count = number(fuzzer, MAX_MSGS);
	batch.flags = number(fuzzer, 1) | (dice_one_in(&fuzzer->dice, 4) ? I2O_BATCH_TRUNCATE : 0);
	batch.timeout_ms = number(fuzzer, 1);
	scramble(fuzzer, &batch, sizeof(batch));
	batch.msgs = address(fuzzer, calls);

	moved = call_ioctl(fuzzer, takes ? I2O_IOC_RESULTS : I2O_IOC_CALLS, &batch);
	if (moved > batch.count)
		die("a batch of %u calls moved %ld", batch.count, moved);
}

static void fuzz_table(struct fuzzer *fuzzer)
{
	struct nlattr *nest;
	struct nl_msg msg;
	int result;

	nl_begin_for(&msg, I2O_CMD_TABLE_SET, fuzzer->rig->id);
	nest = nl_nest_begin(&msg, I2O_A_TABLE_SERVICE);
	put_u32(fuzzer, &msg, I2O_A_SERVICE_CHANNEL, ECHO);
	put(fuzzer, &msg, I2O_A_SERVICE_NAME, "echo", sizeof("echo"));
	put_u32(fuzzer, &msg, I2O_A_SERVICE_PROVIDER, I2O_PROVIDER_RULE);
	put_u32(fuzzer, &msg, I2O_A_SERVICE_KIND, I2O_KIND_CALLS);
	put_u32(fuzzer, &msg, I2O_A_SERVICE_ID_LEN, number(fuzzer, 4));
	put_u32(fuzzer, &msg, I2O_A_SERVICE_REQUEST_ID_OFFSET, number(fuzzer, MAX_LEN));
	put_u32(fuzzer, &msg, I2O_A_SERVICE_REPLY_ID_OFFSET, number(fuzzer, MAX_LEN));
	nl_nest_end(&msg, nest);
	nest = nl_nest_begin(&msg, I2O_A_TABLE_RULE);
	put_u32(fuzzer, &msg, I2O_A_RULE_CHANNEL, ECHO);
	put_u32(fuzzer, &msg, I2O_A_RULE_OFFSET, number(fuzzer, MAX_LEN));
	put(fuzzer, &msg, I2O_A_RULE_VALUE, fuzzer->scratch, number(fuzzer, 8) % SCRATCH_SIZE);
	nl_nest_end(&msg, nest);
	scramble(fuzzer, msg.attributes, msg.header.nlmsg_len - NLMSG_LENGTH(GENL_HDRLEN));

	result = nl_call(&fuzzer->sock, &msg, NULL);
	checked("table-set", result);
	fuzzer->requests[I2O_CMD_TABLE_SET][result < 0]++;
}

TEST_F(fuzz, leaves_a_working_service_and_no_call)
{
	const struct table served = { SERVICES({ SERVED, "mp", I2O_PROVIDER_MP, I2O_KIND_CALLS }) };
	long calls = atol(getenv("I2O_FUZZ_CALLS") ?: "0") ?: DEFAULT_CALLS / 4;
	struct fuzzer fuzzer = fuzzer_new(&self->rig);
	struct klog log = klog_mark();
	struct i2o_call latest = {};

	rig_start(&self->rig, EXTENDED ? BOARD " --firmware services" : BOARD, PARAMETERS);
	if (EXTENDED)
		rig_set_table(&self->rig, &served);
	rig_offer_echo(&self->rig);
	fuzzer.sock = nl_open();
	for (size_t i = 0; i < ARRAY_SIZE(fuzzer.fds); i++)
		fuzzer.fds[i] = node_open(&self->rig, EXTENDED && i < 2 ? SERVED : ECHO,
					  O_RDWR | (i % 2 ? O_NONBLOCK : 0));
	for (long i = 0; i < calls; i++) {
		if (EXTENDED && dice_one_in(&fuzzer.dice, 50))
			board_try(self->bp, "call %d 100 6869", SERVED);
		/* Late, as a table may take the service from the files. */
		if (i > calls * 9 / 10 && dice_one_in(&fuzzer.dice, 4))
			fuzz_table(&fuzzer);
		else if (dice_one_in(&fuzzer.dice, 4))
			fuzz_read_or_write(&fuzzer);
		else if (dice_one_in(&fuzzer.dice, 5))
			fuzz_call_batch(&fuzzer, &latest);
		else
			fuzz_call_ioctl(&fuzzer, &latest);
	}

	for (size_t i = _IOC_NR(I2O_IOC_CALL); i < ARRAY_SIZE(fuzzer.ioctls); i++) {
		bool serves = i == _IOC_NR(I2O_IOC_ACCEPT) || i == _IOC_NR(I2O_IOC_REPLY);

		EXPECT_TRUE(!!fuzzer.ioctls[i][0] == (EXTENDED || !serves) && fuzzer.ioctls[i][1])
			TH_LOG("ioctl %zu had the wrong outcomes", i);
	}
	EXPECT_TRUE(fuzzer.requests[I2O_CMD_TABLE_SET][0] && fuzzer.requests[I2O_CMD_TABLE_SET][1]);
	for (size_t i = 0; i < ARRAY_SIZE(fuzzer.fds); i++)
		close(fuzzer.fds[i]);
	EXPECT_EQ(0, call_memory(&self->rig));
	rig_offer_echo(&self->rig);
	EXPECT_STREQ("works", call_text(node_open(&self->rig, ECHO, O_RDWR), "works"));
	EXPECT_EQ(0, kernel_alarms(&log));
}

TEST_HARNESS_MAIN
