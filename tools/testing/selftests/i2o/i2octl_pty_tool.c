// SPDX-License-Identifier: GPL-2.0
/*
 * i2octl_pty_tool COMMAND...: runs a command on a pty of 60 columns and 8 rows.
 *
 * Standard input is typed, and what the pty shows goes to standard output. The
 * command's process ID goes to standard error. The exit status is the command's,
 * as a shell reports it, or 99 if it has left the pty's settings changed.
 */
#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/util.h"

#define NOT_RESTORED 99

static bool copy(int from, int to)
{
	char buffer[4096];
	ssize_t len = read(from, buffer, sizeof(buffer));

	return len > 0 && write(to, buffer, len) == len;
}

int main(int argc, char **argv)
{
	struct pollfd fds[] = { { .fd = STDIN_FILENO, .events = POLLIN }, { .events = POLLIN } };
	struct winsize size = { .ws_row = 8, .ws_col = 60 };
	struct termios before = {}, after = {};
	int master, status;
	pid_t child;

	if (argc < 2)
		die("usage: i2octl_pty_tool COMMAND...");
	child = forkpty(&master, NULL, NULL, &size);
	if (child < 0)
		die("forkpty: %m");
	if (!child) {
		/* Until the settings have been noted. */
		raise(SIGSTOP);
		execvp(argv[1], argv + 1);
		die("%s: %m", argv[1]);
	}
	if (waitpid(child, &status, WUNTRACED) < 0 || tcgetattr(master, &before))
		die("the pty's settings: %m");
	fprintf(stderr, "%d\n", child);
	kill(child, SIGCONT);

	fds[1].fd = master;
	while (poll(fds, ARRAY_SIZE(fds), -1) > 0) {
		if (fds[0].revents && !copy(STDIN_FILENO, master))
			fds[0].fd = -1;
		if (fds[1].revents && !copy(master, STDOUT_FILENO))
			break;
	}

	if (waitpid(child, &status, 0) < 0 || tcgetattr(master, &after))
		die("the pty's settings: %m");
	if (memcmp(&before, &after, sizeof(before)))
		return NOT_RESTORED;
	return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
