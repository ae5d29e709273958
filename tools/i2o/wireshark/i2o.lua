-- SPDX-License-Identifier: GPL-2.0 OR MIT
--
-- A Wireshark dissector for the captures of `i2octl capture`. Copy it to
-- ~/.local/lib/wireshark/plugins/, or give `-X lua_script:i2o.lua`.
--
-- It also takes apart a frame of the extended link that a classic link shows as a message.
--
-- A dissector for the messages themselves can register for a Type:
--
--     DissectorTable.get("i2o.type"):add(1, my_protocol)
--
-- or for a channel, in the table "i2o.channel", which goes first.

local MAGIC = "I2O"
local FORMAT_VERSION = 1
local HEADER_SIZE = 24
local KIND_MESSAGE, KIND_GAP = 0, 1
local TO_BP = 0
local PREVIEW_SIZE = 32

local kinds = { [KIND_MESSAGE] = "message", [KIND_GAP] = "gap" }
local directions = { [TO_BP] = "tx", [1] = "rx" }
local classes = { "urgent", "reliable", "normal" }

local i2o = Proto("i2o", "I2O message")

local fields = {
    format = ProtoField.uint8("i2o.format", "Format version"),
    header_len = ProtoField.uint8("i2o.header_len", "Header length"),
    kind = ProtoField.uint8("i2o.kind", "Kind", base.DEC, kinds),
    direction = ProtoField.uint8("i2o.direction", "Direction", base.DEC, directions),
    class = ProtoField.uint8("i2o.class", "Class", base.DEC, classes),
    type = ProtoField.uint8("i2o.type", "Type"),
    version = ProtoField.uint8("i2o.version", "Version"),
    channel = ProtoField.uint16("i2o.channel", "Channel"),
    device = ProtoField.uint32("i2o.device", "Device"),
    epoch = ProtoField.uint32("i2o.epoch", "Epoch"),
    seq = ProtoField.uint32("i2o.seq", "Sequence number"),
    len = ProtoField.uint32("i2o.len", "Length"),
    data = ProtoField.bytes("i2o.data", "Data"),
    missed = ProtoField.uint32("i2o.missed", "Missed messages"),
}
i2o.fields = fields

local experts = {
    gap = ProtoExpert.new("i2o.gap", "The capture missed messages",
        expert.group.SEQUENCE, expert.severity.WARN),
    malformed = ProtoExpert.new("i2o.malformed", "Bad pseudo-header",
        expert.group.MALFORMED, expert.severity.ERROR),
    cut = ProtoExpert.new("i2o.cut", "Only the start of the message was captured",
        expert.group.UNDECODED, expert.severity.NOTE),
    newer = ProtoExpert.new("i2o.newer", "Written by a newer i2octl",
        expert.group.UNDECODED, expert.severity.WARN),
}
i2o.experts = experts

local by_type = DissectorTable.new("i2o.type", "I2O message type", ftypes.UINT8, base.DEC, i2o)
local by_channel = DissectorTable.new("i2o.channel", "I2O channel", ftypes.UINT16, base.DEC, i2o)

-- The extended link's frames. See Documentation/i2o/wire-format.rst.

local FRAME_VERSION, FRAME_TYPE, FRAME_MAGIC = 0xe1, 0x58, 0x4958
local FRAME_HEAD_SIZE, RECORD_HEAD_SIZE, CHECKSUM_SIZE = 12, 4, 4

local FEATURE_SERVICES, FEATURE_PUSH = 1, 2

-- A call's record starts with these. A field without a name is reserved.
local STEP, RESERVED, STATUS, CALL_ID = { "step", 1 }, { nil, 1 }, { "status", 2 }, { "call_id", 4 }

-- Each record's name, its fields with their sizes, and what follows them.
local records = {
    { name = "HELLO", rest = "options", { "link_version", 2 }, { "channels", 2 },
        { "frame_len", 4 }, { "features", 4, "services", "push" } },
    { name = "WHOLE", rest = "data", { "channel", 2 }, { "version", 1 }, { "type", 1 } },
    { name = "FIRST", rest = "data", { "channel", 2 }, { "version", 1 }, { "type", 1 },
        { "total", 4 } },
    { name = "MORE", rest = "data" },
    { name = "REPORT", { "channel", 2 }, { "lane_flags", 2, "open", "wants" }, { "turn", 2 },
        { "seen", 2 }, { "max", 4 }, { "fit", 4 }, { "limit", 4 }, { "taken", 4 }, { "want", 4 },
        { "awaited", 4 } },
    { name = "SERVICE", rest = "name", { "channel", 2 }, { "service_kind", 2 },
        { "service_version", 4 } },
    { name = "CALL_WHOLE", rest = "data", STEP, RESERVED, STATUS, CALL_ID, { "channel", 2 },
        { "version", 1 }, { "type", 1 } },
    { name = "CALL_FIRST", rest = "data", STEP, RESERVED, STATUS, CALL_ID, { "channel", 2 },
        { "version", 1 }, { "type", 1 }, { "total", 4 } },
}
local record_names = {}
for kind, record in ipairs(records) do
    record_names[kind] = record.name
