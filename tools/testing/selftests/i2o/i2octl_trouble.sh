#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Uses i2octl beside other programs, under signals and limits, and on links that are stuck.
# Arguments name the cases to run.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

# within KIB ARGUMENT...
within() (
	# shellcheck disable=SC3045 # Every shell has it.
	ulimit -d "$1"
	shift
	exec i2octl "$@"
)

waits_outlast_a_stop() {
	link_start
	for command in "send hello" "ping -n1"; do
		close_at_the_bp 7
		# shellcheck disable=SC2086 # The command is words.
		i2octl $command -C7 "$PATIENCE" &
		wait_until field_is tx-waiting 1
		stop_and_continue $!
		boardctl open 7
		ends 0 $!
		# The echo of `send` is not for `ping` to find.
		[ "$command" != "send hello" ] || expect_eq hello "$(i2octl recv -C7 "$PATIENCE")"
	done

	boardctl firmware manual
	i2octl send -C8 --sync "$PATIENCE" hello &
	wait_until channel_has 8 tx-unconfirmed 1
	stop_and_continue $!
	boardctl on 8 take
	ends 0 $!
}

# interrupt SIGNAL STATUS TEXT
interrupt() {
	wait_until state_is $! S
	kill -"$1" $!
	ends "$2" $!
	has err "$3"
}

send_accounts_for_its_messages_after_a_signal() {
	seq 5 >five
	for interface in $INTERFACES; do
		rig_start "--firmware manual --frames 3" hang_ms=0
		i2octl send "$interface" --lines -f five 2>err &
		wait_until field_is posted 3
		interrupt INT 130 "interrupted; messages sent before that: 3; unconfirmed: all"
	done

	link_start "--firmware sink"
	boardctl stall 7 2
	i2octl send -C7 --lines --sync -f five 2>err &
	wait_until eval 'boardctl channel 7 | grep -q "^1 0 3 "'
	wait_until channel_has 7 tx-unconfirmed 3
	interrupt INT 130 "sent before that: 5; unconfirmed: messages 3 to 5"

	mkfifo pipe
	i2octl send -C7 --lines -f pipe 2>err &
	exec 3>pipe
	echo a >&3
	wait_until channel_has 7 tx-unconfirmed 4
	interrupt TERM 143 "sent before that: 1; unconfirmed: message 1"
	exec 3>&-

	i2octl send -f pipe 2>err &
	wait_until device_is_open
	interrupt INT 130 "nothing was sent"
}

memory_does_not_grow_with_the_input() {
	rig_start "--firmware sink --stage-offset 0x100000 --stage-size 0x400000"
	{ yes a | head -n 60000 && seq -s, 1000; } >lines
	refuses 2 "line 60001: too long" within 1536 send --lines -f lines
	{ printf '\377\376a\0\n\0' && cat /dev/zero; } |
		refuses 2 "sent before that: 1" within 1536 send --lines

	set --
	head -c 2044 /dev/zero >full
	for _ in $(seq 700); do set -- "$@" -ffull; done
	refuses 1 "missing: No such" within 1536 send "$@" -f missing
	expect_eq 1 "$(boardctl stat received)"

	i2octl set stage-offset=1M stage-size=4M
	refuses 2 "larger than" within 1536 stage /dev/zero
}

probes_leave_a_reader_alone() {
	rig_start
	head -n1 /dev/i2o0 >line &
	wait_until channel_has 0 receivers 1
	for command in ping perf "perf recv" "ping --netlink"; do
		# shellcheck disable=SC2086 # The command is words.
		refuses 1 "in head ($!); use another channel, or give --force" i2octl $command -n1
	done
	refuses 1 "head ($!)" without_netlink ping -n1
	echo mine >/dev/i2o0
	ends 0 $!
	expect_eq mine "$(cat line)"

	exec 3</dev/i2o0
	exits 0 i2octl ping -n1 "$PATIENCE" --force
	exits 0 i2octl perf -n1 "$PATIENCE" --force
}

