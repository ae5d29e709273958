#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Calls the in-kernel API through client/i2o_puppet.c.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

PUPPET=/sys/kernel/debug/i2o_puppet
STEPPED="--firmware manual --frames 1"

ENOENT=-2 EINTR=-4 EBADF=-9 EAGAIN=-11 EBUSY=-16 ENODEV=-19 EINVAL=-22 EMSGSIZE=-90
ENETDOWN=-100 ECONNRESET=-104 ENOBUFS=-105 ENOTCONN=-107 ETIMEDOUT=-110 ESTALE=-116
REPLIED=1 TIMED_OUT=2 CANCELLED=3 UNKNOWN=5
UNIT_OFF=1
DOWN=0 UP=1 GONE=3
URGENT=1 NORMAL=3
CLAIM=1 DONTWAIT=1 RAW_TYPE_AND_VERSION=3

# start [BOARD_OPTIONS [MODULE_PARAMETERS]]
start() {
	trap 'rmmod i2o_puppet 2>/dev/null || true' EXIT
	rig_start "${1:-}" "hang_ms=0 ${2:-}"
	insmod /usr/local/bin/i2o_puppet.ko
	dmesg -c >/dev/null
}

journal() {
	dmesg | sed -n 's/.*i2o_puppet: //p'
}

noted() {
	journal | grep -qx -e "$1"
}

# noted_times COUNT PATTERN
noted_times() {
	[ "$(journal | grep -cx -e "$2")" = "$1" ]
}

# arguments [NAME=VALUE...]
# Those of one call. The others become 0.
arguments() {
	for pair in id=0 open_channel=0 flags=0 timeout_ms=0 len=0 msg_flags=0 channel=0 class=0 "$@"; do
		echo "${pair#*=}" >"$PUPPET/${pair%=*}"
	done
}

# call RESULT FUNCTION [NAME=VALUE...]
call() {
	result=$1 function=$2
	shift 2
	arguments "$@"
	echo "$function" >$PUPPET/call
	function=${function%% *}
	expect_eq "$function $result" "$(journal | grep "^$function " | tail -n1)"
}

close() {
	echo close >$PUPPET/call
}

# link_is STATE EPOCH
link_is() {
	[ "$(journal | grep ^link | tail -n1)" = "link id=0 state=$1 epoch=$2 max=2044" ]
}

status_is() {
	i2octl status | grep -qx " *$1  *$2"
}

# Leaves the receive callback asleep in a send on a full link.
block_callback() {
	start "$STEPPED"
	call 0 open reflect=1
	call 0 send len=1
	boardctl post reliable 41
	wait_until status_is tx-waiting 1
}

sends() {
	start "--firmware manual"
	call 0 open
	call 0 send len=3
	call 0 send len=1 class=$URGENT type=9 version=9
	call 0 send len=0 class=$NORMAL
	call 0 send len=2 msg_flags=$RAW_TYPE_AND_VERSION type=77 version=5
	for expected in "1 1 616263" "0 1 61" "2 1 -" "77 5 6162"; do
		expect_eq "$expected" "$(boardctl take)"
	done
	call 0 send len=2044
	expect_eq "$(yes abcdefghijklmnopqrstuvwxyz | tr -d '\n' | head -c 2044 | xxd -p | tr -d '\n')" \
		"$(boardctl take | cut -d' ' -f3)"
}

receives() {
	start "--firmware manual"
	boardctl post urgent 6561726c79
	call 0 open
	wait_until noted 'receive class=1 type=0 version=1 epoch=1 "early"'
	expect_eq link "$(journal | grep -m1 -o '^link\|^receive')"
	boardctl post 77 - 5
	wait_until noted 'receive class=2 type=77 version=5 epoch=1 ""'
}

receives_more_than_one_batch() {
	start
	boardctl source 150 4 normal
	call 0 open
	wait_until noted_times 150 'receive class=3 .*'
}

replies_from_the_callback() {
	start "--firmware manual"
	call 0 open reflect=1
	boardctl post urgent 70696e67
	wait_until noted 'reflect 0'
	expect_eq "0 1 70696e67" "$(boardctl take)"
}

