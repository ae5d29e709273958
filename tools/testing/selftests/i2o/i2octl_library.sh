#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Runs the examples of the Rust library, which reach what i2octl does not.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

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

[ $# -gt 0 ] || set -- sample batches waits claims tokio_duplex tokio_reset tokio_notifications \
	confirming_sample classic_link classic_firmware channels long_messages confirmation \
	netlink_channels tokio_channels tokio_credit
run_cases "$@"
