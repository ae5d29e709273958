# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # test.sh sets `vm`, `kernel_dir` and `kbuild_args`.
# What tests bring into an x86-64 guest. Each function adds arguments of tools/vm/run to
# `payload`, and commands that the guest must run first to `guest_setup`.

payload=()
guest_setup=

# The root's interpreter and standard library, and PyYAML for ynl.
pack_python() {
	local library yaml=/usr/lib/python3/dist-packages/yaml
	library=$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')
	mkdir -p "$1"
	ldd /usr/bin/python3 "$yaml"/*.so | awk '$2 == "=>" { print $3 }' | sort -u |
		tar -cf "$1/python.tar" --dereference --exclude='config-*' --exclude=test \
			--exclude=sitecustomize.py /usr/bin/python3 "$library" "$yaml" --files-from=-
}

bring_python() {
	local packed
	packed=$I2O_CACHE/python-$({ echo "$I2O_ROOT"; declare -f pack_python; } | digest)
	once "$packed" "packing Python for the guest" pack_python "$packed"
	payload+=(--copy "$packed/python.tar")
	guest_setup+='tar -xf /usr/local/bin/python.tar -C /; ln -s /bin/env /usr/bin/env;'
}

compile_samples() {
	make -C "$I2O_TOP/samples/i2o" -j"$(nproc)" OUTPUT="$1" CFLAGS='-O2 -Wall -Wextra -Werror' \
		KDIR="$kernel_dir" MO="$I2O_OUT/$I2O_X86/module" "${kbuild_args[@]}" \
		KCFLAGS=-Werror programs module
}

bring_samples() {
	local file built=$I2O_OUT/$I2O_X86/samples
	locate_kernel "$I2O_X86"
	# The library's examples are built with the selftests.
	"$vm/build" "$I2O_X86" module selftests
	locked "$built" logged "$built.log" "building the samples" compile_samples "$built"
	for file in "$built"/{channel_sender,epoll_client,netlink_listener,module/i2o_hello.ko} \
		"$CARGO_TARGET_DIR"/release/examples/{round_trip,route_client} \
		"$I2O_TOP"/samples/i2o/{python_client.py,classic.toml}; do
		payload+=(--copy "$file")
	done
	bring_python
}
