// SPDX-License-Identifier: GPL-2.0
/*
 * The soak: lib/crew.c keeps messages flowing both ways, this file makes faults
 * at random, and a ledger at each end says afterwards what became of each message.
 */
#include <getopt.h>
#include <inttypes.h>

#include "lib/crew.h"
#include "lib/kernel.h"
#include "lib/ledger.h"
#include "lib/module.h"
#include "lib/watch.h"

#define USAGE									\
	"usage: soak_tool [--seconds N] [--messages N] [--restarts N] [--seed N]\n"	\
	"                 [--extended] [--push | --pull] [--tolerance MS]\n"		\
	"                 [--parameters 'NAME=VALUE ...'] [--verbose]\n"		\
	"--push and --tolerance imply --extended. --pull needs a DMA engine.\n"		\
	"Runs until all three minimums are met; with none, for 10 seconds.\n"		\
	"The seed, or I2O_SEED, repeats the faults, though not their timing.\n"

/* Enough frames for the driver to collect them by timer, and few enough to run out. */
#define BOARD "--firmware ledger --frames 512"
#define MINOR_FAULTS_PER_RESTART 12
/* Some hangs last until they are noticed. */
#define MAX_TOLERANCE_MS (DEADLINE_MS / 3)

static struct {
	uint64_t seconds, messages, restarts;
	uint32_t tolerance_ms;
	const char *parameters;
	bool verbose;
} wanted = { .parameters = "" };

static struct rig rig;
static struct dice dice;
static struct nl_sock sock;

static struct {
	uint64_t restarts, minor_faults, bad_lengths, broken_sessions;
	/* Those that a hang or an outage explains. */
	uint64_t timeouts;
	/* At the last audit: sends that the board lost, and those that the driver reported. */
	uint64_t lost, reported;
	/* Since the last restart. */
	unsigned int leaked;
} tally;

static __printf(1, 2) void bp(const char *format, ...)
{
	char command[128];
	va_list args;

	va_start(args, format);
	vsnprintf(command, sizeof(command), format, args);
	va_end(args);
	if (wanted.verbose)
		ksft_print_msg("%s\n", command);
	board_do(&rig.board, "%s", command);
}

static uint64_t false_alarms(void)
{
	return rig_counter(&rig, I2O_A_COUNTERS_TIMEOUTS) - tally.timeouts;
}

/* A false alarm ends the session, after which nothing else would go as planned. */
static void check_for_false_alarm(void)
{
	if (false_alarms())
		ksft_exit_fail_msg("a BP that was alive has been taken for hung\n");
}

#define AWAIT(condition) do {								\
	if (!WAIT_UNTIL(condition)) {							\
		check_for_false_alarm();						\
		ksft_exit_fail_msg("waited in vain for %s; frames: %s\n", #condition,	\
				   board_do(&rig.board, "frames"));			\
	}										\
} while (0)

static uint64_t stat_of(const char *names)
{
	return board_stat(&rig.board, names);
}

static unsigned int channels(void)
{
	return rig.extended ? LEDGER_CHANNELS : 1;
}

/* This shapes the load, and no check depends on it. */
static void linger(unsigned int longest_ms)
{
	usleep(dice_below(&dice, longest_ms * 1000));
}

static void set(uint16_t setting, uint32_t value)
{
	if (nl_dev_set(&sock, rig.id, setting, value))
		ksft_exit_fail_msg("setting %u: %s\n", setting, sock.error);
}

/*
 * The BP is silent after a halt until this, so that the tag of each of its
 * messages is an epoch that the message cannot be older than.
 */
static void open_ledger(unsigned int burst)
{
	uint32_t epoch = rig_info(&rig).epoch;

	crew_expect_epoch(epoch);
	bp("ledger-open %u %u %u", (uint16_t)epoch, dice_word(&dice), burst);
	for (unsigned int channel = 1; channel < channels(); channel++)
		bp("on %u ledger-open %u %u %u %u", channel, (uint16_t)epoch, dice_word(&dice),
		   burst, MAX_LONG_MESSAGE >> dice_below(&dice, 6));
}

static void close_ledger(enum ledger_loss loss)
{
	for (unsigned int channel = 0; channel < channels(); channel++)
		ledger_close(&rig.board, channel, loss);
}

/* Each report has to cover its own outage, with no credit from earlier ones. */
static void audit_lost_sends(void)
{
	uint64_t lost = stat_of("lost_inbound");
	uint64_t reported = rig_counter(&rig, I2O_A_COUNTERS_TX_LOST);

	if (lost - tally.lost > reported - tally.reported)
		ksft_exit_fail_msg("%" PRIu64 " sends were lost, but only %" PRIu64 " reported\n",
				   lost - tally.lost, reported - tally.reported);
	tally.lost = lost;
	tally.reported = reported;
}

