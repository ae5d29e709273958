// SPDX-License-Identifier: GPL-2.0

//! The classic algorithm, on the BP's side: start-up, the interrupt handler, send and receive.
//!
//! It reaches the chip only through registers and memory, and checks no address.

use super::Message;
use crate::chip::registers::{advance, cause, Queue, Register, ENABLE};
use crate::chip::Chip;
use crate::counters::FirmwareCounters;
use crate::layout::{Direction, Layout, HEADER_SIZE};
use crate::options::{FirmwareOptions, Options};

/// The task that holds the send mutex.
#[derive(Clone, Copy, Default, PartialEq)]
enum Sender {
    #[default]
    Idle,
    Starved,
    Woken,
}

/// An inbound frame that has been popped and must be freed.
#[must_use]
pub struct Received {
    entry: u32,
    pub has_good_header: bool,
}

pub struct Link {
    pub options: FirmwareOptions,
    pub layout: Layout,
    pub counters: FirmwareCounters,
    handles_doorbell: bool,
    sender: Sender,
    receiver_woken: bool,
}

fn unmask(chip: &mut Chip, bits: u32) {
    chip.bp_write(
        Register::InboundMask,
        chip.bp_read(Register::InboundMask) & !bits,
    );
}

impl Link {
    pub fn new(options: &Options, layout: Layout) -> Self {
        Self {
            options: options.firmware,
            layout,
            counters: FirmwareCounters::default(),
            handles_doorbell: options.chip.handles_doorbell,
            sender: Sender::Idle,
            receiver_woken: false,
        }
    }

    pub fn start_up(&mut self, chip: &mut Chip) {
        (self.sender, self.receiver_woken) = (Sender::Idle, false);
        chip.bp_write(Register::InboundMask, cause::ALL_INBOUND);
        if !self.options.startup_keeps_mask {
            chip.bp_write(Register::OutboundMask, cause::ALL_OUTBOUND);
        }

        let layout = &self.layout;
        chip.bp_write(Register::QueueBase, layout.rings.start);
        for queue in Queue::ALL {
            let start = layout.rings.start + queue as u32 * layout.entries * 4;
            let (head, tail) = queue.pointers();
            chip.bp_write(head, start);
            chip.bp_write(tail, start);
        }
        for index in 0..layout.frames {
            let entry = |direction| layout.entry(layout.frame_offset(direction, index));
            self.push(chip, Queue::InboundFree, entry(Direction::Inbound));
            self.push(chip, Queue::OutboundFree, entry(Direction::Outbound));
        }
        chip.bp_write(
            Register::QueueControl,
            (layout.entries / 4096) << 1 | ENABLE,
        );

        let message1 = if self.handles_doorbell {
            cause::MESSAGE1
        } else {
            0
        };
        unmask(chip, cause::INBOUND_POST | cause::DOORBELL | message1);
    }

    pub fn handle_interrupt(&mut self, chip: &mut Chip) {
        let mask = chip.bp_read(Register::InboundMask);
        let pending = chip.bp_read(Register::InboundCause) & !mask;
        if pending & cause::MESSAGE0 != 0 {
            chip.bp_write(Register::InboundCause, cause::MESSAGE0);
            if self.sender == Sender::Starved {
                self.sender = Sender::Woken;
            }
        }
        if pending & cause::INBOUND_POST != 0 {
            chip.bp_write(Register::InboundMask, mask | cause::INBOUND_POST);
            self.receiver_woken = true;
        }
        if pending & cause::MESSAGE1 != 0 {
            chip.bp_write(Register::InboundCause, cause::MESSAGE1);
            self.counters.message1s += 1;
        }
        if pending & cause::DOORBELL != 0 && self.handles_doorbell {
            let bits = chip.bp_read(Register::InboundDoorbell);
            chip.bp_write(Register::InboundDoorbell, bits);
            self.counters.doorbells += 1;
            self.counters.doorbell_bits |= u64::from(bits);
        }
    }

    pub fn sender_sleeps(&self) -> bool {
        self.sender == Sender::Starved
    }

    pub fn receiver_woken(&self) -> bool {
        self.receiver_woken
    }

    /// Returns whether the sender is done with `message`. If not, it sleeps until message 0.
    pub fn send(&mut self, chip: &mut Chip, message: &Message) -> bool {
        unmask(chip, cause::MESSAGE0);
        // A notice that was latched while masked interrupts here, before anyone sleeps.
        self.handle_interrupt(chip);
        let retrying = std::mem::take(&mut self.sender) == Sender::Woken;
        if self
            .post(chip, message, message.length(&self.options))
            .is_some()
        {
            return true;
        }
        if retrying && self.options.retry_once {
            self.counters.send_failures += 1;
            return true;
        }
        self.counters.starved += 1;
        self.sender = Sender::Starved;
        false
    }

