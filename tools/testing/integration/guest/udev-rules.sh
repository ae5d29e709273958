#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2317,SC2329 # The cases are called by name.
# Checks the owners and the links that udev gives to the device and its nodes.

# shellcheck source=tools/testing/selftests/i2o/lib.sh
. "$(dirname "$0")/lib.sh"

udev_start() {
	tar -xf /usr/local/bin/udev.tar -C /
	mkdir -p /etc/udev/rules.d /run/udev
	printf 'i2o:x:700:\nrouting:x:701:\n' >>/etc/group
	cp /usr/local/bin/60-i2o.rules /etc/udev/rules.d
	cat >/etc/udev/rules.d/70-routes.rules <<-EOT
		SUBSYSTEM=="misc", KERNEL=="i2o*c*", ATTR{service}=="routes", GROUP="routing", MODE="0660"
	EOT
	/usr/lib/systemd/systemd-udevd &
	trap 'udevadm control --exit' EXIT
	wait_until udevadm control --ping
}

# load_table NAME
load_table() {
	i2octl table load - <<-EOT
		service = [{ channel = 3, name = "$1", rule = [{}] }, { channel = 4 }]
	EOT
	udevadm settle
}

owners() {
	stat -c %g:%a /dev/i2o0 /dev/i2o0c3 /dev/i2o0c4 | xargs
}

links() {
	for link in /dev/i2o/*/*; do
		echo "${link#/dev/i2o/} $(realpath "$link")"
	done
}

owners_and_links_follow_the_table() {
	udev_start
	rig_start
	for name in routes log; do
		load_table $name
		links >seen
		diff - seen <<-EOT
			by-name/$name /dev/i2o0c3
			by-path/pci-$(boardctl -n) /dev/i2o0
			by-path/pci-$(boardctl -n)-channel-3 /dev/i2o0c3
			by-path/pci-$(boardctl -n)-channel-4 /dev/i2o0c4
			by-path/pci-$(boardctl -n)-service-$name /dev/i2o0c3
		EOT
		owners >>owned
	done
	diff - owned <<-EOT
		700:660 701:660 0:600
		700:660 0:600 0:600
	EOT
}

run_cases owners_and_links_follow_the_table
