-- SPDX-License-Identifier: GPL-2.0 OR MIT
--
-- A Wireshark dissector for the captures of `i2octl capture`. Copy it to
-- ~/.local/lib/wireshark/plugins/, or give `-X lua_script:i2o.lua`.
--
-- A dissector for the messages themselves can register for a Type:
--
--     DissectorTable.get("i2o.type"):add(1, my_protocol)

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
    newer = ProtoExpert.new("i2o.newer", "Written by a newer i2octl",
        expert.group.UNDECODED, expert.severity.WARN),
}
i2o.experts = experts

local by_type = DissectorTable.new("i2o.type", "I2O message type", ftypes.UINT8, base.DEC, i2o)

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
    local class = tvb(7, 1):uint()
    pinfo.cols.info = string.format("%s, %d bytes", classes[class] or "class " .. class, length)

    if tvb:len() > start then
        local data = tvb(start)
        tree:add(fields.data, data)
        pinfo.cols.info:append(": " .. preview(data:tvb()))
        local dissector = by_type:get_dissector(tvb(8, 1):uint())
        if dissector then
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
