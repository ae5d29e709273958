#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Checks the owners and the links that our udev rules give to the device and its nodes.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

# verdict DEVICE
# The guest's kernel lacks the inotify that udev's daemon needs, so this only asks what it would do.
verdict() {
	udevadm test "/sys/class/misc/$1" 2>/dev/null | grep -oE '/dev/i2o/[^ ]+|gid=[0-9]+' |
		sed 's|/dev/i2o/||' | sort -u | xargs
}

only_the_device_goes_to_the_group_and_each_has_its_links() {
	tar -xf /usr/local/bin/udev.tar -C /
	mkdir -p /etc/udev/rules.d
	echo i2o:x:700: >>/etc/group
	cp /usr/local/bin/60-i2o.rules /etc/udev/rules.d
	rig_start
	echo 'service = [{ channel = 3, name = "log", rule = [{}] }, { channel = 4 }]' |
		i2octl table load -
	board=by-path/pci-$(boardctl -n)
	expect_eq "$board gid=700" "$(verdict i2o0)"
	expect_eq "by-name/log $board-channel-3 $board-service-log" "$(verdict i2o0c3)"
	expect_eq "$board-channel-4" "$(verdict i2o0c4)"
}

run_cases only_the_device_goes_to_the_group_and_each_has_its_links
