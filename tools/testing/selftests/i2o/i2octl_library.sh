#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Runs the examples of the Rust library, which reach what i2octl does not.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

examples=$(realpath "$(dirname "$0")")

# example BOARD_OPTIONS NAME [ARGUMENT...]
example() {
	program=$examples/$2.example
	[ -x "$program" ] || skip "needs the i2o crate's example $2"
	rig_start "$1" "hang_ms=0 ${parameters:-}"
	shift 2
	timeout $((4 * DEADLINE_SECONDS)) "$program" "$@"
}

# extended BOARD_OPTIONS NAME [ARGUMENT...]
extended() {
	options=$1 parameters=extended=1
	shift
	example "--extended $options" "$@"
}

sample() {
	example "" round_trip >out
	expect_eq "urgent: first|reliable: second|normal: third|" "$(tr '\n' '|' <out)"
}

batches() { example "" library_test batches; }
waits() { example "--firmware manual --frames 3" library_test waits; }
claims() { example "" library_test claims; }
tokio_duplex() { example "--frames 3" library_test tokio_duplex; }
tokio_reset() { example "--firmware manual --frames 3" library_test tokio_reset; }
tokio_notifications() { example "" library_test tokio_notifications; }

# stop_in CALL BOARD_COMMAND
stop_in() {
	wait_until grep -q "$1" out
	stop_and_continue $!
	boardctl "$2"
}

stops() {
	[ -x "$examples/library_test.example" ] || skip "needs the i2o crate's example library_test"
	link_start "--firmware manual"
	close_at_the_bp 7
	: >out
	"$examples/library_test.example" stops >out &
	stop_in send "open 7"
	wait_until eval 'boardctl channel 7 | grep -q "^1 1 1 "'
	stop_in sync "on 7 take"
	stop_in recv "on 7 post reliable 41"
	ends 0 $!
}

confirming_sample() {
	extended "--firmware sink" confirmed >out
	expect_eq "the BP has taken all" "$(cat out)"
	expect_eq 3 "$(boardctl stat received)"
}

classic_link() { example "" channel_test classic_link; }
classic_firmware() { parameters=extended=1 && classic_link; }
channels() { extended "" channel_test channels; }
long_messages() { extended "" channel_test long_messages; }
confirmation() { extended "--firmware manual" channel_test confirmation; }
netlink_channels() { extended "" channel_test netlink_channels; }
tokio_channels() { extended "--firmware manual" channel_test tokio_channels; }
tokio_credit() { extended "--max-message 64 --window 256" channel_test tokio_credit; }
blocking_caller() { extended "--firmware services" service_test blocking_caller; }
batch_caller() { extended "--firmware services" service_test batch_caller; }
blocking_server() { extended "--firmware services" service_test blocking_server; }
tokio_caller() { extended "--firmware services" service_test tokio_caller; }
tokio_server() { extended "--firmware services" service_test tokio_server; }

[ $# -gt 0 ] || set -- sample batches waits claims tokio_duplex tokio_reset tokio_notifications \
	confirming_sample classic_link classic_firmware channels long_messages confirmation \
	netlink_channels tokio_channels tokio_credit stops blocking_caller blocking_server \
	batch_caller tokio_caller tokio_server
run_cases "$@"
