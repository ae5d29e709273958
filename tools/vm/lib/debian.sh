# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Fetches what only a few targets need, so that the build root, and CI, can do without it.
# Runs in the build root, and so uses the root's mirror and keys.

# fetch_from_debian DIR APT_GET_ARGUMENT...
# Empties DIR, and has apt-get download into it.
fetch_from_debian() {
	local dir=$1 settings
	shift
	rm -rf "$dir"
	mkdir -p "$dir"/apt/{lists/partial,cache}
	# /var is this machine's, so apt gets lists of its own. Its user may not reach the cache.
	settings=(
		-o Dir::State="$dir/apt" -o Dir::State::status=/dev/null -o Dir::Cache="$dir/apt/cache"
		-o Acquire::Languages=none -o APT::Sandbox::User="$(id -un)"
	)
	apt-get "${settings[@]}" --error-on=any update
	(cd "$dir" && apt-get "${settings[@]}" "$@")
	rm -rf "$dir/apt"
}