/* Waits for the link, and starts the BP's sending again. The crew audits an extended link. */
static void recover(void)
{
	AWAIT(rig_info(&rig).state != I2O_STATE_DOWN);
	if (!rig.extended)
		audit_lost_sends();
	else if (!rig_is_extended(&rig))
		ksft_exit_fail_msg("the link has fallen back to classic\n");
	close_ledger(rig.extended ? LEDGER_LOSS_UNCONFIRMED : LEDGER_LOSS_ANY);
	open_ledger(0);
}

/* Only an access that is sure to come: readers that are behind get no interrupt. */
static const char *pick_access(void)
{
	static const char * const always[] = {
		"inbound-pop", "inbound-post", "notice", "pointer-read",
	};
	static const char * const outbound[] = { "outbound-pop", "outbound-free" };

	/* Pushed frames do not pass through the outbound port. */
	if (rig.rx_path != I2O_RX_PATH_PUSH && dice_one_in(&dice, 3))
		return DICE_PICK(&dice, outbound);
	return DICE_PICK(&dice, always);
}

static void cause_outage(void)
{
	static const struct { const char *fault, *cure[2]; } outages[] = {
		{ "restart" },
		{ "restart 1" },
		{ "restart 40" },
		{ "chip-reset" },
		{ "chip-reset 40" },
		{ "halt", { "boot" } },
		{ "vanish", { "restart", "appear" } },
	};
	const typeof(*outages) *outage = &DICE_PICK(&dice, outages);
	const char *point = pick_access();
	uint32_t epoch = rig_info(&rig).epoch;

	/* So that sends wait in the BP, and senders for them. */
	if (dice_one_in(&dice, 2)) {
		bp("delay 2000");
		linger(400);
	}
	check_for_false_alarm();
	if (dice_one_in(&dice, 4))
		bp("%s", outage->fault);
	else
		bp("at %s %u %s", point, 1 + dice_below(&dice, 4), outage->fault);
	AWAIT(rig_info(&rig).epoch > epoch);
	tally.timeouts += false_alarms();
	bp("delay 0");
	for (size_t i = 0; i < ARRAY_SIZE(outage->cure) && outage->cure[i]; i++)
		bp("%s", outage->cure[i]);
	recover();
	tally.restarts++;
	tally.leaked = 0;
}

static void bad_entry(void)
{
	static const char * const entries[] = {
		"outside", "misaligned", "in-queues", "straddling",
	};
	const char *entry = DICE_PICK(&dice, entries);

	bp("%s-entry %s", dice_one_in(&dice, 2) ? "post" : "free", entry);
}

static void bad_length(void)
{
	/* Each is wrong in both byte orders. */
	static const int lengths[] = { -1, 0, 0x0909, 0x7f7f, -0x7f80 };
	int length = DICE_PICK(&dice, lengths);

	tally.bad_lengths += !strcmp(board_try(&rig.board, "post-length %d", length), "ok");
}

static void brief_storm(void)
{
	static const char * const kinds[] = {
		"doorbell", "message0", "message1", "post", "entries",
	};
	const char *kind = DICE_PICK(&dice, kinds);

	bp("storm %s on", kind);
	linger(50);
	bp("storm %s off", kind);
}

static void nonsense_pointers(void)
{
	bp("pointers nonsense");
	linger(250);
	bp("pointers sane");
}

static void slow_bp(void)
{
	bp("delay %u", 200 + dice_below(&dice, 1000));
	linger(300);
	bp("delay 0");
}

static void hang_beyond_tolerance(void)
{
	uint32_t epoch = rig_info(&rig).epoch;

	bp("hang");
	AWAIT(false_alarms() && rig_info(&rig).epoch > epoch);
	tally.timeouts++;
	bp("resume");
	recover();
}

/* On a classic link a hang loses nothing, even one that is long enough to take it down. */
static void hang(void)
{
	uint32_t epoch = rig_info(&rig).epoch;

	if (wanted.tolerance_ms && dice_one_in(&dice, 2))
		return hang_beyond_tolerance();
	/* Or chance would decide whether this hang ends the session. */
	set(I2O_A_SETTINGS_TOLERANCE_MS, 0);
	bp("hang");
	linger(200);
	if (dice_one_in(&dice, 8)) {
		set(I2O_A_SETTINGS_HANG_MS, 1);
		AWAIT(rig_info(&rig).epoch > epoch);
		set(I2O_A_SETTINGS_HANG_MS, 0);
	}
	bp("resume");
	if (!rig.extended) {
		AWAIT(rig_info(&rig).state != I2O_STATE_DOWN);
		audit_lost_sends();
	} else if (rig_info(&rig).epoch > epoch) {
		recover();
	}
	set(I2O_A_SETTINGS_TOLERANCE_MS, wanted.tolerance_ms);
}

