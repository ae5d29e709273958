#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Looks into the BP with log, console, dump and measure, and watches it with top and the metrics.
# Arguments name the cases to run.

# shellcheck source=tools/testing/selftests/i2o/i2octl.inc
. "$(dirname "$0")/i2octl.inc"

CONSOLE=250
ESC=$(printf '\033')

services_start() {
	link_start "--firmware services ${1:-}"
	i2octl wait "$PATIENCE" -S console -S echo
}

# shows FILE TEXT
shows() {
	wait_until grep -qF -e "$2" "$1"
}

# lacks FILE TEXT
lacks() {
	! grep -qF -e "$2" "$1" || fail "'$2' in: $(cat "$1")"
}

# count_is FILE TEXT N
count_is() {
	[ "$(grep -cF -e "$2" "$1")" = "$3" ]
}

# bp_logs TEXT
bp_logs() {
	printf '%s' "$1" >line
	boardctl log-line "$(hex_of line)"
}

# from_keys COMMAND...
# Starts it with what is written to descriptor 3 as its input, and its output in `screen`.
from_keys() {
	rm -f keys
	mkfifo keys
	: >screen
	"$@" <keys >screen 2>notes &
	exec 3>keys
}

# on_pty I2OCTL_ARGUMENT...
on_pty() {
	mkdir -p /dev/pts
	[ -e /dev/pts/ptmx ] || mount -t devpts devpts /dev/pts
	from_keys i2octl_pty_tool i2octl "$@"
}

the_log_outlasts_a_hang_and_a_restart() {
	services_start
	bp_logs "last words ${ESC}[2J"
	boardctl hang
	i2octl set tolerance-ms=100
	wait_until field_is reason hung
	exits 0 i2octl log
	has out '] last words \x1b[2J'
	lacks out "$ESC"
	doctor_finds 1 timeouts

	boardctl halt
	i2octl log | grep -q "last words"
	boardctl boot
	exits 0 i2octl log --json
	grep -q '^{"boot":0,.*"text":"last words \\\\x1b\[2J"' out
	grep -q '^{"boot":1,.*"text":"firmware started"' out
	refuses 1 CAP_NET_ADMIN as_nobody log
}

the_log_is_followed_dated_and_its_losses_are_counted() {
	rig_start
	refuses 1 "keeps no log" i2octl log

	started=$(date +%s)
	services_start
	wait_until eval "i2octl log --json | grep -q '\"time\":'"
	time=$(i2octl log --json | sed -n '1s/.*"time":\([0-9]*\).*/\1/p')
	[ "$time" -ge $((started - 2)) ] && [ "$time" -le $(($(date +%s) + 2)) ] ||
		fail "the first line is dated $time, but the BP started at $started"

	i2octl log --follow --interval 10ms >followed &
	bp_logs before
	shows followed before
	# More than the log holds.
	kill -STOP $!
	wait_until state_is $! T
	boardctl log-fill 5000
	bp_logs after
	kill -CONT $!
	shows followed after
	lost=$(sed -n 's/^lines lost: //p' followed)
	[ "$lost" -gt 0 ]
	expect_eq 5000 $((lost + $(grep -c '\] line [0-9]*$' followed)))

	boardctl restart
	wait_until count_is followed "firmware started" 2
	kill $!
	ends 0 $!
	count_is followed "lines lost" 1
}

a_console_on_a_terminal_survives_a_restart() {
	services_start
	on_pty console
	shows screen "press Ctrl-] to leave"
	shows screen "bp> "
	refuses 1 claimed i2octl console </dev/null
	# Without Enter, and Ctrl-C is a key like any other.
	printf 'log fir' >&3
	shows screen "log fir"
	printf 'st\r\003\r' >&3
	wait_until eval "i2octl log | grep -q '] first$'"
	boardctl on $CONSOLE post reliable 1b5b324a9b
	shows screen '\x1b[2J\x9b'
	lacks screen "$ESC"

	boardctl halt
	shows screen "the BP has gone"
	boardctl boot
	shows screen connected
	printf 'log second\r' >&3
	wait_until eval "i2octl log | grep -q '] second$'"
	printf '\035' >&3
	ends 0 $!
}

