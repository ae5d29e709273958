// SPDX-License-Identifier: GPL-2.0
/* Looking into the BP: memory-read, log-read, and the devcoredump of a hang. */
#include <endian.h>
#include <glob.h>
#include <time.h>

#include "lib/services.h"

#define MAX_READ 16384
#define MAX_STAGE_WRITE 4096
#define REGISTERS_LEN 4096
#define AREA_OFFSET 0x4000000
#define STAGE_OFFSET 0x6000000
#define DUMP_SIZE (STAGE_OFFSET + MAX_READ)
#define BOARD "--stage-offset 0x6000000 --stage-size 0x4000"
#define PARAMETERS "stage_offset=0x6000000 stage_size=0x4000 dump_size=0x6004000"

#define REG_INBOUND_PORT	0x40
#define REG_OUTBOUND_PORT	0x44
#define REG_QUEUE_CONTROL	0x50
#define REG_OUTBOUND_POST_TAIL	0x7c

#define LOG_SIZE 65536
#define COREDUMPS "/sys/class/devcoredump"

static uint32_t register_in(const struct nl_msg *reply, unsigned int offset)
{
	return le32toh(((const uint32_t *)nl_data(nl_find(reply, I2O_A_MEMORY_DATA)))[offset / 4]);
}

FAULT_FIXTURE(memory);

TEST_F(memory, gives_the_bytes_that_the_bp_has)
{
	static const struct { uint32_t offset, len; } parts[] = {
		{ 0, MAX_READ }, { 4, 4 }, { 4, 24 }, { 8, 12 }, { MAX_READ - 4, 4 },
	};
	static char image[MAX_READ];
	struct nl_sock sock;

	rig_start_bulk(&self->rig, BOARD, PARAMETERS);
	EXPECT_EQ(DUMP_SIZE, rig_attribute(&self->rig, I2O_A_DEV_DUMP_SIZE));
	sock = nl_open();
	for (size_t i = 0; i < sizeof(image); i++)
		image[i] = i % 251;
	for (size_t offset = 0; offset < sizeof(image); offset += MAX_STAGE_WRITE) {
		nl_begin_for(&self->msg, I2O_CMD_STAGE_WRITE, self->rig.id);
		nl_put_u32(&self->msg, I2O_A_STAGE_OFFSET, offset);
		nl_put_u32(&self->msg, I2O_A_STAGE_IMAGE_SIZE, sizeof(image));
		nl_put(&self->msg, I2O_A_STAGE_DATA, image + offset, MAX_STAGE_WRITE);
		ASSERT_EQ(0, nl_call(&sock, &self->msg, NULL));
	}

	for (size_t i = 0; i < 2 * ARRAY_SIZE(parts); i++) {
		uint32_t offset = parts[i / 2].offset, len = parts[i / 2].len;
		const struct nlattr *data;

		nl_begin_memory_read(&self->msg, self->rig.id, STAGE_OFFSET + offset, len);
		if (i % 2)
			nl_put(&self->msg, I2O_A_MEMORY_NARROW, NULL, 0);
		ASSERT_EQ(0, nl_call(&sock, &self->msg, &self->msg));
		data = nl_find(&self->msg, I2O_A_MEMORY_DATA);
		ASSERT_EQ(len, nl_len(data));
		EXPECT_EQ(0, memcmp(image + offset, nl_data(data), len))
			TH_LOG("case %zu", i);
	}
}

TEST_F(memory, is_read_only_within_dump_size)
{
	static const struct { uint32_t offset, len; int error; } cases[] = {
		{ STAGE_OFFSET + 2, 4, -EINVAL },
		{ STAGE_OFFSET, 6, -EINVAL },
		{ AREA_OFFSET, MAX_READ + 4, -EINVAL },
		{ DUMP_SIZE, 4, -ERANGE },
		{ DUMP_SIZE - 4, 8, -ERANGE },
		{ 0xfffffffc, 8, -ERANGE },
	};
	struct nl_sock sock;

	rig_start(&self->rig, BOARD, PARAMETERS);
	sock = nl_open();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_REFUSED(&sock, cases[i].error,
			       nl_memory_read(&sock, 0, cases[i].offset, cases[i].len, NULL));
	EXPECT_REFUSED(&sock, -EINVAL,
		       nl_call_u32(&sock, I2O_CMD_MEMORY_READ, 0, I2O_A_MEMORY_OFFSET, 0));
	EXPECT_REFUSED(&sock, -EINVAL,
		       nl_call_u32(&sock, I2O_CMD_MEMORY_READ, 0, I2O_A_MEMORY_LEN, 4));

	rig_start(&self->rig, "", "");
	sock = nl_open();
	EXPECT_REFUSED(&sock, -EOPNOTSUPP, nl_memory_read(&sock, 0, 0, 4, NULL));
}

