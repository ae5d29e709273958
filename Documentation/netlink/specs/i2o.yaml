# SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause)
---
name: i2o
protocol: genetlink
uapi-header: linux/i2o_agent_netlink.h
doc: Messages to and from a bridge processor (BP) behind a GT-64120 I2O unit.

definitions:
  -
    name: class
    type: enum
    doc: How much a message matters.
    entries:
      -
        name: default
        doc: The file's class; reliable over netlink. Never received.
      -
        name: urgent
        doc: Overtakes the other classes, and waits for a frame.
      -
        name: reliable
        doc: Overtakes normal messages, and waits for a frame.
      -
        name: normal
        doc: Is refused when the link is full.
  -
    name: state
    type: enum
    doc: What a link can do.
    entries:
      -
        name: down
        doc: Nothing can be sent; the reason says why.
      -
        name: up
        doc: Messages flow.
      -
        name: stalled
        doc: Sends are accepted, but the BP has stopped taking them.
      -
        name: gone
        doc: The driver has let go of the device.
  -
    name: reason
    type: enum
    doc: Why a link is down.
    entries:
      -
        name: none
        doc: It is not.
      -
        name: unit-off
        doc: The BP has not enabled its messaging unit.
      -
        name: no-response
        doc: The PCI function reads as all ones.
      -
        name: restarted
        doc: The BP has laid out its queues anew.
      -
        name: hung
        doc: The BP has taken no message for hang_ms.
      -
        name: geometry
        doc: The queues are not inside the configured area.
      -
        name: entry-order
        doc: Queue entries have the other byte order.
      -
        name: header-order
        doc: Headers have the other byte order.
      -
        name: negotiating
        doc: The BP has offered an extended link, which is being set up.
      -
        name: protocol
        doc: An extended link lost a frame, or one end broke its rules or left.
  -
    name: direction
    type: enum
    doc: Which way a monitored message went.
    entries:
      -
        name: tx
        doc: To the BP.
      -
        name: rx
        doc: From the BP.
  -
    name: kind
    type: enum
    doc: How a service is used.
    entries:
      -
        name: messages
        doc: With read and write.
      -
        name: calls
        doc: With requests and replies.
  -
    name: provider
    type: enum
    doc: Who has put a service into the directory.
    entries:
      -
        name: none
        doc: Nobody; the channel has a node, but no name.
      -
        name: bp
        doc: The BP, on an extended link.
      -
        name: mp
        doc: The table, for a program on this side of an extended link.
      -
        name: rule
        doc: The table, for classic firmware.
  -
    name: rx-path
    type: enum
    doc: How the bytes of the BP's frames reach the driver.
    entries:
      -
        name: words
        doc: The CPU reads them with 32-bit loads.
      -
        name: wide
        doc: The CPU reads them with 64-bit loads.
      -
        name: pull
        doc: A DMA engine on this side copies the long frames.
      -
        name: push
        doc: The BP writes them into our memory.