end

local frame = Proto("i2ox", "I2O extended frame")

local frame_fields = {
    magic = ProtoField.uint16("i2ox.magic", "Magic", base.HEX),
    flags = ProtoField.uint16("i2ox.flags", "Flags", base.HEX),
    ready = ProtoField.bool("i2ox.ready", "Ready", 16, nil, 1),
    probe = ProtoField.bool("i2ox.probe", "Probe", 16, nil, 2),
    epoch = ProtoField.uint32("i2ox.epoch", "Epoch", base.HEX),
    seq = ProtoField.uint32("i2ox.seq", "Sequence number"),
    checksum = ProtoField.uint32("i2ox.checksum", "Checksum", base.HEX),
    kind = ProtoField.uint8("i2ox.kind", "Record", base.DEC, record_names),
    class = ProtoField.uint8("i2ox.class", "Class", base.DEC, classes),
    len = ProtoField.uint16("i2ox.len", "Length"),
    link_version = ProtoField.uint16("i2ox.link_version", "Version of the link"),
    channels = ProtoField.uint16("i2ox.channels", "Channels"),
    frame_len = ProtoField.uint32("i2ox.frame_len", "Longest frame"),
    features = ProtoField.uint32("i2ox.features", "Features", base.HEX),
    services = ProtoField.bool("i2ox.services", "Services", 32, nil, FEATURE_SERVICES),
    push = ProtoField.bool("i2ox.push", "Push", 32, nil, FEATURE_PUSH),
    boot_id = ProtoField.uint32("i2ox.boot_id", "Boot ID", base.HEX),
    ring_address = ProtoField.uint32("i2ox.ring_address", "Address of the ring", base.HEX),
    ring_size = ProtoField.uint32("i2ox.ring_size", "Size of the ring"),
    service_kind = ProtoField.uint16("i2ox.service_kind", "Kind of service", base.DEC,
        { [0] = "messages", "calls" }),
    service_version = ProtoField.uint32("i2ox.service_version", "Version of the service"),
    name = ProtoField.string("i2ox.name", "Name"),
    withdrawn = ProtoField.bool("i2ox.withdrawn", "Withdrawn"),
    step = ProtoField.uint8("i2ox.step", "Step", base.DEC, { "request", "reply" }),
    status = ProtoField.uint16("i2ox.status", "Status"),
    call_id = ProtoField.uint32("i2ox.call_id", "Call ID"),
    channel = ProtoField.uint16("i2ox.channel", "Channel"),
    version = ProtoField.uint8("i2ox.version", "Version"),
    type = ProtoField.uint8("i2ox.type", "Type"),
    total = ProtoField.uint32("i2ox.total", "Length of the message"),
    data = ProtoField.bytes("i2ox.data", "Data"),
    lane_flags = ProtoField.uint16("i2ox.lane_flags", "Flags", base.HEX),
    open = ProtoField.bool("i2ox.open", "Open", 16, nil, 1),
    wants = ProtoField.bool("i2ox.wants", "Wants", 16, nil, 2),
    turn = ProtoField.uint16("i2ox.turn", "Turn"),
    seen = ProtoField.uint16("i2ox.seen", "Seen turn"),
    max = ProtoField.uint32("i2ox.max", "Longest message ever"),
    fit = ProtoField.uint32("i2ox.fit", "Longest message now"),
    limit = ProtoField.uint32("i2ox.limit", "Credit limit"),
    taken = ProtoField.uint32("i2ox.taken", "Messages taken"),
    want = ProtoField.uint32("i2ox.want", "Length wanted"),
    awaited = ProtoField.uint32("i2ox.awaited", "Messages awaited"),
}
frame.fields = frame_fields