TEST_F(memory, gives_the_registers_and_neither_pops_nor_writes)
{
	const char *harm = "reads_inbound_port reads_outbound_port register_writes frame_writes";
	struct nl_sock sock;

	fault_start(&self->rig, "--firmware manual " BOARD, (struct mode){ "", PARAMETERS });
	sock = nl_open();
	/* Nobody reads, so both ports now have a frame to give. */
	board_post_text(self->bp, "reliable", "waiting");
	rig_settle(&self->rig);
	watch_more_checks(&self->rig, 1);
	board_do(self->bp, "clear-stats");

	ASSERT_EQ(0, nl_memory_read(&sock, 0, 0, REGISTERS_LEN, &self->msg));
	EXPECT_EQ(board_register(self->bp, REG_OUTBOUND_MASK),
		  register_in(&self->msg, REG_OUTBOUND_MASK));
	EXPECT_EQ(board_register(self->bp, REG_QUEUE_CONTROL),
		  register_in(&self->msg, REG_QUEUE_CONTROL));
	EXPECT_EQ(board_register(self->bp, REG_OUTBOUND_POST_TAIL),
		  register_in(&self->msg, REG_OUTBOUND_POST_TAIL));
	EXPECT_EQ(0, register_in(&self->msg, REG_INBOUND_PORT));
	EXPECT_EQ(0, register_in(&self->msg, REG_OUTBOUND_PORT));
	for (unsigned int offset = REG_OUTBOUND_POST_TAIL + 4; offset < REGISTERS_LEN; offset += 4)
		ASSERT_EQ(0, register_in(&self->msg, offset));
	ASSERT_EQ(0, nl_memory_read(&sock, 0, REG_INBOUND_PORT, 8, &self->msg));
	EXPECT_EQ(0, register_in(&self->msg, 0) | register_in(&self->msg, 4));
	ASSERT_EQ(0, nl_memory_read(&sock, 0, AREA_OFFSET, 64, &self->msg));

	EXPECT_EQ(0, board_stat(self->bp, harm));
	EXPECT_STREQ("waiting", dev_read_text(rig_open(&self->rig, O_RDONLY)));
}

TEST_F(memory, can_be_read_beside_traffic_and_tells_of_a_restart)
{
	struct traffic *traffic;
	struct nl_sock sock;

	rig_start_bulk(&self->rig, BOARD, PARAMETERS);
	sock = nl_open();
	traffic = traffic_echo(&self->rig);
	for (uint32_t offset = 0; traffic->reader.messages < 200; offset += 1024) {
		ASSERT_EQ(0, nl_memory_read(&sock, 0, AREA_OFFSET + offset % (1 << 20), 1024,
					    &self->msg));
	}
	EXPECT_EQ(0, traffic_stop(traffic));
	EXPECT_EQ(0, COUNTER(RESETS));
	ASSERT_EQ(0, nl_memory_read(&sock, 0, 0, 4, &self->msg));
	EXPECT_EQ(1, nl_get(&self->msg, I2O_A_MEMORY_BOOT_EPOCH));

	/* At once, and not only when the watchdog comes round. */
	board_do(self->bp, "restart");
	ASSERT_EQ(0, nl_memory_read(&sock, 0, 0, 4, &self->msg));
	EXPECT_EQ(2, nl_get(&self->msg, I2O_A_MEMORY_BOOT_EPOCH));

	board_do(self->bp, "halt");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	EXPECT_EQ(0, nl_memory_read(&sock, 0, STAGE_OFFSET, 64, &self->msg));
}

/* Reads the log from @position on, or with -1 from its oldest text. The string lasts a call. */
static const char *read_log(const struct rig *rig, int64_t position, struct nl_msg *reply)
{
	static char text[MAX_READ + 1];
	struct nl_sock sock = nl_open();
	const struct nlattr *data;
	int err;

	nl_begin_for(reply, I2O_CMD_LOG_READ, rig->id);
	if (position >= 0)
		nl_put_u32(reply, I2O_A_LOG_POSITION, position);
	err = nl_call(&sock, reply, reply);
	close(sock.fd);
	if (err)
		return strerrorname_np(-err);
	data = nl_find(reply, I2O_A_LOG_DATA);
	if (nl_len(data) > MAX_READ)
		die("%zu bytes of the log in one reply", nl_len(data));
	*(char *)mempcpy(text, nl_data(data), nl_len(data)) = '\0';
	return text;
}

static void start_logging(struct rig *rig)
{
	rig->extended = true;
	rig_start_bulk(rig, "--firmware services", "hang_ms=0");
}

#define LOG(position) read_log(&self->rig, position, &self->msg)
#define GOT(name) nl_get(&self->msg, I2O_A_LOG_##name)
#define LAST_WORDS "6c61737420776f726473"

FAULT_FIXTURE(log);

TEST_F(log, of_classic_firmware_is_absent)
{
	rig_start(&self->rig, "", "");
	EXPECT_STREQ("ENODATA", LOG(-1));
}

