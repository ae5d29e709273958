# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# shellcheck disable=SC2034 # The tests use the variables.
# What the tests of i2octl share.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

INTERFACES="--chardev --netlink"
PATIENCE="-t$DEADLINE_SECONDS"

# exits STATUS COMMAND...
# Leaves the output in the files `out` and `err`.
exits() {
	wanted=$1
	shift
	seen=0
	"$@" >out 2>err || seen=$?
	[ "$seen" = "$wanted" ] || fail "$*: expected status $wanted, saw $seen: $(cat out err)"
}

# has FILE TEXT
has() {
	grep -qF -e "$2" "$1" || fail "no '$2' in: $(cat "$1")"
}

# refuses STATUS TEXT COMMAND...
refuses() {
	refusal=$1 text=$2
	shift 2
	exits "$refusal" "$@"
	has err "$text"
}

# ends STATUS PID
ends() {
	seen=0
	wait "$2" || seen=$?
	expect_eq "$1" "$seen"
}

field() {
	i2octl status | awk -v name="$1" '$1 == name { print $2; exit }'
}

field_is() {
	[ "$(field "$1")" = "$2" ]
}

# link_start [BOARD_OPTIONS]
link_start() {
	rig_start "--extended ${1:-}" "extended=1 hang_ms=0"
}

# channel_has CHANNEL NAME VALUE
channel_has() {
	i2octl channels -C "$1" --json | grep -q "\"$2\":$3[,}]"
}

close_at_the_bp() {
	boardctl close "$1"
	wait_until channel_has "$1" peer-open false
}

# state_is PID LETTER
state_is() {
	[ "$(cut -d' ' -f3 "/proc/$1/stat")" = "$2" ]
}

# stop_and_continue PID
# As Ctrl-Z and fg would, once the process sleeps.
stop_and_continue() {
	wait_until state_is "$1" S
	kill -STOP "$1"
	wait_until state_is "$1" T
	kill -CONT "$1"
}

# The module is in use while a program has the device open.
device_is_open() {
	! module_is_idle
}

as_nobody() {
	nsenter -S 65534 -G 65534 i2octl "$@"
}

without_netlink() {
	unshare -n i2octl "$@"
}

hastily() {
	i2octl "$@" -t0
}

hex_of() {
	xxd -p "$1" | tr -d '\n'
}

# doctor_finds STATUS CODE [RUNNER]
doctor_finds() {
	wait_until eval "${3:-i2octl} doctor --json | grep -q '\"code\":\"$2\"'"
	exits "$1" "${3:-i2octl}" doctor -d0
}

# capture_start ARGUMENT...
capture_start() {
	: >notes
	i2octl capture "$@" 2>notes &
	wait_until grep -q capturing notes
}

# run_i2octl_cases FUNCTION...
run_i2octl_cases() {
	if ! command -v i2octl >/dev/null; then
		ktap_print_header
		ktap_skip_all "needs i2octl"
		exit "$KSFT_SKIP"
	fi
	run_cases "$@"
}
