#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Uses i2octl on an extended link. Arguments name the cases to run.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

status_tells_the_kind_of_link() {
	link_start
	exits 0 i2octl list
	has out "up, extended"
	for interface in $INTERFACES; do
		exits 0 i2octl status "$interface" --json
		has out '"channels":256,'
		has out '"extended":true,'
		has out '"max-message":1048576,'
	done
	i2octl set allow-message1=on
	refuses 1 "uses message register 1 itself" i2octl message1 7
}

a_classic_link_refuses_the_extensions() {
	rig_start "--firmware sink"
	refuses 2 "extended=1" i2octl send -C1 x
	refuses 2 "channel 1" i2octl send --netlink -C1 x
	refuses 1 "nothing was sent" i2octl send --sync x
	exits 1 i2octl doctor -C1
	has out "extended=1"

	rig_start "--firmware sink" extended=1
	doctor_finds 0 classic
	refuses 1 "nothing was sent" i2octl send --sync x
	for interface in $INTERFACES; do
		refuses 75 closed i2octl send "$interface" -C1 -t10ms x
	done
	expect_eq 0 "$(boardctl stat received)"
}

channels_keep_messages_apart() {
	link_start
	i2octl channels hold 7 255
	for interface in $INTERFACES; do
		for channel in 0 7 255; do
			i2octl send "$interface" -C $channel "for $channel"
		done
		for channel in 255 0 7; do
			exits 0 i2octl recv "$interface" "$PATIENCE" -C $channel --json
			has out "{\"channel\":$channel,"
			has out "\"text\":\"for $channel\""
		done
		refuses 2 "channel 256" i2octl send "$interface" -C256 x
		refuses 2 "channel 256" i2octl recv "$interface" -C256
	done
	# A receiver leaves a hold that is not its own.
	channel_has 7 held true
}

channels_are_listed_held_and_released() {
	link_start "--channels 16 --max-message 4096"
	close_at_the_bp 3
	refuses 1 CAP_NET_ADMIN as_nobody channels hold 7
	refuses 2 "channel 256" i2octl channels hold 8 256
	i2octl channels hold 7
	i2octl send -C7 --sync "$PATIENCE" unread
	wait_until channel_has 7 rx-queued 1
	as_nobody channels | awk '{ $1 = $1; print }' >table
	diff - table <<-EOT
		CHANNEL MP BP RECEIVERS QUEUED UNCONFIRMED MAX
		0 open open 0 0 0 4096
		1-2 closed open 0 0 0 4096
		4-6 closed open 0 0 0 4096
		7 held open 0 1 0 4096
		8-15 closed open 0 0 0 4096
	EOT
	i2octl channels release 7
	wait_until eval 'boardctl channel 7 | grep -q "^1 0 "'
	expect_eq unread "$(i2octl recv -C7 -t0)"
}

netlink_holds_a_channel_while_it_receives() {
	link_start
	for count in --follow -n1; do
		i2octl recv --netlink -C7 $count &
		wait_until channel_has 7 held true
		kill $!
		wait $! || true
		channel_has 7 held false
	done
}

# On INTx each word is a trap, and 1 MiB would take half a minute.
long_messages_come_back() {
	link_start
	i2octl channels hold 7
	head -c 40000 /dev/urandom >long
	i2octl send -C7 -f long
	refuses 2 "without --netlink" i2octl recv --netlink -C7 "$PATIENCE"
	i2octl recv -C7 "$PATIENCE" --raw | cmp - long

	head -c 32760 long >part
	i2octl send --netlink -C7 -f part
	i2octl recv --netlink -C7 "$PATIENCE" --raw | cmp - part

	refuses 2 "at most 32760" i2octl send --netlink -C7 -f long
	head -c 1048577 /dev/zero >long
	refuses 2 "at most 1048576" i2octl send -C7 -f long
	expect_eq 2 "$(boardctl stat received)"
}

send_waits_for_the_bp_to_open() {
	link_start "--firmware sink"
	for interface in $INTERFACES; do
		close_at_the_bp 7
		refuses 75 ENOTCONN i2octl send "$interface" -C7 -c normal x
		refuses 75 closed i2octl send "$interface" -C7 -t10ms x
		i2octl send "$interface" -C7 "$PATIENCE" x &
		boardctl open 7 4
		ends 0 $!
		refuses 2 EMSGSIZE i2octl send "$interface" -C7 12345
	done
	expect_eq 2 "$(boardctl stat received)"
}