attribute-sets:
  -
    name: settings
    attributes:
      -
        name: allow-doorbell
        type: u32
        doc: 1 if the firmware handles its doorbell, else 0.
      -
        name: allow-message1
        type: u32
        doc: 1 if the firmware handles its message register 1, else 0.
      -
        name: inflight-cap
        type: u32
        doc: As the module parameter inflight_cap.
      -
        name: hang-ms
        type: u32
        doc: As the module parameter hang_ms.
      -
        name: busy-poll-us
        type: u32
        doc: As the module parameter busy_poll_us.
      -
        name: stage-offset
        type: u32
        display-hint: hex
        doc: Where the staging region starts in BAR0.
      -
        name: stage-size
        type: u32
        display-hint: hex
        doc: The size of the staging region; 0 for none.
      -
        name: tolerance-ms
        type: u32
        doc: >-
          On an extended link, a BP that gives no sign of life for so long has
          hung. From 100 to 60000, or 0 to rely on hang-ms alone.
  -
    name: counters
    attributes:
      -
        name: alloc-failures
        type: uint
        doc: Allocations that found no frame.
      -
        name: allocations
        type: uint
        doc: Allocations that succeeded.
      -
        name: received
        type: uint
        doc: Messages received from the BP.
      -
        name: posted
        type: uint
        doc: Messages posted to the BP.
      -
        name: too-long
        type: uint
        doc: Messages refused as too long.
      -
        name: tx-bytes
        type: uint
        doc: Bytes posted, without headers.
      -
        name: rx-bytes
        type: uint
        doc: Bytes received, without headers.
      -
        name: refused
        type: uint
        doc: Sends refused because the link was full or down.
      -
        name: bad-requests
        type: uint
        doc: Calls refused for a bad argument or buffer.
      -
        name: empty-skipped
        type: uint
        doc: Empty messages that read() passed over.
      -
        name: truncated
        type: uint
        doc: Messages cut short at a receiver's request.
      -
        name: bad-entries
        type: uint
        doc: Queue entries that named no valid frame.
      -
        name: duplicate-entries
        type: uint
        doc: Queue entries that named a frame already given back.
      -
        name: bad-lengths
        type: uint
        doc: Frames with an impossible length.
      -
        name: bad-pointers
        type: uint
        doc: Checks that found nonsense in a pointer register.
      -
        name: interrupts
        type: uint
        doc: Interrupts that the unit raised.
      -
        name: unclaimed-interrupts
        type: uint
        doc: Interrupts on the line for which the unit had no cause.
      -
        name: throttles
        type: uint
        doc: Pauses made to ride out an interrupt storm.
      -
        name: doorbells
        type: uint
        doc: Doorbell interrupts.
      -
        name: register-messages
        type: uint
        doc: Values received in message register 1.
      -
        name: stalls
        type: uint
        doc: Times that the BP stopped taking messages.
      -
        name: resets
        type: uint
        doc: Times that the link went down.
      -
        name: tx-lost
        type: uint
        doc: The sum of tx-lost over all resets.
      -
        name: rx-lost
        type: uint
        doc: The sum of rx-lost over all resets.
      -
        name: rx-frames
        type: uint
        doc: Extended frames received.
      -
        name: stale-frames
        type: uint
        doc: Extended frames of an earlier session, or repeated ones.
      -
        name: bad-frames
        type: uint
        doc: Frames on an extended link with a wrong checksum or none.
      -
        name: protocol-errors
        type: uint
        doc: Handshakes that failed, and sessions that a fault ended.
      -
        name: memory-waits
        type: uint
        doc: Times that a long message had to wait in the BP for our memory.
      -
        name: calls
        type: uint
        doc: Calls to the BP that were started.
      -
        name: unanswered-calls
        type: uint
        doc: Those of them that ended without a reply.
      -
        name: late-replies
        type: uint
        doc: >-
          Replies that were dropped because their call had ended, and requests
          that were dropped because their epoch had.
      -
        name: rule-drops
        type: uint
        doc: Messages that a full channel dropped, as the table allows it to.
      -
        name: bad-services
        type: uint
        doc: Announcements with a name or a channel that cannot be used.
      -
        name: pushed-frames
        type: uint
        doc: Frames that the BP wrote into our memory.
      -
        name: pulled-frames
        type: uint
        doc: Frames that our DMA engine copied.
      -
        name: pull-fallbacks
        type: uint
        doc: Times that the engine was absent or failed, and the CPU took over.
      -
        name: timeouts
        type: uint
        doc: Times that the BP gave no sign of life for tolerance-ms.
  -
    name: dev
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: pci-name
        type: string
        doc: The PCI function, such as 0000:00:03.0.
      -
        name: state
        type: u32
        enum: state
      -
        name: reason
        type: u32
        enum: reason
      -
        name: epoch
        type: u32
        doc: Starts at 1, and goes up each time that the link goes down.
      -
        name: tx-lost
        type: u32
        doc: At most so many sent messages were lost in the latest reset.
      -
        name: rx-lost
        type: u32
        doc: >-
          So many messages were seen waiting in the BP at the latest reset.
          What it posted after the last check is not included.
      -
        name: max-message
        type: u32
        doc: The longest message, in bytes.
      -
        name: frame-size
        type: u32
      -
        name: area-offset
        type: u32
        display-hint: hex
      -
        name: area-size
        type: u32
        display-hint: hex
      -
        name: queue-offset
        type: u32
        display-hint: hex
        doc: Where the queues start in BAR0. Absent while unknown.
      -
        name: queue-entries
        type: u32
        doc: The size of each queue. Absent while unknown.
      -
        name: rx-queued
        type: u32
        doc: Messages that the driver holds for a receiver.
      -
        name: rx-limit
        type: u32
        doc: The most that it will hold on a classic link.
      -
        name: tx-waiting
        type: u32
        doc: Senders asleep.
      -
        name: tx-backlog
        type: u32
        doc: Messages that the BP had yet to take at the last check, if known.
      -
        name: rx-backlog
        type: u32
        doc: Messages that waited in the BP at the last check and still do, if known.
      -
        name: leaked-frames
        type: u32
        doc: Inbound frames that stay in neither queue, if known.
      -
        name: doorbell
        type: u32
        display-hint: hex
        doc: Doorbell bits that the BP has rung since they were last cleared.
      -
        name: message1
        type: u32
        display-hint: hex
        doc: The BP's latest value in message register 1, if any.
      -
        name: claimed
        type: flag
        doc: One file has claimed the receive queue of channel 0.
      -
        name: polled
        type: flag
        doc: The device runs without an interrupt.
      -
        name: counters
        type: nest
        nested-attributes: counters
      -
        name: settings
        type: nest
        nested-attributes: settings
      -
        name: monitor-seq
        type: u32
        doc: The number that the next monitored message will have.
      -
        name: extended
        type: flag
        doc: The link is up, and the BP has agreed to extend it.
      -
        name: channels
        type: u32
        doc: How many channels there are; 1 without extended=1 or a table.
      -
        name: channel
        type: u32
        doc: Where messages wait. Absent for channel 0.
      -
        name: rx-memory
        type: u32
        doc: Bytes in use of extended_memory_kib. Absent without extended=1.
      -
        name: last-reason
        type: u32
        enum: reason
        doc: Why the link was last reset, also once it is up again.
      -
        name: boot-epoch
        type: u32
        doc: >-
          The first epoch since the BP last rebooted, or may have. The BP has
          forgotten all that it was told in earlier ones.
      -
        name: boot-id
        type: u32
        doc: >-
          Differs from one boot of the BP to the next. Absent if the BP gives
          none.
      -
        name: call-memory
        type: u32
        doc: Bytes that calls and their unread replies hold.
      -
        name: rx-path
        type: u32
        enum: rx-path
      -
        name: dump-size
        type: u32
        display-hint: hex
        doc: How much of the BP's memory memory-read may read; 0 for none.
  -
    name: channel
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: channel
        type: u32
      -
        name: open
        type: flag
        doc: The BP may send on it. That is always so for channel 0.
      -
        name: peer-open
        type: flag
        doc: The BP's end is open.
      -
        name: held
        type: u32
        doc: 1 keeps it open without a file, for receiving by netlink; else 0.
      -
        name: claimed
        type: flag
        doc: One file has claimed its receive queue.
      -
        name: receivers
        type: u32
        doc: Files and kernel clients that receive from it.
      -
        name: peer-max-message
        type: u32
        doc: The longest reliable message that the BP takes on it.
      -
        name: rx-queued
        type: u32
        doc: Messages that the driver holds for a receiver.
      -
        name: tx-unconfirmed
        type: u32
        doc: Messages that the BP has yet to confirm.
      -
        name: tx-messages
        type: uint
        doc: Messages, requests and replies sent on it since the bind.
      -
        name: rx-messages
        type: uint
        doc: Those received.
      -
        name: tx-bytes
        type: uint
      -
        name: rx-bytes
        type: uint
  -
    name: msg
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: data
        type: binary
        doc: The message without its header. It may be empty.
      -
        name: class
        type: u32
        enum: class
      -
        name: type
        type: u8
        doc: The header's Type. In a request it replaces that of the class.
      -
        name: version
        type: u8
        doc: The header's Version. In a request it replaces the configured one.
      -
        name: epoch
        type: u32
        doc: >-
          In a reply, the epoch in which the message arrived. In a request, the
          epoch that the caller knows; if the link has left it, ECONNRESET.
      -
        name: direction
        type: u32
        enum: direction
      -
        name: seq
        type: u32
        doc: Numbers a device's monitored messages, so that a gap shows a loss.
      -
        name: timestamp
        type: uint
        doc: When the message was posted or taken, in ns of CLOCK_REALTIME.
      -
        name: channel
        type: u32
        doc: Absent for channel 0.
      -
        name: len
        type: u32
        doc: >-
          The whole length of a monitored message, of which data has only the
          first 32760 bytes. Absent if data has all.
  -
    name: stage
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: offset
        type: u32
        doc: From the start of the staging region; a multiple of 4.
      -
        name: data
        type: binary
        doc: At most 4096 bytes.
      -
        name: len
        type: u32
        doc: How many bytes to read; at most 4096.
      -
        name: image-size
        type: u32
        doc: The size of the whole image; EFBIG if the region is smaller.
  -
    name: service
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: channel
        type: u32
      -
        name: name
        type: string
        doc: >-
          1 to 31 ASCII letters, digits, dots, underscores and hyphens, of which
          the first is a letter or a digit. Absent if the provider is none.
      -
        name: version
        type: u32
        doc: The service's own number.
      -
        name: kind
        type: u32
        enum: kind
      -
        name: provider
        type: u32
        enum: provider
      -
        name: present
        type: flag
        doc: The link is up, and the service is on offer.
      -
        name: node
        type: flag
        doc: >-
          The channel has a node. An event without it means that the entry is
          gone.
      -
        name: depth
        type: u32
        doc: >-
          For a rule of the kind messages, how many unread ones the channel
          holds; 1 to 4096, by default 32.
      -
        name: drop
        type: flag
        doc: >-
          When that channel is full it drops messages, rather than pause the
          link.
      -
        name: id-len
        type: u32
        doc: For a rule of the kind calls, the size of the ID; 1 to 4 bytes.
      -
        name: request-id-offset
        type: u32
        doc: Where the driver writes it in a request.
      -
        name: reply-id-offset
        type: u32
        doc: Where the firmware repeats it in the reply.
      -
        name: calls
        type: u32
        doc: Calls whose results have not been taken.
  -
    name: declaration
    subset-of: service
    attributes:
      -
        name: channel
      -
        name: name
      -
        name: version
      -
        name: kind
      -
        name: provider
      -
        name: depth
      -
        name: drop
      -
        name: id-len
      -
        name: request-id-offset
      -
        name: reply-id-offset
  -
    name: rule
    attributes:
      -
        name: channel
        type: u32
        doc: That of a service whose provider is rule.
      -
        name: direction
        type: u32
        enum: direction
        doc: Absent for both.
      -
        name: type
        type: u8
        doc: The header's Type. Absent for any.
      -
        name: version
        type: u8
        doc: The header's Version. Absent for any.
      -
        name: offset
        type: u32
        doc: Where value lies in the data.
      -
        name: value
        type: binary
        doc: 1 to 8 bytes. Absent for any.
      -
        name: mask
        type: binary
        doc: >-
          As long as value, which has no bit outside it. By default all ones.
  -
    name: table
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: service
        type: nest
        multi-attr: true
        nested-attributes: declaration
      -
        name: rule
        type: nest
        multi-attr: true
        nested-attributes: rule
        doc: The first rule that matches a message gives its channel.
  -
    name: memory
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: offset
        type: u32
        display-hint: hex
        doc: From the start of BAR0; a multiple of 4.
      -
        name: len
        type: u32
        doc: How many bytes to read; a multiple of 4, and at most 16384.
      -
        name: narrow
        type: flag
        doc: Use 32-bit loads, even where 64-bit ones work.
      -
        name: data
        type: binary
      -
        name: boot-epoch
        type: u32
        doc: As in dev-get, and as it was after the read.
      -
        name: duration
        type: uint
        doc: How long the loads took, in ns.
  -
    name: log
    attributes:
      -
        name: id
        type: u32
        doc: The N of /dev/i2oN.
      -
        name: position
        type: u32
        doc: >-
          Counts the bytes ever logged, and wraps. In a request, where to start;
          without it, or if that text is gone, at the oldest text. In the reply,
          where data starts, which may be in the middle of a line.
      -
        name: data
        type: binary
        doc: At most 16384 bytes.
      -
        name: head
        type: u32
        doc: The position at which the log ends.
      -
        name: boot
        type: u32
        doc: The number that lines of the BP's latest boot have.
      -
        name: bp-time
        type: uint
        doc: >-
          The BP's clock at some moment of that boot, in ms. Absent unless the
          driver has seen that clock running.
      -
        name: mp-time
        type: uint
        doc: The same moment, in ns of CLOCK_REALTIME.

