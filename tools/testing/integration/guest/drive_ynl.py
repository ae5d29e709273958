#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""Uses every operation and notification of the spec, through the kernel's pyynl."""

import errno
import fcntl
import importlib
import json
import os
import struct
import subprocess
import sys
import time
import traceback
import zlib
from typing import Any

SPEC = "/usr/local/bin/i2o.yaml"
PATIENCE = 60
I2O_IOC_BIND = 0x4004BB06
MIB = 1 << 20
NETLINK_MAX_MESSAGE = 32760

Attributes = dict[str, Any]

# It has no type annotations, and is not there when the linters run.
pyynl = importlib.import_module("pyynl.lib")

# The schema is checked on the host, which has jsonschema.
family = pyynl.YnlFamily(SPEC, schema="")
exercised: set[str] = set()


def same(expected: object, seen: object) -> None:
    assert expected == seen, f"expected {expected!r}, saw {seen!r}"


def holds(expected: Attributes, seen: Attributes) -> None:
    same(expected, {name: seen.get(name) for name in expected})


def board(command: str) -> str:
    return subprocess.check_output(["/selftests/boardctl", command], text=True).strip()


def do(operation: str, attributes: Attributes | None = None) -> Any:
    reply = family.do(operation, {"id": 0, **(attributes or {})})
    exercised.add(operation)
    return reply


def refused(code: int, operation: str, attributes: Attributes) -> None:
    try:
        do(operation, attributes)
    except pyynl.NlError as error:
        same(code, error.error)
        assert error.nl_msg.extack["msg"]
    else:
        raise AssertionError(f"{operation} succeeded")


class Subscription:
    def __init__(self, group: str) -> None:
        self.socket = pyynl.YnlFamily(SPEC, schema="")
        self.socket.ntf_subscribe(group)

    def next(self, name: str, absent: tuple[str, ...] = ()) -> Attributes:
        """Waits for that notification, which must have the spec's attributes but the absent."""
        for notification in self.socket.poll_ntf(duration=PATIENCE):
            if notification["name"] == name:
                attributes: Attributes = notification["msg"]
                if event := family.msgs[name].get("event"):
                    same(set(event["attributes"]) - set(absent), set(attributes))
                exercised.add(name)
                return attributes
        raise TimeoutError(name)


def command_line_dumps() -> None:
    tool = [sys.executable, "/tmp/pyynl/cli.py", "--spec", SPEC, "--no-schema", "--output-json"]
    [device] = json.loads(subprocess.check_output([*tool, "--dump", "dev-get"]))
    holds({"id": 0, "pci-name": board("-n"), "state": "up", "max-message": 2044}, device)


def get() -> None:
    device = do("dev-get")
    holds({"state": "up", "reason": "none", "epoch": 1, "area-offset": "0x4000000"}, device)
    for nest in ("counters", "settings"):
        same(set(family.attr_sets[nest].attrs), set(device[nest]))
    refused(errno.ENODEV, "dev-get", {"id": 9})


def send_and_receive() -> None:
    events, monitor = Subscription("events"), Subscription("monitor")
    refused(errno.EAGAIN, "recv", {})
    request = {"data": b"\0\xffynl", "class": "urgent", "version": 7, "epoch": 1}
    do("send", request)
    same({"id": 0}, events.next("waiting-ntf", absent=("channel",)))
    message = {"id": 0, "type": 0, **request}
    same(message, do("recv"))
    for seq, direction in enumerate(("tx", "rx")):
        copy = monitor.next("monitor-ntf", absent=("channel", "len"))
        holds({**message, "direction": direction, "seq": seq}, copy)
        assert 0 <= time.time_ns() - copy["timestamp"] < 10 * PATIENCE * 10**9
    refused(errno.EMSGSIZE, "send", {"data": bytes(2045)})


def settings() -> None:
    wanted = {"hang-ms": 60000, "inflight-cap": 100, "busy-poll-us": 5, "tolerance-ms": 500}
    do("dev-set", {"settings": wanted})
    holds(wanted, do("dev-get")["settings"])


