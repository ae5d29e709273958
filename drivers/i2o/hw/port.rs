// SPDX-License-Identifier: GPL-2.0

//! What the two queue ports have in common: no entry gets past here unchecked.

use super::{
    regs,
    unit::{
        Lost,
        Unit, //
    }, //
};
use crate::proto::{
    abi::{
        Direction,
        Reason, //
    },
    circuit::{
        Circuit,
        Visit, //
    },
    layout::{
        Frame,
        Queues,
        Ring,
        Span, //
    },
    progress::Depths, //
};
use kernel::{
    io::{
        register::Array,
        Io, //
    },
    prelude::*,
    sync::atomic::Relaxed, //
};

/// Enough for the frames of one direction on the router.
const REMEMBERED_FRAMES: usize = 8192;

/// How many waiting entries may be looked at to judge the byte order.
const PREVIEW: u32 = 8;

/// Why a pop gave no frame that can be used.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Lost,
    /// The entry, given as a BP address, names no frame.
    BadEntry(u32),
    /// The entry names a frame that we have handed back, and that the BP has yet to take.
    Duplicate(u32),
    /// A frame has this `MsgLen`.
    BadLength(i16),
    /// The head or a length in the push ring is nonsense, so no later frame can be found.
    BadRing,
}

impl From<Lost> for Fault {
    fn from(_: Lost) -> Self {
        Self::Lost
    }
}

/// What the pointer registers said.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pointers {
    Sane(Depths),
    Nonsense,
    /// They cannot be read on this board.
    Hidden,
}

/// A register that pops one ring and pushes onto another.
pub(super) struct Port {
    direction: Direction,
    queues: Option<Queues>,
    circuit: Circuit<KVVec<Visit>>,
    /// Where the head that we move stood before our first push, once it has been read.
    origin: Option<u32>,
    /// The head that the BP moves, as last read, and the depths that went with it.
    previous: Option<(u32, Depths)>,
    /// The port was read since then.
    has_popped: bool,
    /// What we last wrote to the port in this life of the BP, and in the one before.
    last_pushed: [u32; 2],
}

impl Port {
    pub(super) fn new(direction: Direction) -> Result<Self> {
        let visits = KVVec::from_elem(Visit::default(), REMEMBERED_FRAMES, GFP_KERNEL)?;
        Ok(Self {
            direction,
            queues: None,
            circuit: Circuit::new(visits),
            origin: None,
            previous: None,
            has_popped: false,
            last_pushed: [regs::EMPTY; 2],
        })
    }

    /// The ring that we pop, and the one that we push onto.
    fn rings(&self) -> (Ring, Ring) {
        match self.direction {
            Direction::Tx => (Ring::InboundFree, Ring::InboundPost),
            Direction::Rx => (Ring::OutboundPost, Ring::OutboundFree),
        }
    }

    fn head(&self, unit: &Unit, ring: Ring) -> Option<u32> {
        let queues = self.queues?;
        let register = regs::QUEUE_HEAD::try_at(regs::pointer_index(ring))?;
        let head = unit.look(|bus| bus.try_read(register)).ok()?.ok()?;
        queues.index(ring, head.into_raw())
    }

    fn tail(&self, unit: &Unit, ring: Ring) -> Option<u32> {
        let queues = self.queues?;
        let register = regs::QUEUE_TAIL::try_at(regs::pointer_index(ring))?;
        let tail = unit.look(|bus| bus.try_read(register)).ok()?.ok()?;
        queues.index(ring, tail.into_raw())
    }

    fn entry_at(&self, unit: &Unit, ring: Ring, index: u32) -> Option<u32> {
        let slot = self.queues?.slot(ring, index) as usize;
        unit.look(|bus| bus.try_read32(slot).ok()).ok()?
    }