operations:
  list:
    -
      name: dev-get
      doc: Get the state and counters of one device, or of all.
      attribute-set: dev
      do:
        request:
          attributes:
            - id
        reply: &dev-all
          attributes:
            - id
            - pci-name
            - state
            - reason
            - epoch
            - tx-lost
            - rx-lost
            - max-message
            - frame-size
            - area-offset
            - area-size
            - queue-offset
            - queue-entries
            - rx-queued
            - rx-limit
            - tx-waiting
            - tx-backlog
            - rx-backlog
            - leaked-frames
            - doorbell
            - message1
            - claimed
            - polled
            - counters
            - settings
            - monitor-seq
            - extended
            - channels
            - rx-memory
            - last-reason
            - boot-epoch
            - boot-id
            - call-memory
            - rx-path
            - dump-size
      dump:
        reply: *dev-all
    -
      name: send
      doc: Send one message. Never blocks; a full link gives EAGAIN.
      attribute-set: msg
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - data
            - class
            - type
            - version
            - epoch
            - channel
    -
      name: recv
      doc: >-
        Receive one message from the queue that read() uses. Never blocks; an
        empty queue gives EAGAIN. The message leaves the queue only once the
        reply is in the socket. One of more than 32760 bytes gives EMSGSIZE.
      attribute-set: msg
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - channel
        reply:
          attributes:
            - id
            - data
            - class
            - type
            - version
            - epoch
            - channel
    -
      name: doorbell-clear
      doc: Clear the given latched doorbell bits.
      attribute-set: dev
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - doorbell
    -
      name: link-ntf
      doc: A device appeared, changed its state, or went.
      notify: dev-get
      mcgrp: events
    -
      name: waiting-ntf
      doc: >-
        Messages wait. Sent once, and again only after the queue was found
        empty, so subscribe first and then receive until EAGAIN.
      attribute-set: dev
      event:
        attributes:
          - id
          - channel
      mcgrp: events
    -
      name: doorbell-ntf
      doc: The BP rang these doorbell bits.
      attribute-set: dev
      event:
        attributes:
          - id
          - doorbell
      mcgrp: events
    -
      name: message1-ntf
      doc: The BP wrote message register 1.
      attribute-set: dev
      event:
        attributes:
          - id
          - message1
      mcgrp: events
    -
      name: dev-set
      doc: Change the given settings; all of them, or none.
      attribute-set: dev
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - settings
    -
      name: doorbell-ring
      doc: Ring the BP's doorbell. EOPNOTSUPP without allow-doorbell.
      attribute-set: dev
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - doorbell
    -
      name: message1-write
      doc: Write the BP's message register 1. EOPNOTSUPP without allow-message1.
      attribute-set: dev
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - message1
    -
      name: stage-write
      doc: >-
        Write part of an image to the staging region. A last word that the data
        does not fill is padded with zeros. EOPNOTSUPP without a region.
      attribute-set: stage
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - offset
            - data
            - image-size
    -
      name: stage-read
      doc: Read part of the staging region.
      attribute-set: stage
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - offset
            - len
        reply:
          attributes:
            - data
    -
      name: monitor-ntf
      doc: A copy of a message. Joining the group needs CAP_NET_ADMIN.
      attribute-set: msg
      event:
        attributes:
          - id
          - data
          - class
          - type
          - version
          - epoch
          - direction
          - seq
          - timestamp
          - channel
          - len
      mcgrp: monitor
    -
      name: channel-get
      doc: >-
        Get the state of one channel, or of each channel of each device that
        is open at either end or holds messages.
      attribute-set: channel
      do:
        request:
          attributes:
            - id
            - channel
        reply: &channel-all
          attributes:
            - id
            - channel
            - open
            - peer-open
            - held
            - claimed
            - receivers
            - peer-max-message
            - rx-queued
            - tx-unconfirmed
            - tx-messages
            - rx-messages
            - tx-bytes
            - rx-bytes
      dump:
        reply: *channel-all
    -
      name: channel-set
      doc: Hold a channel open, or let go of it.
      attribute-set: channel
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - channel
            - held
    -
      name: channel-ntf
      doc: >-
        The BP opened or closed its end of a channel while the link was up.
        When the link comes up or goes down, there is only link-ntf.
      notify: channel-get
      mcgrp: events
    -
      name: service-get
      doc: >-
        Get the directory's entry for a name or for a channel, or every entry
        of every device. ENOENT if there is none.
      attribute-set: service
      do:
        request:
          attributes:
            - id
            - channel
            - name
        reply: &service-all
          attributes:
            - id
            - channel
            - name
            - version
            - kind
            - provider
            - present
            - node
            - calls
      dump:
        reply: *service-all
    -
      name: service-ntf
      doc: An entry of the directory has changed, and its node has followed.
      notify: service-get
      mcgrp: events
    -
      name: table-get
      doc: Get the tables of all devices, one service or rule in each reply.
      attribute-set: table
      dump:
        reply:
          attributes:
            - id
            - service
            - rule
    -
      name: table-set
      doc: >-
        Replace the administrator's table; all of it, or nothing. The nodes
        exist when it returns.
      attribute-set: table
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - service
            - rule
    -
      name: memory-read
      doc: >-
        Read part of the BP's memory, also while the link is down. The first
        4096 bytes are the unit's registers, with the ports as 0. A read at
        offset 0 first checks whether the BP has restarted. It also needs
        CAP_SYS_RAWIO. EOPNOTSUPP without dump_size, and ERANGE beyond it.
      attribute-set: memory
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - offset
            - len
            - narrow
        reply:
          attributes:
            - data
            - boot-epoch
            - duration
    -
      name: log-read
      doc: >-
        Read part of the log that the BP keeps, also while the link is down.
        ENODATA if it keeps none.
      attribute-set: log
      flags: [admin-perm]
      do:
        request:
          attributes:
            - id
            - position
        reply:
          attributes:
            - position
            - data
            - head
            - boot
            - bp-time
            - mp-time

mcast-groups:
  list:
    -
      name: events
    -
      name: monitor