static void lose_frames(void)
{
	tally.leaked += atoi(board_do(&rig.board, "leak %u", dice_below(&dice, 4)));
}

static void slow_readers(void)
{
	crew_hold_readers(true);
	open_ledger(dice_below(&dice, 2000));
	linger(200);
	crew_hold_readers(false);
}

/* The readers catch up, and go to sleep. */
static void silent_bp(void)
{
	close_ledger(LEDGER_LOSS_NONE);
	AWAIT(!board_frames(&rig.board).outbound.posted);
	open_ledger(0);
}

static void signals(void)
{
	for (int i = 0; i < 4; i++)
		crew_interrupt(&dice);
}

static void change_settings(void)
{
	set(I2O_A_SETTINGS_INFLIGHT_CAP, dice_one_in(&dice, 4) ? 64 + dice_below(&dice, 512) : 0);
	set(I2O_A_SETTINGS_BUSY_POLL_US, dice_one_in(&dice, 4) ? 100 : 0);
}

static void stray_frame(void)
{
	uint64_t dropped = rig_counter(&rig, I2O_A_COUNTERS_BAD_FRAMES);

	/*
	 * An injection fails if there is no free frame. A classic one must be gone
	 * before the session ends, as it would then be a good message.
	 */
	if (dice_below(&dice, 3))
		board_try(&rig.board, dice_one_in(&dice, 2) ? "inject stale" : "spoil repeat");
	else if (!strcmp(board_try(&rig.board, "inject classic"), "ok"))
		AWAIT(rig_counter(&rig, I2O_A_COUNTERS_BAD_FRAMES) > dropped);
}

static void pause_channel(void)
{
	unsigned int channel = dice_below(&dice, channels());
	bool closes = dice_one_in(&dice, 2);

	bp("%s %u", closes ? "close" : "stall", channel);
	linger(200);
	bp("%s %u", closes ? "open" : "unstall", channel);
}

static void break_session(void)
{
	static const char * const faults[] = {
		"spoil corrupt", "spoil drop", "spoil-inbound corrupt", "spoil-inbound drop",
		"leave",
	};
	uint32_t epoch = rig_info(&rig).epoch;

	bp("%s", DICE_PICK(&dice, faults));
	AWAIT(rig_info(&rig).epoch > epoch);
	recover();
	tally.broken_sessions++;
}

static void minor_fault(void)
{
	static void (*const faults[])(void) = {
		bad_entry, bad_entry, bad_length, brief_storm, nonsense_pointers, slow_bp, hang,
		lose_frames, slow_readers, silent_bp, signals, signals, change_settings,
	};
	static void (*const extended_faults[])(void) = {
		stray_frame, pause_channel, break_session,
	};

	if (rig.extended && dice_one_in(&dice, 4))
		DICE_PICK(&dice, extended_faults)();
	else
		DICE_PICK(&dice, faults)();
	tally.minor_faults++;
	check_for_false_alarm();
}

/* Nothing may leave any sender or reader stuck. */
static void await_everyone(void)
{
	crew_mark();
	if (!WAIT_UNTIL(!crew_idler())) {
		check_for_false_alarm();
		ksft_exit_fail_msg("%s gets nowhere; frames: %s\n", crew_idler(),
				   board_do(&rig.board, "frames"));
	}
}

/* Faults slow the traffic, so it gets spells of peace in which to keep up with the restarts. */
static void catch_up(void)
{
	/* How long this takes must not change the faults that follow. */
	struct dice before = dice;

	if (tally.restarts > wanted.restarts)
		return;
	while ((crew_sent() + crew_received()) * wanted.restarts < wanted.messages * tally.restarts) {
		change_settings();
		linger(1000);
		await_everyone();
	}
	dice = before;
}