    /// Posts `message` with `length` as its `MsgLen` if there is a frame, whose offset it returns.
    pub fn post(&mut self, chip: &mut Chip, message: &Message, length: i16) -> Option<u32> {
        let entry = self.pop(chip, Queue::OutboundFree)?;
        let frame = self.layout.offset(entry);
        self.store(chip, frame, message, length);
        self.push(chip, Queue::OutboundPost, entry);
        self.count_sent(message);
        Some(frame)
    }

    pub fn store(&self, chip: &mut Chip, frame: u32, message: &Message, length: i16) {
        chip.bp_store(frame, &message.header(length, &self.options));
        chip.bp_store(frame + HEADER_SIZE as u32, &message.data);
    }

    pub fn count_sent(&mut self, message: &Message) {
        self.counters.sent += 1;
        self.counters.sent_bytes += message.data.len() as u64;
    }

    /// Pops one frame and reads it into `message`.
    pub fn receive(&mut self, chip: &mut Chip, message: &mut Message) -> Option<Received> {
        let entry = self.pop(chip, Queue::InboundPost)?;
        let has_good_header = self.load(chip, self.layout.offset(entry), message);
        match has_good_header {
            true => self.count_received(message.kind, message.data.len()),
            false => self.counters.bad_headers += 1,
        }
        Some(Received {
            entry,
            has_good_header,
        })
    }

    /// Reads a frame into `message`, and returns whether its header is good.
    pub fn load(&self, chip: &Chip, frame: u32, message: &mut Message) -> bool {
        let mut header = [0; HEADER_SIZE];
        chip.bp_load(frame, &mut header);
        let size = message.adopt(header, &self.options);
        let Some(size) = size.filter(|&size| size <= self.layout.max_data()) else {
            return false;
        };
        message.data.resize(size, 0);
        chip.bp_load(frame + HEADER_SIZE as u32, &mut message.data);
        true
    }

    pub fn count_received(&mut self, kind: u8, size: usize) {
        let counters = &mut self.counters;
        counters.received += 1;
        counters.received_bytes += size as u64;
        match self.options.types.iter().position(|&it| it == kind) {
            Some(0) => counters.received_urgent += 1,
            Some(1) => counters.received_reliable += 1,
            Some(_) => counters.received_normal += 1,
            None => counters.received_other += 1,
        }
    }

    pub fn free(&mut self, chip: &mut Chip, frame: Received, notify: bool) {
        self.push(chip, Queue::InboundFree, frame.entry);
        if notify {
            chip.bp_write(Register::OutboundMessage0, 1);
        }
        self.await_post(chip);
    }

    /// Puts the receive task to sleep, unless more is queued: a latched cause would not say so.
    pub fn await_post(&mut self, chip: &mut Chip) {
        chip.bp_write(Register::InboundCause, cause::INBOUND_POST);
        let (head, tail) = Queue::InboundPost.pointers();
        self.receiver_woken = chip.bp_read(head) != chip.bp_read(tail);
        unmask(chip, cause::INBOUND_POST);
    }

    /// Forgets the newest entry of inbound-free, if there is one. The tail is the agent's to move.
    pub fn leak_frame(&mut self, chip: &mut Chip) -> bool {
        let (head, tail) = Queue::InboundFree.pointers();
        let leaks = chip.waiting_for_agent(Direction::Inbound) != 0
            && chip.bp_read(head) != chip.bp_read(tail);
        if leaks {
            self.step_back(chip, head);
        }
        leaks
    }

    /// Returns the frame that has just been popped from outbound-free.
    pub fn unpop_outbound(&self, chip: &mut Chip) {
        self.step_back(chip, Register::OutboundFreeTail);
    }

    /// Frees the first frame of inbound-post unread.
    pub fn skip_inbound(&self, chip: &mut Chip) {
        if let Some(entry) = self.pop(chip, Queue::InboundPost) {
            self.push(chip, Queue::InboundFree, entry);
            chip.bp_write(Register::OutboundMessage0, 1);
        }
    }

    fn step_back(&self, chip: &mut Chip, register: Register) {
        let (pointer, within) = (chip.bp_read(register), self.layout.entries * 4 - 1);
        chip.bp_write(
            register,
            pointer & !within | pointer.wrapping_sub(4) & within,
        );
    }

    fn pop(&self, chip: &mut Chip, queue: Queue) -> Option<u32> {
        let (head, tail) = queue.pointers();
        let slot = Some(chip.bp_read(tail)).filter(|&slot| slot != chip.bp_read(head))?;
        let entry = chip.memory.word(slot);
        chip.bp_write(tail, advance(slot, self.layout.entries));
        Some(entry)
    }

    fn push(&self, chip: &mut Chip, queue: Queue, entry: u32) {
        let (head, _) = queue.pointers();
        let slot = chip.bp_read(head);
        chip.memory.set_word(slot, entry);
        chip.bp_write(head, advance(slot, self.layout.entries));
    }
}