local frame_experts = {
    checksum = ProtoExpert.new("i2ox.bad_checksum", "Wrong checksum",
        expert.group.CHECKSUM, expert.severity.ERROR),
    malformed = ProtoExpert.new("i2ox.malformed", "Bad record",
        expert.group.MALFORMED, expert.severity.ERROR),
    unknown = ProtoExpert.new("i2ox.unknown", "Unknown record",
        expert.group.UNDECODED, expert.severity.WARN),
}
frame.experts = frame_experts

local crc_table = {}
for byte = 0, 255 do
    local crc = byte
    for _ = 1, 8 do
        crc = bit.bxor(bit.rshift(crc, 1), bit.band(crc, 1) * 0xedb88320)
    end
    crc_table[byte] = crc
end

local function crc32(bytes)
    local crc = bit.bnot(0)
    for at = 1, #bytes do
        crc = bit.bxor(bit.rshift(crc, 8), crc_table[bit.band(bit.bxor(crc, bytes:byte(at)), 255)])
    end
    return bit.bnot(crc) % 2 ^ 32
end

-- Adds a field, and below it the named bits.
local function add_field(tree, range, name, first_bit, second_bit)
    local item = tree:add(frame_fields[name], range)
    for _, bit_name in ipairs({ first_bit, second_bit }) do
        item:add(frame_fields[bit_name], range)
    end
end

local function escape(text)
    return (text:gsub("[^ -~]", function(byte) return string.format("\\x%02x", byte:byte()) end))
end

-- Each adds the `size` bytes at `at` that follow a record's fields.
local add_rest = {}

function add_rest.data(tvb, at, size, tree)
    if size > 0 then
        tree:add(frame_fields.data, tvb(at, size))
    end
end

-- The words at the end of a HELLO, each with the feature that brings it.
local options = {
    { "boot_id", FEATURE_SERVICES }, { "ring_address", FEATURE_PUSH }, { "ring_size", FEATURE_PUSH },
}

function add_rest.options(tvb, at, size, tree)
    local features, stop = tvb(at - 1, 1):uint(), at + size
    for _, option in ipairs(options) do
        if at + 4 <= stop and bit.band(features, option[2]) ~= 0 then
            tree:add(frame_fields[option[1]], tvb(at, 4))
            at = at + 4
        end
    end
end

function add_rest.name(tvb, at, size, tree)
    if size > 0 then
        tree:add(frame_fields.name, tvb(at, size), escape(tvb:raw(at, size)))
    else
        tree:add(frame_fields.withdrawn, true):set_generated()
    end
end

-- Returns whether the record's fields lie before `stop`.
local function dissect_record(tvb, at, stop, record, tree)
    for _, field in ipairs(record) do
        local name, size = field[1], field[2]
        if at + size > stop then
            return false
        end
        if name then
            add_field(tree, tvb(at, size), name, field[3], field[4])
        end
        at = at + size
    end
    if record.rest then
        add_rest[record.rest](tvb, at, stop - at, tree)
    end
    return true
end

-- Returns the names of the records before `stop`, each once.
local function dissect_records(tvb, stop, tree)
    local at, names, seen = FRAME_HEAD_SIZE, {}, {}
    while at < stop do
        -- The checksum lies behind `stop`, so the head of a record can always be read.
        local record, length = records[tvb(at, 1):uint()], tvb(at + 2, 2):uint()
        local item = tree:add(frame_fields.kind, tvb(at, 1))
        item:add(frame_fields.class, tvb(at + 1, 1))
        item:add(frame_fields.len, tvb(at + 2, 2))
        local start = at + RECORD_HEAD_SIZE
        at = start + length + (-length) % 4
        if at > stop or (record and not dissect_record(tvb, start, start + length, record, item)) then
            item:add_proto_expert_info(frame_experts.malformed)
        elseif not record then
            item:add_proto_expert_info(frame_experts.unknown)
        elseif not seen[record] then
            seen[record] = true
            table.insert(names, record.name)
        end
    end
    return names
end

local function is_frame(tvb)
    return tvb:len() >= FRAME_HEAD_SIZE + CHECKSUM_SIZE and tvb(0, 2):uint() == FRAME_MAGIC
end

