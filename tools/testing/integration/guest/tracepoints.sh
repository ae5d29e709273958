#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Provokes each trace event.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

TRACING=/sys/kernel/tracing

# start_tracing EVENT [BOARD_OPTIONS MODULE_PARAMETERS]
start_tracing() {
	rig_start "--firmware manual ${2:-}" "hang_ms=0 ${3:-}"
	: >$TRACING/trace
	echo 1 >"$TRACING/events/i2o/$1/enable"
}

events() {
	sed -n 's/^[^#].*: \(i2o_[a-z]*: \)/\1/p' $TRACING/trace
}

traced() {
	events | grep -qx "$1"
}

send() {
	start_tracing i2o_send
	i2octl send --class urgent abc
	i2octl send --netlink --class normal abcde
	expect_eq "i2o_send: i2o0 class=urgent type=0 len=3 epoch=1 channel=0
i2o_send: i2o0 class=normal type=2 len=5 epoch=1 channel=0" "$(events)"
}

receive() {
	start_tracing i2o_receive
	boardctl post 77 6162
	i2octl recv --timeout "$DEADLINE_SECONDS"
	expect_eq "i2o_receive: i2o0 class=reliable type=77 len=2 epoch=1 channel=0" "$(events)"
}

long_message() {
	start_tracing i2o_send "--extended --firmware echo" "extended=1 poll_ms=1"
	echo 1 >$TRACING/events/i2o/i2o_receive/enable
	head -c 70000 /dev/zero >message
	i2octl send --channel 7 --file message
	i2octl recv --channel 7 --timeout "$DEADLINE_SECONDS" >/dev/null
	expect_eq "i2o_send: i2o0 class=reliable type=1 len=70000 epoch=1 channel=7
i2o_receive: i2o0 class=reliable type=1 len=70000 epoch=1 channel=7" "$(events)"
}

interrupt() {
	start_tracing i2o_interrupt
	boardctl doorbell 1
	wait_until traced "i2o_interrupt: i2o0 causes=doorbell"
	boardctl message1 1
	wait_until traced "i2o_interrupt: i2o0 causes=message1"
	exec 3</dev/i2o0
	wait_until traced_a_post
}

# The driver may find a message by looking, before the interrupt comes.
traced_a_post() {
	boardctl post normal 00
	traced "i2o_interrupt: i2o0 causes=post"
}

link_state() {
	start_tracing i2o_link
	boardctl halt
	wait_until traced "i2o_link: i2o0 state=down reason=1 epoch=2"
	boardctl boot
	wait_until traced "i2o_link: i2o0 state=up reason=0 epoch=2"
	module_unbind
	traced "i2o_link: i2o0 state=gone reason=0 epoch=[23]"
}

mount -t tracefs tracefs $TRACING
# The long message goes before the first INTx interrupt makes QEMU trap each word.
[ $# -gt 0 ] || set -- long_message send receive interrupt link_state
run_cases "$@"