events_outlast_a_reload() {
	rig_start
	i2octl events -d "$(boardctl -n)" >text &
	wait_until grep -q "i2o0 status up" text
	module_unload
	wait_until grep -q " unloaded" text
	rig_start
	wait_until grep -q " loaded" text
	boardctl doorbell 0x10
	wait_until grep -q "i2o0 doorbell 0x10" text
	kill $!
	ends 0 $!
}

a_pci_address_names_a_device() {
	rig_start
	address=$(boardctl -n)
	i2octl send -d "$address" one
	expect_eq one "$(i2octl recv --netlink -d "${address#0000:}" "$PATIENCE")"
	exits 0 without_netlink status -d "$address"
	refuses 1 "0000:7f:1f.0: no i2o device" i2octl send -d 7F:1f.0 x
	module_unbind
	exits 1 i2octl doctor -d "$address"
	has out "$address: the function is not bound"
}

# doctor_blames CODE TEXT
# Nothing moves in these cases, so the doctor need not watch for long.
doctor_blames() {
	wait_until eval "hastily doctor --json | grep -q '\"code\":\"$1\",\"level\":\"problem\"'"
	exits 1 hastily doctor
	has out "$2"
	! grep "neither of the BP's" out || fail "it reports a leak"
}

doctor_finds_a_wedged_classic_link() {
	rig_start "--frames 3" rx_queue_kib=32
	seq 6 | i2octl send --lines "$PATIENCE"
	wait_until field_is leaked-frames 1
	doctor_blames no-reader "nobody on the MP reads"

	# shellcheck disable=SC2217 # It is the reader that never reads.
	sleep 1000 </dev/i2o0 &
	seq "$(field rx-limit)" | i2octl send --lines "$PATIENCE"
	wait_until field_is rx-backlog 3
	doctor_blames reader-stalled "open for reading in sleep ($!)"
	kill $!
}

doctor_names_the_channel_the_side_and_the_process() {
	link_start "--firmware manual"
	i2octl recv -C3 "$PATIENCE" >other &
	bystander=$!
	wait_until eval 'boardctl channel 3 | grep -q "^1 1 "'
	i2octl recv -C2 "$PATIENCE" >message &
	reader=$!
	wait_until eval 'boardctl channel 2 | grep -q "^1 1 "'
	kill -STOP $reader
	wait_until state_is $reader T
	boardctl on 2 post reliable 41
	doctor_blames reader-stalled "i2o0 channel 2: a receiver on the MP does not read"
	has out "i2octl ($reader, stopped)"
	! grep -e "(${bystander}[,)]" -e "another channel" out || fail "it blames another channel"
	boardctl on 3 post reliable 42
	ends 0 $bystander
	! grep "i2octl recv" out || fail "it advises taking the reader's messages"
	# Its advice works.
	eval "$(grep -o "kill -CONT $reader" out)"
	ends 0 $reader
	expect_eq A "$(cat message)"

	i2octl send -C7 x
	doctor_blames service-stalled "i2o0 channel 7: the service on the BP takes no messages"
	boardctl on 7 take

	close_at_the_bp 9
	i2octl send -C9 "$PATIENCE" x &
	doctor_blames senders-blocked "i2octl ($!)"
	has out "i2o0 channel 9"
	boardctl firmware sink
	boardctl open 9
	ends 0 $!
	exits 0 i2octl doctor "$PATIENCE"
}

doctor_waits_for_a_queue_that_is_only_slow() {
	link_start "--firmware manual"
	seq 3 | i2octl send -C7 --lines
	i2octl doctor "$PATIENCE" >out &
	# It first sleeps when it has seen the queue.
	wait_until state_is $! S
	boardctl on 7 take
	ends 0 $!
}

[ $# -gt 0 ] || set -- \
	waits_outlast_a_stop send_accounts_for_its_messages_after_a_signal \
	memory_does_not_grow_with_the_input \
	probes_leave_a_reader_alone events_outlast_a_reload a_pci_address_names_a_device \
	doctor_finds_a_wedged_classic_link doctor_names_the_channel_the_side_and_the_process \
	doctor_waits_for_a_queue_that_is_only_slow
run_i2octl_cases "$@"
