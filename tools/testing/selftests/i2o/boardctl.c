// SPDX-License-Identifier: GPL-2.0
/* Gives the board model a command, for the shell tests and for people. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/board.h"

enum { EXIT_REFUSED = 1, EXIT_USAGE = 2, EXIT_NO_BOARD = 4 };

static int misused(void)
{
	fputs("usage: boardctl [-b INDEX] COMMAND...   print what follows the reply's \"ok\"\n"
	      "       boardctl [-b INDEX] -n           print the board's PCI function\n", stderr);
	return EXIT_USAGE;
}

static int run(const struct board *board, char **words)
{
	static char command[BOARD_LINE_MAX];
	const char *reply;
	size_t len = 0;

	for (; *words; words++) {
		len += snprintf(command + len, sizeof(command) - len, "%s%s", len ? " " : "",
				*words);
		if (len >= sizeof(command) || strchr(*words, '\n')) {
			fputs("boardctl: a command is one line of limited length\n", stderr);
			return EXIT_USAGE;
		}
	}
	reply = board_try(board, "%s", command);
	if (strncmp(reply, "ok", 2)) {
		fprintf(stderr, "boardctl: %s\n", reply);
		return EXIT_REFUSED;
	}
	if (reply[2])
		puts(reply + strlen("ok "));
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	bool name_only = false;
	unsigned int index = 0;
	struct board board;
	char *end;
	int option;

	while ((option = getopt(argc, argv, "+b:n")) != -1) {
		switch (option) {
		case 'b':
			index = strtoul(optarg, &end, 10);
			if (end == optarg || *end)
				return misused();
			break;
		case 'n':
			name_only = true;
			break;
		default:
			return misused();
		}
	}
	if (name_only != (optind == argc))
		return misused();
	if (!board_find(&board, index)) {
		fprintf(stderr, "boardctl: there is no board %u\n", index);
		return EXIT_NO_BOARD;
	}
	if (!name_only)
		return run(&board, argv + optind);
	puts(board.name);
	return EXIT_SUCCESS;
}