    /// Starts afresh with a unit that was just found, and shows `inspect` the first few frames
    /// that wait for us. Nothing is popped, so a wrong byte order costs no frame.
    pub(super) fn open(
        &mut self,
        unit: &Unit,
        queues: Option<Queues>,
        mut inspect: impl FnMut(Frame),
    ) -> Result<(), Reason> {
        let (theirs, ours) = self.rings();
        self.queues = queues;
        self.circuit.reset();
        self.origin = self.head(unit, ours);
        self.previous = None;
        self.last_pushed[1] = self.last_pushed[0];

        let (head, tail) = (self.head(unit, theirs), self.tail(unit, theirs));
        if let (Some(queues), Some(head), Some(tail)) = (queues, head, tail) {
            for index in tail..tail + queues.depth(head, tail).min(PREVIEW) {
                let entry = self.entry_at(unit, theirs, index);
                if let Some(frame) = entry.and_then(|entry| self.check(unit, entry)) {
                    inspect(frame);
                }
            }
        }
        match has_wrong_entry_order(unit) {
            true => Err(Reason::EntryOrder),
            false => Ok(()),
        }
    }

    fn check(&self, unit: &Unit, entry: u32) -> Option<Frame> {
        let layout = &unit.config.layout;
        let frame = layout.frame(entry, self.queues);
        if !unit.entry_order_fits.load(Relaxed) {
            match (frame, layout.swapped().frame(entry, self.queues)) {
                (Some(_), None) => unit.entry_order_fits.store(true, Relaxed),
                (None, Some(_)) => unit.entry_order_misfits.store(true, Relaxed),
                _ => {}
            }
        }
        frame
    }

    /// Pops one entry. A frame that comes out must be [pushed](Self::push) at once.
    pub(super) fn pop(&mut self, unit: &Unit) -> Result<Option<Frame>, Fault> {
        let entry = unit.touch(|bus| match self.direction {
            Direction::Tx => bus.read(regs::INBOUND_PORT).into_raw(),
            Direction::Rx => bus.read(regs::OUTBOUND_PORT).into_raw(),
        })?;
        self.has_popped = true;
        if entry == regs::EMPTY {
            return Ok(None);
        }
        let address = unit.config.layout.address(entry);

        // With the unit off the port is memory: it reads as code, or as a late write of ours.
        let is_valid = unit.config.layout.frame(entry, self.queues).is_some();
        if !is_valid || self.last_pushed.contains(&entry) {
            unit.confirm()?;
            // It may have come on again between the pop and that read.
            unit.expect(!is_valid || !self.is_echo(unit, entry))?;
        }
        let frame = self.check(unit, entry);
        unit.expect(!has_wrong_entry_order(unit))?;
        let frame = frame.ok_or(Fault::BadEntry(address))?;

        if let Some(doubt) = self.circuit.doubt(frame) {
            match self.unmoved_depth(unit) {
                Some(waiting) if doubt.is_duplicate(waiting) => {
                    return Err(Fault::Duplicate(address));
                }
                Some(_) => {}
                // After a restart that has yet to be noticed, any frame may come.
                None => unit.confirm()?,
            }
        }
        self.circuit.returned(frame);
        Ok(Some(frame))
    }

    /// Tells whether the BP has restarted, and `entry` did not come from its new ring.
    fn is_echo(&self, unit: &Unit, entry: u32) -> bool {
        let (theirs, ours) = self.rings();
        let heads = self.head(unit, ours).zip(self.own_head());
        let last_taken = || self.entry_at(unit, theirs, self.tail(unit, theirs)?.checked_sub(1)?);
        heads.is_some_and(|(seen, own)| seen != own) && last_taken() != Some(entry)
    }

    /// Hands a frame back, as exactly the word that was popped.
    pub(super) fn push(&mut self, unit: &Unit, frame: Frame) -> Result<(), Lost> {
        let entry = frame.entry();
        unit.touch(|bus| match self.direction {
            Direction::Tx => bus.write_reg(regs::INBOUND_PORT::from_raw(entry)),
            Direction::Rx => bus.write_reg(regs::OUTBOUND_PORT::from_raw(entry)),
        })?;
        self.last_pushed[0] = entry;
        self.circuit.push(frame);
        Ok(())
    }