static void run(struct klog *log)
{
	uint64_t start = now_ms(), reported = start;

	open_ledger(0);
	crew_start(&rig, &dice);
	do {
		for (int i = dice_below(&dice, 2 * MINOR_FAULTS_PER_RESTART); i; i--) {
			minor_fault();
			linger(100);
		}
		cause_outage();
		await_everyone();
		catch_up();
		/* This also reads the log before it can overflow. */
		klog_text(log);
		if (now_ms() - reported > 60000) {
			reported = now_ms();
			ksft_print_msg("%" PRIu64 " messages and %" PRIu64 " restarts so far\n",
				       crew_sent() + crew_received(), tally.restarts);
		}
	} while ((now_ms() - start) / 1000 < wanted.seconds ||
		 crew_sent() + crew_received() < wanted.messages ||
		 tally.restarts < wanted.restarts);
}

static bool is_quiet(void)
{
	struct board_frames frames = board_frames(&rig.board);

	return !frames.inbound.posted && !frames.outbound.posted && !frames.outbound.agent &&
	       crew_received() == rig_counter(&rig, I2O_A_COUNTERS_RECEIVED);
}

static bool is_all_confirmed(void)
{
	for (unsigned int channel = 0; channel < channels(); channel++)
		if (rig_channel_attribute(&rig, channel, I2O_A_CHANNEL_TX_UNCONFIRMED) ||
		    board_channel(&rig.board, channel).unconfirmed)
			return false;
	return true;
}

static void wind_down(void)
{
	crew_stop_senders();
	close_ledger(LEDGER_LOSS_NONE);
	AWAIT(!rig.extended || is_all_confirmed());
	AWAIT(is_quiet());
	crew_stop_readers();
}

static void judge_sends(void)
{
	uint64_t arrived = stat_of("ledger_received"), lost = stat_of("lost_inbound");
	const char *wrongs = "ledger_damaged ledger_disordered ledger_unexplained bad_headers";
	uint64_t reported = rig_counter(&rig, I2O_A_COUNTERS_TX_LOST);
	uint64_t posted = rig_counter(&rig, I2O_A_COUNTERS_POSTED);
	/* A restart also costs the accepted messages that wait for a frame, unseen by the board. */
	bool adds_up = crew_sent() <= arrived + reported;

	/* Here the board counts frames too, and netlink's share of the report goes to no file. */
	if (rig.extended)
		adds_up &= arrived <= crew_sent() && crew_unconfirmed() <= reported;
	else
		adds_up &= posted == arrived + lost && posted <= crew_sent();

	if (stat_of(wrongs))
		ksft_print_msg("%s: %s\n", wrongs, board_do(&rig.board, "stat %s", wrongs));
	ksft_test_result(!stat_of(wrongs), "sends arrive once, whole and in order\n");
	ksft_test_result(adds_up, "each accepted send arrives or is reported\n");
}

static void judge_receives(struct ledger_totals book)
{
	/* The board counts a frame with a bad length as a message. */
	uint64_t gone = book.missing + tally.bad_lengths -
			rig_counter(&rig, I2O_A_COUNTERS_BAD_LENGTHS);

	ksft_test_result(book.received == crew_received() && !book.unexplained,
			 "receives are missing only at a reset\n");
	if (rig.extended)
		ksft_test_result(!stat_of("bp_violations bp_fallbacks"),
				 "the driver keeps the rules of a session\n");
	else
		ksft_test_result(stat_of("lost_outbound") <= gone &&
				 gone <= stat_of("lost_outbound doubtful_outbound"),
				 "missing receives are those that the BP lost\n");
}

static void judge_frames(void)
{
	struct board_frames frames = board_frames(&rig.board);

	ksft_test_result(frames.inbound.free + tally.leaked == frames.outbound.free &&
			 frames.inbound.bp == tally.leaked && !frames.outbound.bp,
			 "every frame is accounted for\n");
}

static void judge_options(void)
{
	uint64_t pushed = rig_counter(&rig, I2O_A_COUNTERS_PUSHED_FRAMES);
	uint64_t pulled = rig_counter(&rig, I2O_A_COUNTERS_PULLED_FRAMES);

	if (rig.rx_path) {
		ksft_print_msg("%" PRIu64 " frames pushed, %" PRIu64 " pulled\n", pushed, pulled);
		ksft_test_result((rig.rx_path == I2O_RX_PATH_PUSH ? pushed : pulled) &&
				 rig_attribute(&rig, I2O_A_DEV_RX_PATH) == rig.rx_path,
				 "the receive path stays in use\n");
	}
	if (wanted.tolerance_ms) {
		ksft_print_msg("%" PRIu64 " timeouts with a cause\n", tally.timeouts);
		ksft_test_result(!false_alarms(), "only a silent BP times out\n");
	}
}