sync_names_the_unconfirmed() {
	link_start "--firmware sink"
	seq 100 | i2octl send -C7 --lines --sync "$PATIENCE"
	expect_eq 100 "$(boardctl stat received)"
	refuses 2 "leave out --netlink" i2octl send --netlink --sync x

	boardctl stall 8
	refuses 75 "unconfirmed: message 1" i2octl send -C8 --sync -t10ms x

	boardctl stall 7 2
	seq 5 | i2octl send -C7 --lines --sync "$PATIENCE" 2>err &
	wait_until eval 'boardctl channel 7 | grep -q "^1 0 3 "'
	wait_until channel_has 7 tx-unconfirmed 3
	boardctl restart 50
	ends 1 $!
	has err "unconfirmed: messages 3 to 5"
}

probes_use_their_channel() {
	link_start
	i2octl send precious
	for interface in $INTERFACES; do
		exits 0 i2octl ping "$interface" "$PATIENCE" -C7 -n2 -i0 -s5000
		has out "2 sent, 2 echoed"
		exits 0 i2octl perf "$interface" "$PATIENCE" -C8 -n300 -s32 --json
		has out '"bytes":9600,'
	done
	exits 0 i2octl perf "$PATIENCE" -C9 -n3 -s10K --json
	has out '"bytes":30720,'
	expect_eq precious "$(i2octl recv "$PATIENCE")"
}

stage_starts_on_a_channel() {
	link_start "--firmware manual --stage-offset 0x100000 --stage-size 4096"
	i2octl set stage-offset=1M stage-size=4K
	echo image | i2octl stage - -C7 --then-send-hex f1:a5
	expect_eq "1 1 f1a5" "$(boardctl on 7 take)"
}

events_name_the_channel() {
	link_start
	i2octl events >text &
	wait_until grep -q "i2o0 status up, epoch 1, extended" text
	i2octl channels hold 7
	i2octl send -C7 x
	wait_until grep -q "i2o0 waiting on channel 7" text
	boardctl close 7
	wait_until grep -q "i2o0 channel 7: the BP's end is closed" text
	boardctl leave
	wait_until grep -q "i2o0 link down (protocol), epoch 2" text
	wait_until grep -q "i2o0 link up, epoch 2, extended" text
	kill $!
	ends 0 $!
}

doctor_explains_channels() {
	link_start
	exits 0 i2octl doctor -C7
	has out "the extended link to"
	! grep -e channel -e classic out || fail "it finds fault with a sound link"
	exits 1 i2octl doctor -C256
	has out "0 to 255"

	i2octl channels hold 7
	i2octl send -C7 x
	doctor_finds 0 unread
	has out "i2octl recv --channel 7"
	close_at_the_bp 7
	doctor_finds 0 channel-closed
	exits 1 i2octl doctor -C7

	boardctl spoil corrupt
	boardctl probe
	wait_until field_is epoch 2
	wait_until field_is state up
	doctor_finds 0 bad-frames
}

capture_filters_and_cuts() {
	link_start "--firmware sink"
	refuses 2 "no channel 256" i2octl capture -C256 -o file
	capture_start -C7 -n2 -o file
	i2octl send other
	i2octl send -C7 -c urgent hello
	yes | head -c 40000 | i2octl send -C7
	ends 0 $!
	has notes "2 captured, 0 missed"
	hex_of file >hex
	has hex 49324f01180000010001000700000000000000010000000168656c6c6f
	! grep -q other file || fail "channel 0 was captured"
	# With the pseudo-header, 32784 of 40024 bytes, in either byte order.
	grep -qE '(10800000589c0000|0000801000009c58)49324f' hex || fail "the lengths are wrong"
}

[ $# -gt 0 ] || set -- \
	status_tells_the_kind_of_link a_classic_link_refuses_the_extensions \
	channels_keep_messages_apart channels_are_listed_held_and_released \
	netlink_holds_a_channel_while_it_receives long_messages_come_back \
	send_waits_for_the_bp_to_open sync_names_the_unconfirmed probes_use_their_channel \
	stage_starts_on_a_channel events_name_the_channel doctor_explains_channels \
	capture_filters_and_cuts
run_i2octl_cases "$@"