TEST_F(log, can_be_followed_and_outlasts_a_crash)
{
	int64_t head, boot;

	start_logging(&self->rig);
	EXPECT_TRUE(!!strstr(LOG(-1), " firmware started\n"));
	head = GOT(HEAD);
	boot = GOT(BOOT);
	EXPECT_STREQ("", LOG(head));
	EXPECT_EQ(head, GOT(POSITION));

	board_do(self->bp, "log-line " LAST_WORDS);
	board_do(self->bp, "halt");
	ASSERT_TRUE(rig_wait_state(&self->rig, I2O_STATE_DOWN));
	EXPECT_TRUE(!!strstr(LOG(head), " last words\n"));
	EXPECT_EQ(head, GOT(POSITION));
	EXPECT_EQ(GOT(HEAD) - head, nl_len(nl_find(&self->msg, I2O_A_LOG_DATA)));

	board_do(self->bp, "boot");
	EXPECT_TRUE(!!strstr(strstr(LOG(head), " last words\n") ?: "", " firmware started\n"));
	EXPECT_EQ(boot + 1, GOT(BOOT));
}

TEST_F(log, that_has_wrapped_is_read_from_its_oldest_text)
{
	const unsigned int lines = 5000;
	char *text = allocate(2 * LOG_SIZE), *end = text, *line;
	unsigned int number, next = 0;
	int64_t oldest, position;

	start_logging(&self->rig);
	board_do(self->bp, "log-fill %u", lines);
	LOG(0);
	oldest = GOT(POSITION);
	ASSERT_LT(LOG_SIZE, GOT(HEAD));
	EXPECT_LE(GOT(HEAD) - LOG_SIZE, oldest);
	EXPECT_GE(GOT(HEAD) - LOG_SIZE + 1024, oldest);
	/* A position that lies ahead is no better than one that is gone. */
	LOG(GOT(HEAD) + 1);
	EXPECT_EQ(oldest, GOT(POSITION));

	for (position = oldest; position < GOT(HEAD); position = oldest + (end - text)) {
		end = stpcpy(end, LOG(position));
		ASSERT_EQ(position, GOT(POSITION));
	}
	/* The first line may have lost its start. */
	strtok(text, "\n");
	while ((line = strtok(NULL, "\n"))) {
		int fields = sscanf(line, "%*u %*u %*u line %u", &number);

		ASSERT_EQ(1, fields);
		ASSERT_TRUE(!next || number == next);
		next = number + 1;
	}
	EXPECT_LE(lines, next);
}

TEST_F(log, relates_the_clocks)
{
	time_t before = time(NULL);

	start_logging(&self->rig);
	ASSERT_TRUE(WAIT_UNTIL(!rig_echo(&self->rig, 1, 4) && LOG(-1) && GOT(BP_TIME) >= 0));
	EXPECT_LE(before - 1, GOT(MP_TIME) / 1000000000);
	EXPECT_GE(time(NULL) + 1, GOT(MP_TIME) / 1000000000);
}

/* The path of the only dump's data, or NULL. */
static const char *find_coredump(void)
{
	static glob_t found;

	globfree(&found);
	return glob(COREDUMPS "/devcd*/data", 0, NULL, &found) ? NULL : found.gl_pathv[0];
}

static bool dismiss_coredump(void)
{
	const char *path = find_coredump();

	if (path)
		write_text("1", "%s", path);
	return path;
}

TEST_F(log, ends_the_coredump_of_a_hang)
{
	static const char * const parts[] = {
		"[link]\n", "epoch 2\n", "[registers]\n", "0x54 0x04000000\n", "[frames]\n",
		"tx len ", "[log]\n", " last words\n",
	};
	static char text[1 << 16];
	const char *rest = text;
	FILE *file;
	int fd;

	if (access(COREDUMPS, F_OK))
		SKIP(return, "needs devcoredump");
	start_logging(&self->rig);
	/* The kernel keeps one for each device, and an earlier test may have left it. */
	ASSERT_TRUE(WAIT_UNTIL(!dismiss_coredump()));
	restart_bp(&self->rig);
	EXPECT_TRUE(!find_coredump());

	board_do(self->bp, "log-line " LAST_WORDS);
	board_do(self->bp, "hang");
	fd = rig_open(&self->rig, O_WRONLY);
	ASSERT_EQ(1, dev_write_text(fd, "x"));
	close(fd);
	reset_as_hung(&self->rig);
	ASSERT_TRUE(WAIT_UNTIL(find_coredump()));

	/* It must neither hold the module nor need it. */
	module_unload();
	file = fopen(find_coredump() ?: "", "re");
	ASSERT_TRUE(!!file);
	EXPECT_GT(sizeof(text) - 1, fread(text, 1, sizeof(text) - 1, file));
	fclose(file);
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		rest = strstr(rest, parts[i]);
		ASSERT_TRUE(!!rest)
			TH_LOG("no '%s' in its place in:\n%s", parts[i], text);
	}
	dismiss_coredump();
}

TEST_HARNESS_MAIN