    /// How many frames were pushed since [`Self::open`]. The count wraps.
    pub(super) fn pushed(&self) -> u32 {
        self.circuit.pushed()
    }

    /// Where the head that only we move must be.
    fn own_head(&self) -> Option<u32> {
        Some(self.queues?.wrap(self.origin?.wrapping_add(self.pushed())))
    }

    /// How many different frames were pushed since [`Self::open`], at least.
    pub(super) fn frames_seen(&self) -> u32 {
        self.circuit.frames_seen()
    }

    /// How many entries the BP has yet to take from the ring that we push onto.
    pub(super) fn own_depth(&self, unit: &Unit) -> Option<u32> {
        let head = self.own_head()?;
        Some(self.queues?.depth(head, self.tail(unit, self.rings().1)?))
    }

    /// The same, if the head is where we left it.
    fn unmoved_depth(&self, unit: &Unit) -> Option<u32> {
        let depth = self.own_depth(unit)?;
        (self.head(unit, self.rings().1) == self.own_head()).then_some(depth)
    }

    /// Tells whether a pop would find an entry.
    pub(super) fn can_pop(&self, unit: &Unit) -> Option<bool> {
        let theirs = self.rings().0;
        Some(self.head(unit, theirs)? != self.tail(unit, theirs)?)
    }

    /// Reads the depths, and checks that nobody but us has moved our head.
    ///
    /// If `may_rest`, the tails are not read while neither head has moved.
    pub(super) fn sample(&mut self, unit: &Unit, may_rest: bool) -> Result<Pointers, Lost> {
        if self.queues.is_none() {
            return Ok(Pointers::Hidden);
        }
        let (theirs, ours) = self.rings();
        let their_head = self.head(unit, theirs);
        let unchanged =
            |&(head, _): &(u32, Depths)| may_rest && !self.has_popped && Some(head) == their_head;
        let rested = self.previous.filter(unchanged).map(|(_, depths)| depths);
        let depths = rested.or_else(|| {
            // In this order, a frame that the BP moves meanwhile is missed and not counted twice.
            let popping = self.queues?.depth(their_head?, self.tail(unit, theirs)?);
            let pushing = self.own_depth(unit)?;
            let (free, posted) = match self.direction {
                Direction::Tx => (popping, pushing),
                Direction::Rx => (pushing, popping),
            };
            let handled = self.pushed();
            Some(Depths {
                free,
                posted,
                handled,
            })
        });

        // Last, so that depths from the BP's next life are never taken for this one's.
        let Some(head) = self.head(unit, ours) else {
            return Ok(Pointers::Nonsense);
        };
        self.origin
            .get_or_insert(head.wrapping_sub(self.circuit.pushed()));
        // Without a pop of ours, only a restart makes outbound messages go away.
        let shrank = self.previous.zip(depths).is_some_and(|((_, before), now)| {
            self.direction == Direction::Rx && !self.has_popped && now.posted < before.posted
        });
        if self.own_head() != Some(head) || shrank {
            // The unit is not lost yet: it may be on, and what is under way should finish.
            return Err(Lost);
        }
        self.has_popped = false;
        self.previous = their_head.zip(depths);
        Ok(depths.map_or(Pointers::Nonsense, Pointers::Sane))
    }
}

/// One entry is enough, since a corrupt one is most unlikely to be valid when swapped.
fn has_wrong_entry_order(unit: &Unit) -> bool {
    unit.entry_order_misfits.load(Relaxed) && !unit.entry_order_fits.load(Relaxed)
}

/// Reads the first four bytes of `span`.
pub(super) fn read_word(unit: &Unit, span: Span) -> Result<[u8; 4], Lost> {
    let mut word = [0; 4];
    unit.read_narrow(span, &mut word)?;
    Ok(word)
}