def doorbell() -> None:
    events = Subscription("events")
    board("doorbell 6")
    same({"id": 0, "doorbell": "0x6"}, events.next("doorbell-ntf"))
    do("doorbell-clear", {"doorbell": 2})
    same("0x4", do("dev-get")["doorbell"])

    refused(errno.EOPNOTSUPP, "doorbell-ring", {"doorbell": 9})
    do("dev-set", {"settings": {"allow-doorbell": 1}})
    do("doorbell-ring", {"doorbell": 9})
    same("9", board("stat doorbell_bits"))


def message_register() -> None:
    events = Subscription("events")
    board("message1 0xcafe")
    same({"id": 0, "message1": "0xcafe"}, events.next("message1-ntf"))

    refused(errno.EOPNOTSUPP, "message1-write", {"message1": 0xF00D})
    do("dev-set", {"settings": {"allow-message1": 1}})
    do("message1-write", {"message1": 0xF00D})
    same(0xF00D, int(board("register 0x14"), 0))


def staging() -> None:
    image = bytes(range(256)) * 16
    write = {"offset": 0, "data": image, "image-size": len(image)}
    refused(errno.EOPNOTSUPP, "stage-write", write)
    do("dev-set", {"settings": {"stage-offset": 0x100000, "stage-size": 0x2000}})
    do("stage-write", write)
    same(zlib.crc32(image), int(board(f"stage-crc {len(image)}"), 0))
    same({"data": image[8:20]}, do("stage-read", {"offset": 8, "len": 12}))
    refused(errno.EFBIG, "stage-write", {**write, "image-size": 0x2001})


def link_changes() -> None:
    events = Subscription("events")
    board("halt")
    holds({"state": "down", "reason": "unit-off", "epoch": 2}, events.next("link-ntf"))
    board("boot")
    while (link := events.next("link-ntf"))["state"] == "down":
        pass
    holds({"state": "up", "epoch": 2}, link)


def classic_link_has_one_channel() -> None:
    holds({"extended": None, "channels": 1, "rx-memory": None}, do("dev-get"))
    holds({"channel": 0, "open": True, "peer-open": True}, do("channel-get", {"channel": 0}))
    refused(errno.EINVAL, "channel-get", {"channel": 1})


def classic_bp_shows_no_memory_and_no_log() -> None:
    refused(errno.EOPNOTSUPP, "memory-read", {"offset": 0, "len": 4})
    refused(errno.ENODATA, "log-read", {})


def table_of_rules() -> None:
    events = Subscription("events")
    named = {"channel": 3, "name": "routes", "version": 2, "kind": "calls", "provider": "rule"}
    service = {**named, "id-len": 2, "request-id-offset": 4, "reply-id-offset": 6}
    rule = {
        "channel": 3, "direction": "rx", "type": 9, "version": 1, "offset": 2,
        "value": b"\x10\x02", "mask": b"\xf0\x0f",
    }
    do("table-set", {"service": [service], "rule": [rule]})
    entry = {"id": 0, **named, "present": True, "node": True, "calls": 0}
    same(entry, events.next("service-ntf"))
    same(entry, do("service-get", {"name": "routes"}))
    same([entry], family.dump("service-get", {}))
    refused(errno.ENOENT, "service-get", {"channel": 4})
    refused(errno.EINVAL, "table-set", {"rule": [rule]})
    same([{"id": 0, "service": [service]}, {"id": 0, "rule": [rule]}], family.dump("table-get", {}))
    exercised.add("table-get")
    holds({"last-reason": "unit-off", "boot-epoch": 2, "call-memory": 0}, do("dev-get"))


def extended_link() -> None:
    """The later cases use it."""
    global family
    subprocess.check_call(["rmmod", "i2o_agent"])
    board("reset --extended")
    subprocess.check_call(["insmod", "/lib/modules/i2o_agent.ko", "extended=1", "dump_size=4096"])
    # The family has a new number, but pyynl keeps the one that it saw first.
    pyynl.ynl.GenlProtocol.genl_family_name_to_id.clear()
    family = pyynl.YnlFamily(SPEC, schema="")
    device = do("dev-get")
    holds({"state": "up", "extended": True, "channels": 256, "max-message": MIB}, device)
    assert "rx-memory" in device
    same(list(range(256)), [each["channel"] for each in family.dump("channel-get", {})])