every_end_of_a_console_restores_the_terminal() {
	services_start
	on_pty console --raw --escape ctrl-x
	shows screen "bp> "
	boardctl on $CONSOLE post reliable 1b5b316d
	shows screen "${ESC}[1m"
	printf '\030' >&3
	ends 0 $!

	for signal in 1 3 15; do
		on_pty console
		shows screen "bp> "
		kill -$signal "$(cat notes)"
		ends $((128 + signal)) $!
	done

	on_pty console
	shows screen "bp> "
	module_unbind
	ends 1 $!
	has screen ENODEV
}

a_console_takes_lines_from_a_pipe() {
	services_start
	refuses 75 "no such service" i2octl console -S absent </dev/null
	refuses 2 "i2octl call" i2octl console -S echo </dev/null
	from_keys i2octl console --timeout 0.2
	printf 'log one\r\nlog two\nlog three' >&3
	shows screen "log three"
	exec 3>&-
	ends 0 $!
	expect_eq "one two three" "$(i2octl log | tail -n3 | sed 's/.*] //' | xargs)"

	boardctl stall $CONSOLE
	echo help | refuses 75 "has not taken all" i2octl console --timeout 10ms
	boardctl unstall $CONSOLE
	wait_until channel_has $CONSOLE tx-unconfirmed 0

	from_keys i2octl console --timeout 10ms
	shows screen "bp> "
	boardctl restart
	shows notes connected
	exec 3>&-
	ends 1 $!
	has notes "may have been lost"
}

# dump_start BYTES
# Dumps are short here, since QEMU may pass each read on to the model.
dump_start() {
	rig_start "--read-anywhere --stage-offset 0x1000 --stage-size $(($1 - 4096))" \
		"poll_ms=10 dump_size=$1 stage_offset=0x1000 stage_size=$(($1 - 4096))"
}

# dump_to_fifo
# Starts a dump that is longer than a pipe holds, and takes its first page from descriptor 3.
dump_to_fifo() {
	dump_start 81920
	rm -f fifo
	mkfifo fifo
	i2octl dump - >fifo 2>notes &
	exec 3<fifo
	dd bs=4096 count=1 <&3 >/dev/null 2>&1
	wait_until state_is $! S
}

a_dump_has_the_memory_and_does_no_harm() {
	dump_start 20488
	head -c 16392 /dev/urandom >image
	i2octl stage image
	# Nobody reads, so both ports have a frame to give.
	i2octl send waiting
	boardctl clear-stats
	umask 0
	i2octl dump core
	expect_eq "0 0 0 0" "$(boardctl stat reads_inbound_port reads_outbound_port register_writes frame_writes)"
	expect_eq waiting "$(i2octl recv "$PATIENCE")"
	expect_eq "core 600" "$(stat -c '%n %a' core*)"
	tail -c +4097 core | head -c 16392 | cmp - image
	tail -c 8192 core >note
	has note '"bp":"unchanged"'
	has note '"state":"up"'
	has note "\"0x50\":\"$(boardctl register 0x50)\""

	boardctl halt
	i2octl dump - | tail -c +4097 | head -c 16392 | cmp - image
}

