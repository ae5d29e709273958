#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Runs the samples.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

# complains TEXT COMMAND...
complains() {
	text=$1
	shift
	if "$@" 2>complaint; then
		fail "$* succeeded"
	fi
	grep -q "$text" complaint || fail "$* said: $(cat complaint)"
}

logged() {
	dmesg | grep -qF "i2o_hello: $1"
}

# Three frames, so that the client meets a full link again and again.
c_client() {
	rig_start "--frames 3"
	expect_eq "700 messages came back intact" "$(epoll_client /dev/i2o0 700)"
	expect_eq 700 "$(boardctl stat received)"
}

c_client_notices_a_wrong_echo() {
	rig_start "--firmware sink"
	boardctl post reliable 00
	complains "message 0 came back changed" epoll_client /dev/i2o0 1
}

unconfirmed_are() {
	i2octl channels -C7 --json | grep -q "\"tx-unconfirmed\":$1[,}]"
}

channel_client_resends_only_the_unconfirmed() {
	rig_start "--extended --firmware manual" extended=1
	channel_sender /dev/i2o0 7 a b c >out 2>notes &
	wait_until unconfirmed_are 3
	expect_eq "1 1 61" "$(boardctl on 7 take)"
	wait_until unconfirmed_are 2
	boardctl restart 50
	wait_until grep -q "going on from message 2" notes
	wait_until unconfirmed_are 2
	expect_eq "1 1 62" "$(wait_until boardctl on 7 take)"
	expect_eq "1 1 63" "$(wait_until boardctl on 7 take)"
	wait $!
	expect_eq "the BP has taken all 3 messages" "$(cat out)"
	complains "channel 256" channel_sender /dev/i2o0 256 a
	complains usage channel_sender /dev/i2o0 seven a
}

rust_client() {
	rig_start
	expect_eq "urgent: first,reliable: second,normal: third" "$(round_trip | paste -sd,)"
}

route_client_loads_again_only_after_a_reboot() {
	rig_start "--extended --firmware services" extended=1
	complains "nonsense: " route_client nonsense
	route_client "10.0.0.0/8 via 10.0.0.1" >out &
	wait_until grep -q "in epoch 1" out
	boardctl leave
	wait_until eval 'i2octl status --json | grep -q "\"epoch\":2,"'
	i2octl wait --service routes
	expect_eq "10.0.0.0/8 via 10.0.0.1" "$(i2octl call routes list)"
	boardctl restart 50
	wait_until grep -q "in epoch 3" out
	expect_eq "10.0.0.0/8 via 10.0.0.1" "$(i2octl call routes list)"
	kill $!
	expect_eq 2 "$(wc -l <out)"
}

classic_table_sorts_messages() {
	rig_start
	i2octl table load /usr/local/bin/classic.toml
	boardctl post 0x30 7f
	boardctl post 0x30 81
	expect_eq 81 "$(i2octl recv --service alarms --hex --timeout 30)"
	expect_eq 7f "$(i2octl recv --service log --hex --timeout 30)"
	i2octl call routes --hex --hex-reply 0000ab | grep -x '....ab'
}

python_client() {
	rig_start
	python_client.py --class urgent one "$(printf 'two\033')" >answers
	expect_eq "b'one',b'two\\x1b'" "$(paste -sd, answers)"
	expect_eq 2 "$(boardctl stat received_urgent)"
	complains "Message too long" python_client.py "$(printf '%02045d' 0)"
}

netlink_events() {
	module_unload
	complains "not loaded" netlink_listener
	rig_start
	netlink_listener >events &
	wait_until grep -q listening events
	while IFS=/ read -r command event; do
		boardctl "$command"
		wait_until grep -qx "i2o0: $event" events
	done <<-EOT
		doorbell 6/doorbell 0x6
		message1 0xbeef/message1 0xbeef
		post normal 00/messages wait
		halt/down, epoch 2
		boot/up, epoch 2
	EOT
	kill $!
}

kernel_client() {
	rig_start
	insmod /usr/local/bin/i2o_hello.ko
	wait_until logged 'received "hello" in epoch 1'
	boardctl restart 50
	wait_until logged 'received "hello" in epoch 2'
	rmmod i2o_hello
}

[ $# -gt 0 ] || set -- c_client c_client_notices_a_wrong_echo rust_client python_client \
	channel_client_resends_only_the_unconfirmed netlink_events kernel_client \
	route_client_loads_again_only_after_a_reboot classic_table_sorts_messages
run_cases "$@"