local function dissect_frame(tvb, pinfo, root)
    local tree, stop = root:add(frame, tvb()), tvb:len() - CHECKSUM_SIZE
    add_field(tree, tvb(0, 2), "magic")
    add_field(tree, tvb(2, 2), "flags", "ready", "probe")
    add_field(tree, tvb(4, 4), "epoch")
    add_field(tree, tvb(8, 4), "seq")
    local names = dissect_records(tvb, stop, tree)
    local checksum = tree:add(frame_fields.checksum, tvb(stop))
    if crc32(tvb:raw(0, stop)) ~= tvb(stop):uint() then
        checksum:add_proto_expert_info(frame_experts.checksum)
    end
    pinfo.cols.info = string.format("Extended frame %d: %s", tvb(8, 4):uint(),
        #names > 0 and table.concat(names, ", ") or "no records")
end

-- The packets of a capture.

local function preview(data)
    local shown = data(0, math.min(data:len(), PREVIEW_SIZE)):raw():gsub("[^ -~]", ".")
    return data:len() > PREVIEW_SIZE and shown .. "..." or shown
end

local function dissect_message(tvb, start, pinfo, tree, root)
    tree:add(fields.direction, tvb(6, 1))
    tree:add(fields.class, tvb(7, 1))
    tree:add(fields.type, tvb(8, 1))
    tree:add(fields.version, tvb(9, 1))
    tree:add(fields.channel, tvb(10, 2))
    tree:add(fields.epoch, tvb(16, 4))
    local length = tvb:reported_len() - start
    tree:add(fields.len, length):set_generated()

    local bp = "BP" .. tvb(12, 4):uint()
    local outbound = tvb(6, 1):uint() == TO_BP
    pinfo.cols.src = outbound and "MP" or bp
    pinfo.cols.dst = outbound and bp or "MP"
    local class, raw_type, channel = tvb(7, 1):uint(), tvb(8, 1):uint(), tvb(10, 2):uint()
    pinfo.cols.info = string.format("%s%s, %d bytes",
        channel == 0 and "" or "channel " .. channel .. ", ", classes[class] or "class " .. class,
        length)
    local is_cut = tvb:len() < tvb:reported_len()
    if is_cut then
        tree:add_proto_expert_info(experts.cut)
    end

    if tvb:len() > start then
        local data = tvb(start)
        tree:add(fields.data, data)
        pinfo.cols.info:append(": " .. preview(data:tvb()))
        local dissector = by_channel:get_dissector(channel) or by_type:get_dissector(raw_type)
        local has_frame_header = raw_type == FRAME_TYPE and tvb(9, 1):uint() == FRAME_VERSION
        if has_frame_header and not is_cut and is_frame(data:tvb()) then
            dissect_frame(data:tvb(), pinfo, root)
        elseif dissector then
            dissector:call(data:tvb(), pinfo, root)
        end
    end
end

local function dissect_gap(tvb, start, pinfo, tree)
    if tvb:len() < start + 4 then
        tree:add_proto_expert_info(experts.malformed)
        return
    end
    tree:add(fields.missed, tvb(start, 4)):add_proto_expert_info(experts.gap)
    pinfo.cols.info = string.format("Gap: missed %d messages", tvb(start, 4):uint())
end

function i2o.dissector(tvb, pinfo, root)
    -- Other programs use this link type too.
    if tvb:len() <= #MAGIC or tvb:raw(0, #MAGIC) ~= MAGIC then
        return 0
    end
    pinfo.cols.protocol = "I2O"
    local tree = root:add(i2o, tvb())
    tree:add(fields.format, tvb(3, 1))
    if tvb(3, 1):uint() ~= FORMAT_VERSION then
        tree:add_proto_expert_info(experts.newer)
        return tvb:len()
    end
    local start = tvb:len() >= HEADER_SIZE and tvb(4, 1):uint() or 0
    if start < HEADER_SIZE or start > tvb:len() then
        tree:add_proto_expert_info(experts.malformed)
        return tvb:len()
    end

    tree:add(fields.header_len, tvb(4, 1))
    tree:add(fields.kind, tvb(5, 1))
    tree:add(fields.device, tvb(12, 4))
    tree:add(fields.seq, tvb(20, 4))
    local kind = tvb(5, 1):uint()
    if kind == KIND_MESSAGE then
        dissect_message(tvb, start, pinfo, tree, root)
    elseif kind == KIND_GAP then
        dissect_gap(tvb, start, pinfo, tree)
    else
        tree:add_proto_expert_info(experts.newer)
    end
    return tvb:len()
end

DissectorTable.get("wtap_encap"):add(wtap_encaps.USER0, i2o)