sender_leaves_messages_to_others() {
	start
	call 0 open no_receive=1 no_link_event=1
	call 0 send len=3
	expect_eq abc "$(i2octl recv --timeout "$DEADLINE_SECONDS")"
}

claim_shuts_programs_out_until_close() {
	start
	call 0 open flags=$CLAIM
	if i2octl recv --timeout 1 2>refusal; then
		fail "a program received"
	fi
	grep -qi claim refusal || fail "$(cat refusal)"
	close
	echo free >/dev/i2o0
	expect_eq free "$(timeout "$DEADLINE_SECONDS" head -n1 /dev/i2o0)"
}

claim_yields_to_an_earlier_one() {
	start
	i2octl recv --claim --timeout "$DEADLINE_SECONDS" >/dev/null &
	wait_until status_is claimed yes
	call $EBUSY open flags=$CLAIM
	echo end >/dev/i2o0
	wait $!
	call 0 open flags=$CLAIM
}

follows_a_restart() {
	start
	call 0 open
	wait_until link_is $UP 1
	boardctl halt
	wait_until link_is $DOWN 2
	call $ECONNRESET send len=1 flags=$DONTWAIT
	call $ENETDOWN send len=1 flags=$DONTWAIT
	boardctl boot
	wait_until link_is $UP 2
	call 0 send len=2
	wait_until noted 'receive .* epoch=2 "ab"'
	call "id=0 state=$UP epoch=2 max=2044" info
}

open_errors() {
	start
	call $ENODEV open id=1
	call $EINVAL open flags=2
	call $EINVAL open no_ops=1
	call $EBADF open no_ops=0 no_receive=1 flags=$CLAIM
}

send_errors() {
	start "$STEPPED"
	call 0 open
	call $EMSGSIZE send len=2045
	for bad in class=4 channel=1 msg_flags=4 flags=2; do
		call $EINVAL send len=1 $bad
	done
	call 0 send len=1
	call $EAGAIN send len=1 flags=$DONTWAIT
	call $ENOBUFS send len=1 class=$NORMAL
	call $ETIMEDOUT send len=1 timeout_ms=20
	expect_eq 1 "$(boardctl stat writes_inbound_port)"
}

signal_ends_a_send() {
	start "$STEPPED"
	call 0 open
	call 0 send len=1
	echo send >$PUPPET/call &
	wait_until status_is tx-waiting 1
	kill $!
	wait_until noted "send $EINTR"
}

close_ends_a_callbacks_send() {
	block_callback
	# A message and an event wait behind that callback, and the client gets neither.
	boardctl post reliable 6c617465
	wait_until status_is rx-queued 1
	wait_until status_is state stalled
	close
	expect_eq "reflect $ENODEV,closed" "$(journal | tail -n2 | paste -sd,)"
	noted_times 1 'receive .*'
	expect_eq late "$(i2octl recv --timeout "$DEADLINE_SECONDS")"
}

client_unloads_first() {
	block_callback
	rmmod i2o_puppet
	boardctl post reliable 6c617465
	expect_eq late "$(i2octl recv --timeout "$DEADLINE_SECONDS")"
}

device_goes_first() {
	block_callback
	boardctl post reliable 42
	wait_until status_is rx-queued 1
	module_unbind
	wait_until link_is $GONE '1'
	noted 'receive .* "B"'
	noted_times 2 "reflect $ENODEV"
	call $ENODEV send len=1
	call "id=0 state=$GONE epoch=1 max=2044" info

	# The old client stays dead, though the new device has its ID.
	module_bind
	call $ENODEV send len=1
	close
	call 0 open
}

driver_stays_under_a_client() {
	start
	call 0 open
	if rmmod i2o_agent; then
		fail "i2o_agent unloaded"
	fi
	call 0 send len=2
	wait_until noted 'receive .* "ab"'
}

# Polled, as QEMU would trap each word of a long message after an INTx interrupt.
start_extended() {
	start "--extended --channels 8 $1" "extended=1 poll_ms=1"
}

# channel_is TEXT
channel_is() {
	echo channel >$PUPPET/call
	[ "$(journal | grep ^channel | tail -n1)" = "channel $1" ]
}