def held_channel() -> None:
    events, monitor = Subscription("events"), Subscription("monitor")
    seven = {"id": 0, "channel": 7}
    holds({**seven, "open": None, "held": 0, "peer-open": True}, do("channel-get", seven))
    do("channel-set", {**seven, "held": 1})
    refused(errno.EAGAIN, "recv", seven)
    do("send", {**seven, "data": b"ynl"})
    same(seven, events.next("waiting-ntf"))
    holds({"open": True, "held": 1, "rx-queued": 1}, do("channel-get", seven))
    refused(errno.EAGAIN, "recv", {})
    holds({**seven, "data": b"ynl"}, do("recv", seven))
    for direction in ("tx", "rx"):
        copy = monitor.next("monitor-ntf", absent=("len",))
        holds({**seven, "data": b"ynl", "direction": direction}, copy)
    do("channel-set", {**seven, "held": 0})
    holds({"open": None, "held": 0, "rx-queued": 0}, do("channel-get", seven))
    for operation, more in (("channel-set", {"held": 1}), ("send", {"data": b"x"}), ("recv", {})):
        refused(errno.EINVAL, operation, {"channel": 256, **more})


def peer_closes_and_opens() -> None:
    events = Subscription("events")
    nine = {"id": 0, "channel": 9}
    board("close 9")
    holds({**nine, "peer-open": None}, events.next("channel-ntf"))
    refused(errno.ENOTCONN, "send", {**nine, "data": b"x"})
    board("open 9 100")
    holds({**nine, "peer-open": True, "peer-max-message": 100}, events.next("channel-ntf"))
    refused(errno.EMSGSIZE, "send", {**nine, "data": bytes(101)})


def long_message() -> None:
    events, monitor = Subscription("events"), Subscription("monitor")
    five = {"id": 0, "channel": 5}
    data = os.urandom(NETLINK_MAX_MESSAGE + 1)
    with open("/dev/i2o0", "r+b", buffering=0) as device:
        fcntl.ioctl(device, I2O_IOC_BIND, struct.pack("I", 5))
        device.write(data)
        same(five, events.next("waiting-ntf"))
        holds({"open": True, "receivers": 1, "rx-queued": 1}, do("channel-get", five))
        holds({**five, "data": data[:-1], "len": len(data)}, monitor.next("monitor-ntf"))
        refused(errno.EMSGSIZE, "recv", five)
        same(data, device.read(MIB))


def memory() -> None:
    device = do("dev-get")
    same("0x1000", device["dump-size"])
    assert device["rx-path"] in ("words", "wide")
    reply = do("memory-read", {"offset": 0x50, "len": 8, "narrow": True})
    same({"data", "boot-epoch", "duration"}, set(reply))
    registers = tuple(int(board(f"register {offset}"), 0) for offset in (0x50, 0x54))
    same(registers, struct.unpack("<2I", reply["data"]))
    refused(errno.ERANGE, "memory-read", {"offset": 4096, "len": 4})


def log() -> None:
    start = do("log-read")
    assert b" firmware started\n" in start["data"]
    board(f"log-line {b'ynl'.hex()}")
    more = do("log-read", {"position": start["head"]})
    holds({"position": start["head"], "boot": start["boot"]}, more)
    same(len(more["data"]), more["head"] - start["head"])
    assert more["data"].endswith(b" ynl\n")


def nothing_in_the_spec_is_left_out() -> None:
    same(set(family.msgs), exercised)


def main() -> int:
    cases = [
        command_line_dumps, get, send_and_receive, settings, doorbell, message_register, staging,
        link_changes, classic_link_has_one_channel, classic_bp_shows_no_memory_and_no_log,
        table_of_rules, extended_link, held_channel, peer_closes_and_opens, long_message, memory,
        log, nothing_in_the_spec_is_left_out,
    ]
    status = 0
    print(f"KTAP version 1\n1..{len(cases)}")
    for number, case in enumerate(cases, 1):
        try:
            case()
        except Exception:
            print(*(f"# {line}" for line in traceback.format_exc().splitlines()), sep="\n")
            print("not ", end="")
            status = 1
        print(f"ok {number} {case.__name__}", flush=True)
    return status


sys.exit(main())