static void summarise(uint32_t seed, uint64_t seconds, struct ledger_totals book)
{
	ksft_print_msg("soak: seed %u, %" PRIu64 " s, ", seed, seconds);
	printf("%" PRIu64 " messages (%" PRIu64 " sent, %" PRIu64 " received), ",
	       crew_sent() + crew_received(), crew_sent(), crew_received());
	printf("%" PRIu64 " restarts, %" PRIu64 " other faults; ", tally.restarts,
	       tally.minor_faults);
	if (rig.extended)
		printf("%" PRIu64 " broken sessions, %" PRIu64 " MiB; ", tally.broken_sessions,
		       stat_of("received_bytes sent_bytes") >> 20);
	printf("lost at resets: %" PRIu64 " sends (%" PRIu64 " reported), %" PRIu64 " receives\n",
	       crew_sent() - stat_of("ledger_received"), rig_counter(&rig, I2O_A_COUNTERS_TX_LOST),
	       book.missing);
}

static uint64_t parse_number(const char *text, uint64_t limit)
{
	char *end;
	uint64_t value = strtoull(text, &end, 0);

	if (*text < '0' || *text > '9' || *end || value > limit) {
		fprintf(stderr, "soak_tool: '%s' is no number up to %" PRIu64 "\n", text, limit);
		exit(2);
	}
	return value;
}

static uint32_t parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seconds", required_argument, NULL, 't' },
		{ "messages", required_argument, NULL, 'm' },
		{ "restarts", required_argument, NULL, 'r' },
		{ "seed", required_argument, NULL, 's' },
		{ "extended", no_argument, NULL, 'e' },
		{ "push", no_argument, NULL, 'u' },
		{ "pull", no_argument, NULL, 'l' },
		{ "tolerance", required_argument, NULL, 'o' },
		{ "parameters", required_argument, NULL, 'p' },
		{ "verbose", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },
		{}
	};
	uint32_t seed = dice_seed();
	int option;

	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1 || optind < argc) {
		switch (option) {
		case 't':
			wanted.seconds = parse_number(optarg, UINT32_MAX);
			break;
		case 'm':
			wanted.messages = parse_number(optarg, UINT32_MAX);
			break;
		case 'r':
			wanted.restarts = parse_number(optarg, UINT32_MAX);
			break;
		case 's':
			seed = parse_number(optarg, UINT32_MAX);
			break;
		case 'e':
			rig.extended = true;
			break;
		case 'u':
			rig.rx_path = I2O_RX_PATH_PUSH;
			rig.extended = true;
			break;
		case 'l':
			rig.rx_path = I2O_RX_PATH_PULL;
			break;
		case 'o':
			wanted.tolerance_ms = parse_number(optarg, MAX_TOLERANCE_MS);
			rig.extended = true;
			break;
		case 'p':
			wanted.parameters = optarg;
			break;
		case 'v':
			wanted.verbose = true;
			break;
		default:
			fputs(USAGE, option == 'h' ? stdout : stderr);
			exit(option == 'h' ? 0 : 2);
		}
	}
	if (!wanted.seconds && !wanted.messages && !wanted.restarts)
		wanted.seconds = 10;
	return seed;
}

int main(int argc, char **argv)
{
	uint32_t seed = parse_options(argc, argv);
	struct ledger_totals book;
	char parameters[512];
	struct klog log;
	uint64_t start;

	ksft_print_header();
	if (!rig_init(&rig, 0))
		ksft_exit_skip("needs root and the board model\n");
	ksft_set_plan(8 + !!rig.rx_path + !!wanted.tolerance_ms);
	ksft_print_msg("seed %u\n", seed);
	dice = dice_new(seed);
	log = klog_mark();
	snprintf(parameters, sizeof(parameters), "hang_ms=0 %s", wanted.parameters);
	rig_start_bulk(&rig, BOARD, parameters);
	sock = nl_open();
	set(I2O_A_SETTINGS_TOLERANCE_MS, wanted.tolerance_ms);

	start = now_ms();
	run(&log);
	wind_down();
	book = ledger_balance();
	summarise(seed, (now_ms() - start) / 1000, book);

	judge_sends();
	judge_receives(book);
	judge_frames();
	judge_options();
	ksft_test_result(!rig_finish(&rig), "the board has no complaint\n");
	if (kernel_seeks_leaks())
		ksft_test_result(!kernel_has_leaks(), "no memory has leaked\n");
	else
		ksft_test_result_code(KSFT_SKIP, "no memory has leaked", "needs kmemleak");
	ksft_test_result(!kernel_alarms(&log), "the kernel's log is clean\n");
	ksft_finished();
}
