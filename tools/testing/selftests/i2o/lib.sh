# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# For the shell tests. Each case is a function that runs under `set -e`:
#
#	. "$(dirname "$0")/lib.sh"
#
#	echoes() {
#		rig_start "--frames 3" "hang_ms=0"
#		echo hello >/dev/i2o0
#		expect_eq hello "$(head -n1 /dev/i2o0)"
#	}
#
#	run_cases echoes

here=$(dirname "$(realpath "$0")")
PATH=$here:$PATH

ktap_helpers=$here/kselftest/ktap_helpers.sh
[ -e "$ktap_helpers" ] || ktap_helpers=$here/../kselftest/ktap_helpers.sh
# shellcheck source=/dev/null
. "$ktap_helpers"

MODULE_FILE=/lib/modules/i2o_agent.ko
DEADLINE_SECONDS=30

fail() {
	echo "$*" >&2
	exit "$KSFT_FAIL"
}

skip() {
	echo "$*" >&2
	exit "$KSFT_SKIP"
}

# expect_eq EXPECTED SEEN
expect_eq() {
	[ "$1" = "$2" ] || fail "expected '$1', saw '$2'"
}

# wait_until COMMAND...
wait_until() {
	deadline=$(($(date +%s) + DEADLINE_SECONDS))
	until "$@"; do
		[ "$(date +%s)" -le "$deadline" ] || fail "gave up waiting for: $*"
		sleep 0.02
	done
}

# module_load [PARAMETER...]
module_load() {
	if [ -e "$MODULE_FILE" ]; then
		insmod "$MODULE_FILE" "$@"
	else
		modprobe i2o_agent "$@"
	fi
}

module_is_idle() {
	[ "$(cat /sys/module/i2o_agent/refcnt)" = 0 ]
}

module_unload() {
	[ -d /sys/module/i2o_agent ] || return 0
	[ ! -d /sys/module/i2o_net ] || rmmod i2o_net
	wait_until module_is_idle
	rmmod i2o_agent
}

module_bind() {
	boardctl -n >/sys/bus/pci/drivers/i2o_agent/bind
}

module_unbind() {
	boardctl -n >/sys/bus/pci/drivers/i2o_agent/unbind
}

# rig_start [BOARD_OPTIONS [MODULE_PARAMETERS]]
# Resets the first board and loads the module for it alone, as /dev/i2o0.
rig_start() {
	module_unload
	boardctl reset "--read-anywhere=false ${1:-}"
	# shellcheck disable=SC2086 # The parameters are words.
	module_load devices="$(boardctl -n)" ${2:-}
}

# run_case FUNCTION
# The case starts in an empty directory. Its output is shown only if it fails.
run_case() {
	scratch=$(mktemp -d)
	complaints=$(boardctl stat complaints)
	mkdir "$scratch/work"
	(
		set -e
		cd "$scratch/work"
		"$1"
	) >"$scratch/log" 2>&1
	status=$?
	(
		module_unload || exit
		[ "$(boardctl stat complaints)" = "$complaints" ] || fail "the board complained"
	) >>"$scratch/log" 2>&1 || status=$KSFT_FAIL

	[ "$status" = 0 ] || sed 's/^/# /' "$scratch/log"
	rm -rf "$scratch"
	case $status in
	0) ktap_test_pass "$1" ;;
	"$KSFT_SKIP") ktap_test_skip "$1" ;;
	*) ktap_test_fail "$1" ;;
	esac
}

# run_cases FUNCTION...
# Prints KTAP, and exits.
run_cases() {
	ktap_print_header
	if [ "$(id -u)" != 0 ] || ! boardctl -n >/dev/null 2>&1; then
		ktap_skip_all "needs root and the board model"
		exit "$KSFT_SKIP"
	fi
	ktap_set_plan $#
	for case_name; do
		run_case "$case_name"
	done
	ktap_finished
}
