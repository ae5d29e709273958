# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

# Prints each example of wire-format.rst on a line: its name, then its words.
manual_frames() {
	awk '/:name: frame-/ { if (open) print ""; sub(/.*frame-/, ""); gsub(/-/, "_"); printf "%s", $0; open = 1 }
		open && /^( +[0-9a-f]{8})+$/ { printf "%s", $0 }
		END { print "" }' "$I2O_TOP/Documentation/i2o/wire-format.rst"
}