classic_link_has_one_channel() {
	start
	call $EINVAL open open_channel=1
	call 0 open
	call $EINVAL sync
	channel_is "0 flags=1 sent=0 pending=0 lost=0+0"
}

channel_carries_long_messages() {
	start_extended "--firmware echo"
	call $EINVAL open open_channel=256
	call 0 open open_channel=7 flags=$CLAIM
	call $EINVAL send len=1 channel=6
	call $EMSGSIZE send len=1048577
	call 0 send len=1048576 channel=7
	wait_until noted 'receive channel=7 len=1048576 letters=1'
	echo free >/dev/i2o0
	expect_eq free "$(timeout "$DEADLINE_SECONDS" head -n1 /dev/i2o0)"
	close
	wait_until eval 'boardctl channel 7 | grep -q "^1 0 "'
}

hears_of_the_peers_end() {
	start_extended "--firmware manual"
	call 0 open open_channel=3
	wait_until noted 'channel 3 flags=1 .*'
	boardctl close 3
	wait_until noted 'channel 3 flags=0 .*'
	call $ENOTCONN send len=1 flags=$DONTWAIT
	boardctl open 3
	wait_until noted_times 2 'channel 3 flags=1 .*'
}

syncs_and_learns_what_was_lost() {
	start_extended "--firmware manual"
	call 0 open open_channel=3 no_link_event=1
	call 0 send len=1
	call $ETIMEDOUT sync timeout_ms=20
	boardctl on 3 take
	call 0 sync
	call 0 send len=2
	call 0 send len=3
	channel_is "3 flags=1 sent=3 pending=2 lost=0+0"
	boardctl restart
	call $ECONNRESET sync
	wait_until channel_is "3 flags=1 sent=3 pending=0 lost=1+2"
	module_unbind
	call $ENODEV sync
	channel_is "3 flags=0 sent=3 pending=0 lost=1+2"
}

tries_from_a_softirq_and_hears_of_room() {
	start "$STEPPED"
	call 0 open
	call 0 on_room
	call $EBUSY on_room
	call 0 try_send len=1
	call $EAGAIN try_send len=2 class=$NORMAL
	noted_times 0 'room .*'
	expect_eq "1 1 61" "$(boardctl take)"
	wait_until noted "room class=$NORMAL"
	call 0 try_send len=2 class=$NORMAL
	expect_eq "2 1 6162" "$(boardctl take)"
	noted_times 1 'room .*'
}

tries_a_long_message_once_the_channel_opens() {
	start_extended "--firmware sink"
	boardctl close 3
	call 0 open open_channel=3 no_receive=1
	call 0 on_room
	wait_until channel_is "3 flags=0 sent=0 pending=0 lost=0+0"
	call $ENOTCONN try_send len=20000
	boardctl open 3
	wait_until noted 'room class=2'
	call 0 try_send len=20000
	call 0 sync
	expect_eq 20000 "$(boardctl stat received_bytes)"
}

# queued_in_bp CHANNEL COUNT
queued_in_bp() {
	[ "$(boardctl channel "$1" | cut -d' ' -f3)" = "$2" ]
}

finds_and_calls_a_service() {
	start_extended "--firmware services"
	wait_until test -e /dev/i2o0c3
	call "echo channel=2 version=1 kind=1 provider=1 flags=1" "find echo"
	call $ENOENT "find ech"
	call $ENODEV "find echo" id=1

	call 0 open open_channel=3 no_receive=1
	arguments len=1
	echo ask >$PUPPET/call
	noted "ask outcome=$REPLIED status=1 .*"
	close
	call 0 open open_channel=2
	call "outcome=$REPLIED status=0 len=100000 letters=1" ask len=100000 capacity=100000
	call "outcome=$REPLIED status=0 len=9 letters=1" ask len=9 capacity=8
	call $EMSGSIZE ask len=1048577
	call "epoch=1 boot_epoch=1 has_id=1 last_reason=0" boot

	boardctl stall 2
	call "outcome=$TIMED_OUT status=0 len=0 letters=1" ask len=1 timeout_ms=200
	arguments len=1
	echo ask >$PUPPET/call &
	wait_until queued_in_bp 2 2
	kill $!
	wait_until noted "ask outcome=$CANCELLED .*"
	echo ask >$PUPPET/call &
	wait_until queued_in_bp 2 3
	boardctl halt
	wait_until noted "ask outcome=$UNKNOWN .*"
	boardctl boot
	wait_until status_is state up
	call "epoch=2 boot_epoch=2 has_id=1 last_reason=$UNIT_OFF" boot
	module_unbind
	call $ENODEV ask len=1
}