a_dump_is_refused_or_leaves_no_half_file() {
	rig_start
	refuses 1 "dump_size is 0" i2octl dump core
	refuses 1 "dump_size is 0" i2octl measure
	dump_start 32768
	refuses 1 CAP_NET_ADMIN as_nobody dump core
	refuses 1 CAP_SYS_RAWIO i2octl_drop_tool i2octl dump core
	[ ! -e core ]

	mkdir small
	mount -t tmpfs -o size=8k tmpfs small
	echo old >small/core
	exits 1 i2octl dump small/core
	left=$(cat small/*)
	umount small
	has err "No space left"
	expect_eq old "$left"
}

a_dump_streams_and_tells_of_a_restart() {
	dump_to_fifo
	peak_kib=$(awk '$1 == "VmHWM:" { print $2 }' /proc/$!/status)
	[ "$peak_kib" -lt 4096 ] || fail "it has used $peak_kib KiB"
	i2octl send meanwhile
	expect_eq meanwhile "$(i2octl recv "$PATIENCE")"
	boardctl restart
	tail -c 8192 <&3 >note
	ends 1 $!
	has notes "the BP restarted during the dump"
	has note '"bp":"restarted"'

	dump_to_fifo
	boardctl halt
	tail -c 8192 <&3 >note
	ends 1 $!
	has note '"bp":"died"'
}

measure_writes_a_table_of_costs() {
	rig_start --read-anywhere dump_size=20480
	# An INTx interrupt makes QEMU trap loads. Mapped ones are too quick to time.
	i2octl ping "$PATIENCE" -n2 -i0
	[ "$(boardctl stat frame_reads)" != 0 ] || skip "needs trapped frames"
	boardctl clear-stats
	i2octl measure --rounds 7 --output costs
	expect_eq "0 0" "$(boardctl stat reads_inbound_port reads_outbound_port)"
	tables="[read4] ns low high"
	! field_is rx-path wide || tables="$tables [read8] ns low high"
	expect_eq "$tables" "$(sed -e '/^#/d' -e 's/ = [0-9]*\.[0-9]*$//' costs | xargs)"
}

top_shows_rates_queues_and_processes() {
	services_start
	sleep 1000 4</dev/i2o0c251 &
	reader=$!
	wait_until channel_has 251 receivers 1
	wait_until eval 'boardctl on 251 post reliable 41 2>/dev/null'
	wait_until channel_has 251 rx-queued 1
	exits 0 i2octl top -n1 -i10ms
	kill $reader
	has out "i2o0: up, epoch 1, extended, rx-path $(field rx-path),"
	grep "^ 251 net  *0  *0  *0  *0  *1  *0  *0 sleep ($reader)$" out

	on_pty top -i50ms
	shows screen "and 5 more"
	wait_until eval "i2octl call echo x && grep -q '^   2 echo  *[1-9]' screen"
	printf '\003' >&3
	ends 0 $!
}

the_metrics_cover_the_device_and_its_channels() {
	services_start
	i2octl call echo "$PATIENCE" hello
	exits 0 as_nobody status --prometheus
	has out 'i2o_link_up{device="i2o0"} 1'
	has out 'i2o_calls_total{device="i2o0"} 1'
	has out 'i2o_channel_tx_messages_total{device="i2o0",channel="2",service="echo"} 1'
	has out 'i2o_channel_rx_messages_total{device="i2o0",channel="2",service="echo"} 1'
	lacks out 'channel="7"'
	boardctl halt
	wait_until field_is state down
	exits 0 i2octl status --prometheus
	has out 'i2o_link_up{device="i2o0"} 0'
	has out 'i2o_service_present{device="i2o0",channel="2",service="echo"} 0'
}

doctor_tells_of_a_pull_without_an_engine() {
	if [ -d /sys/module/i2o_gt_dma ]; then
		rmmod i2o_gt_dma
		trap 'insmod /lib/modules/i2o_gt_dma.ko' EXIT
	fi
	rig_start "" pull=1
	doctor_finds 0 pull-fallbacks
	has out "the CPU copied the frames"
}

[ $# -gt 0 ] || set -- \
	the_log_outlasts_a_hang_and_a_restart the_log_is_followed_dated_and_its_losses_are_counted \
	a_console_on_a_terminal_survives_a_restart every_end_of_a_console_restores_the_terminal \
	a_console_takes_lines_from_a_pipe a_dump_has_the_memory_and_does_no_harm \
	a_dump_is_refused_or_leaves_no_half_file a_dump_streams_and_tells_of_a_restart \
	measure_writes_a_table_of_costs top_shows_rates_queues_and_processes \
	the_metrics_cover_the_device_and_its_channels doctor_tells_of_a_pull_without_an_engine
run_i2octl_cases "$@"