answers_the_bps_calls() {
	start_extended "--firmware services"
	declare_tool 5 config
	call 0 open open_channel=5 answer=7
	wait_until boardctl call 5 "${DEADLINE_SECONDS}000" 616263
	wait_until noted 'reply 0'
	noted 'receive channel=5 len=3 letters=1'
	noted "stale reply $ESTALE"
	wait_until eval 'boardctl result | grep -qx "replied 7 616263"'
	call $ENOENT ask len=1
}

binds_beside_a_oneshot_neighbour() {
	start
	module_unbind
	call 0 share
	module_bind
	echo shared >/dev/i2o0
	expect_eq shared "$(timeout "$DEADLINE_SECONDS" head -n1 /dev/i2o0)"
	grep -q 'i2o_puppet, i2o$' /proc/interrupts
}

client_of_another_channel_takes_nothing_from_channel_0() {
	start "--firmware manual" extended=1
	boardctl post reliable 41
	call 0 open open_channel=3
	expect_eq 0 "$(boardctl stat reads_outbound_port)"
}

# Leaves a program asleep in a page fault, in the middle of a peek at the message "A".
stick_reader() {
	start "--firmware manual $1" "$2"
	stuck_reader_tool >reader.out &
	reader=$!
	trap 'kill $reader 2>/dev/null || true; wait; rmmod i2o_puppet' EXIT
	boardctl post reliable 41
	wait_until grep -q stuck reader.out
}

# ends_soon FUNCTION RESULT
ends_soon() {
	echo "$1" >$PUPPET/call &
	wait_until noted "$2"
}

# stuck_reader_spares_clients BOARD_OPTIONS MODULE_PARAMETERS
stuck_reader_spares_clients() {
	stick_reader "$1" "$2"
	call 0 open
	# Its first look for messages follows this event.
	wait_until noted 'link .*'
	ends_soon close closed

	# A client that found nothing meanwhile hears of the message when it is put back.
	call 0 open
	wait_until noted_times 2 'link .*'
	kill -USR1 "$reader"
	wait_until noted_times 1 'receive .* "A"'
}

stuck_reader_spares_classic_clients() {
	stuck_reader_spares_clients "" ""
}

stuck_reader_spares_extended_clients() {
	stuck_reader_spares_clients "--extended --channels 8" extended=1
}

# is_idle PROCESS
is_idle() {
	! grep -q ') [RD] ' "/proc/$1/stat" 2>/dev/null
}

stuck_reader_spares_generic_netlink() {
	stick_reader "" ""
	i2octl recv --netlink --timeout "$DEADLINE_SECONDS" >message &
	wait_until is_idle $!
	ends_soon family "family 0"
	kill -USR1 "$reader"
	wait_until grep -q A message
}

# The long message goes first: one INTx interrupt makes QEMU trap each word until the guest ends.
[ $# -gt 0 ] || set -- channel_carries_long_messages \
	finds_and_calls_a_service answers_the_bps_calls \
	sends receives receives_more_than_one_batch replies_from_the_callback \
	sender_leaves_messages_to_others claim_shuts_programs_out_until_close \
	claim_yields_to_an_earlier_one follows_a_restart open_errors send_errors signal_ends_a_send \
	close_ends_a_callbacks_send client_unloads_first device_goes_first driver_stays_under_a_client \
	binds_beside_a_oneshot_neighbour client_of_another_channel_takes_nothing_from_channel_0 \
	stuck_reader_spares_classic_clients stuck_reader_spares_extended_clients \
	stuck_reader_spares_generic_netlink tries_from_a_softirq_and_hears_of_room \
	tries_a_long_message_once_the_channel_opens \
	classic_link_has_one_channel hears_of_the_peers_end syncs_and_learns_what_was_lost
run_cases "$@"
