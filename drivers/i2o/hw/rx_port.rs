// SPDX-License-Identifier: GPL-2.0

//! Messages from the BP.
//!
//! # The notice
//!
//! A sender in the BP that finds no free frame sleeps until we write message 0, the *notice*. It
//! may then try only once more, so a notice that finds no frame free can cost a message. That
//! happens if the BP uses up the frames that a notice is for before the notice arrives.
//!
//! So each notice directly follows an access that shows a frame to be free: the free itself, a
//! pop that finds no frame posted, or a read of the free queue's tail. The unit's `notice_lock` is
//! held across the two. It keeps out interrupts, which would give the BP time, and our own posts,
//! which would give it more to answer.

use super::{
    memory::Loads,
    port::{
        read_word,
        Fault,
        Pointers,
        Port, //
    },
    pull::{
        self,
        Failure,
        Pull, //
    },
    push::Ring,
    recent::Recent,
    regs,
    unit::{
        Lost,
        Unit, //
    }, //
};
use crate::proto::{
    abi::{
        Direction,
        Reason,
        RxPath, //
    },
    extended::{
        handshake::CLASSIC_NOTICE,
        push::Window, //
    },
    header::{
        Header,
        HEADER_LEN, //
    },
    layout::{
        self,
        Frame,
        Queues,
        Span, //
    },
    order::Evidence, //
};
use kernel::{
    io::Io,
    prelude::*, //
};

/// So many waiting messages that fit only the other byte order keep the link from coming up. Later
/// ones never take it down, since many a corrupt length is valid when swapped.
const ENOUGH_DOUBTS: u32 = 3;

/// The most frames that share a notice.
const MAX_FREES_PER_NOTICE: u32 = 64;

/// The outbound port. Its caller gets each frame's bytes, and never learns how they were fetched.
pub(crate) struct RxPort {
    port: Port,
    evidence: Evidence,
    /// How many frames the BP had at the last check, or 0 if the pointers have not said.
    frames: u32,
    /// How many frames were freed since the last notice.
    untold: u32,
    /// The value of a notice.
    notice: u32,
    /// For the data of a frame that the CPU copies.
    buffer: KVec<u8>,
    /// How the latest frame came.
    source: RxPath,
    ring: Option<Ring>,
    /// The queue may hold a frame. While the BP pushes, only its interrupt says so.
    expects_post: bool,
    /// How many frames were ever pushed. The count wraps.
    pushed: u32,
    pull: Option<Pull>,
    /// Why the CPU has taken over from the engine, until that is reported.
    pub(crate) failure: Option<Failure>,
    pub(crate) recent: Recent,
}

/// Reads a frame's header; once, since the BP can change it under us.
fn read_header(
    unit: &Unit,
    frame: Frame,
    evidence: &mut Evidence,
) -> Result<(Header, [u8; 4]), Fault> {
    let format = &unit.config.format;
    let bytes = read_word(unit, frame.span())?;
    let header = format.decode(bytes);
    evidence.weigh(header.is_ok(), format.swapped().decode(bytes).is_ok());
    Ok((header.map_err(Fault::BadLength)?, bytes))
}

impl RxPort {
    pub(crate) fn new(unit: &Unit) -> Result<Self> {
        Ok(Self {
            port: Port::new(Direction::Rx)?,
            evidence: Evidence::default(),
            frames: 0,
            untold: 0,
            notice: CLASSIC_NOTICE,
            buffer: KVec::zeroed(unit.config.format.max_len.into(), GFP_KERNEL)?,
            source: RxPath::Words,
            ring: unit.config.push.then(|| Ring::new(unit)).transpose()?,
            expects_post: true,
            pushed: 0,
            pull: None,
            failure: None,
            recent: Recent::default(),
        })
    }

    /// Starts afresh with a unit that was just found.
    pub(crate) fn open(&mut self, unit: &Unit, queues: Option<Queues>) -> Result<(), Reason> {
        self.frames = 0;
        self.untold = 0;
        self.notice = CLASSIC_NOTICE;
        let evidence = &mut self.evidence;
        evidence.forgive();
        self.port.open(unit, queues, |frame| {
            if !evidence.is_proven() {
                let _ = read_header(unit, frame, evidence);
            }
        })?;
        if evidence.doubts() >= ENOUGH_DOUBTS {
            return Err(Reason::HeaderOrder);
        }
        // Only our own frees change this queue, and its first entries differ.
        let start = queues.map(|it| it.slot(layout::Ring::OutboundFree, 0));
        let sample = start.and_then(|start| Span::new(start, pull::TEST_LEN));
        unit.choose_loads(sample);
        if let Some(sample) = sample.filter(|_| unit.config.pull) {
            let pull = self.pull.as_mut().ok_or(Failure::Absent);
            self.failure = pull.and_then(|it| it.test(unit, sample)).err();
        }
        Ok(())
    }

    pub(crate) fn has_engine(&self) -> bool {
        self.pull.is_some()
    }

    /// Gives it an engine for the next [`Self::open`] to test. It must have none.
    pub(crate) fn set_engine(&mut self, pull: Option<Pull>) {
        self.pull = pull;
    }

    /// Gives up the engine and the ring, which have to be dropped by a task that may sleep.
    pub(crate) fn take_dma(&mut self, unit: &Unit) -> impl Sized + 'static {
        self.source = RxPath::Words;
        // A function that could not be stopped may come back and write, so its ring is never freed.
        if unit.may_push() {
            core::mem::forget(self.ring.take());
        }
        (self.pull.take(), self.ring.take())
    }

    /// Where the BP may push to, if we offer that.
    pub(crate) fn window(&self) -> Option<Window> {
        self.ring.as_ref().map(Ring::window)
    }

    /// Must be called before the BP hears of the ring in a session.
    pub(crate) fn prepare_push(&mut self) {
        self.ring.iter_mut().for_each(Ring::prepare);
    }

    /// Takes frames from the ring too, for the session of this `challenge`; or ends that.
    pub(crate) fn set_push(&mut self, challenge: Option<u32>) {
        self.ring
            .iter_mut()
            .for_each(|it| it.set_session(challenge));
        self.expect_post();
    }

    pub(crate) fn is_pushed_to(&self) -> bool {
        self.ring.as_ref().is_some_and(Ring::is_in_use)
    }

    /// Has the queue looked at, even though the BP pushes.
    pub(crate) fn expect_post(&mut self) {
        self.expects_post = true;
    }

    /// Tells whether the next [`Self::take`] that finds nothing will have read the port.
    pub(crate) fn will_pop(&self) -> bool {
        self.expects_post
    }

    /// How long frames come now.
    pub(crate) fn path(&self, unit: &Unit) -> RxPath {
        match unit.loads() {
            _ if self.is_pushed_to() => RxPath::Push,
            _ if self.pull.as_ref().is_some_and(Pull::is_in_use) => RxPath::Pull,
            Loads::Words => RxPath::Words,
            Loads::Quads | Loads::CrossedQuads => RxPath::Wide,
        }
    }

    /// How the latest frame came. It does not tell the widths of loads apart.
    pub(crate) fn source(&self) -> RxPath {
        self.source
    }

    /// The data of the latest frame, which has this `header`.
    pub(crate) fn data(&self, header: Header) -> &[u8] {
        let (start, len) = (HEADER_LEN as usize, usize::from(header.len));
        match self.pull.as_ref().filter(|_| self.source == RxPath::Pull) {
            Some(pull) => pull.bytes(start + len).and_then(|it| it.get(start..)),
            None => self.buffer.get(..len),
        }
        .unwrap_or_default()
    }

    /// Copies the latest frame's data out of the engine's buffer, so that it outlasts a test.
    pub(crate) fn keep(&mut self, header: Header) {
        let pull = self.pull.as_ref().filter(|_| self.source == RxPath::Pull);
        if let Some(frame) =
            pull.and_then(|it| it.bytes((HEADER_LEN + u32::from(header.len)) as usize))
        {
            let data = frame.iter().skip(HEADER_LEN as usize);
            self.buffer
                .iter_mut()
                .zip(data)
                .for_each(|(to, from)| *to = *from);
            self.source = RxPath::Words;
        }
    }

    /// Fetches the next frame, whose bytes are then its [`Self::data`], and gives its place back to
    /// the BP. A caller that stops before there is none must call [`Self::notify_late`].
    pub(crate) fn take(&mut self, unit: &Unit) -> Result<Option<Header>, Fault> {
        let pushed = match &mut self.ring {
            Some(ring) => ring.take(unit, &mut self.buffer)?,
            None => None,
        };
        let header = if pushed.is_some() {
            (self.source, self.pushed) = (RxPath::Push, self.pushed.wrapping_add(1));
            pushed
        } else if self.expects_post {
            self.take_posted(unit)?
        } else {
            None
        };
        Ok(header.inspect(|it| self.recent.note(*it)))
    }

    fn take_posted(&mut self, unit: &Unit) -> Result<Option<Header>, Fault> {
        let Some(frame) = self.pop(unit)? else {
            self.expects_post = !self.is_pushed_to();
            return Ok(None);
        };
        let header = read_header(unit, frame, &mut self.evidence);
        let mut may_be_dead = header.is_err();
        if let Ok((header, bytes)) = header {
            self.fetch(unit, frame, header, bytes)?;
            let last = self.data(header).chunks(4).next_back();
            may_be_dead = last.is_some_and(|word| word.iter().all(|byte| *byte == 0xff));
        }
        // A function that dies in mid-copy reads as all ones from there on.
        if may_be_dead {
            unit.confirm()?;
        }
        // This fails if the unit was lost meanwhile, when the BP may have overwritten the frame.
        self.free(unit, frame)?;
        header.map(|(header, _)| Some(header))
    }

    /// Copies the data of a frame whose `header` was read as these `bytes`.
    fn fetch(
        &mut self,
        unit: &Unit,
        frame: Frame,
        header: Header,
        bytes: [u8; 4],
    ) -> Result<(), Lost> {
        let len = u32::from(header.len);
        let whole = frame.span().part(0, (HEADER_LEN + len).next_multiple_of(4));
        let whole = whole.ok_or_else(|| unit.lose())?;
        if let Some(pull) = self.pull.as_mut().filter(|it| it.takes(whole.size())) {
            match pull.copy(unit, whole, bytes) {
                Ok(()) => {
                    self.source = RxPath::Pull;
                    return Ok(());
                }
                // It is not the engine's fault if the BP has gone from under it.
                Err(failure) => self.failure = unit.confirm().map(|()| Some(failure))?,
            }
        }
        self.source = RxPath::Words;
        let body = whole.part(HEADER_LEN, len).ok_or_else(|| unit.lose())?;
        unit.read_memory(body, &mut self.buffer)
    }

    fn pop(&mut self, unit: &Unit) -> Result<Option<Frame>, Fault> {
        let _notice = (self.untold > 0).then(|| unit.notice_lock.lock());
        let frame = self.port.pop(unit)?;
        if frame.is_none() && self.untold > 0 {
            self.notify(unit)?;
        }
        Ok(frame)
    }

    /// The notice goes at once if the BP has no frame that it knows of, or if we cannot tell.
    fn free(&mut self, unit: &Unit, frame: Frame) -> Result<(), Lost> {
        let is_due = self.untold + 1 >= self.frames.min(MAX_FREES_PER_NOTICE);
        let _notice = is_due.then(|| unit.notice_lock.lock());
        self.port.push(unit, frame)?;
        self.untold += 1;
        if is_due {
            self.notify(unit)?;
        }
        Ok(())
    }

    fn notify(&mut self, unit: &Unit) -> Result<(), Lost> {
        self.untold = 0;
        let notice = self
            .ring
            .as_ref()
            .and_then(Ring::notice)
            .unwrap_or(self.notice);
        unit.touch(|bus| bus.write_reg(regs::INBOUND_MESSAGE_0::from_raw(notice)))
    }

    /// Tells the BP of the frames freed so far, unless it has used them all. The next free then
    /// brings the notice.
    pub(crate) fn notify_late(&mut self, unit: &Unit) -> Result<(), Lost> {
        if core::mem::take(&mut self.untold) == 0 {
            return Ok(());
        }
        let _notice = unit.notice_lock.lock();
        match self.port.own_depth(unit) {
            Some(0) => Ok(()),
            // A pointer that makes sense shows the unit to be on.
            Some(_) => self.notify(unit),
            None => unit.confirm().and_then(|()| self.notify(unit)),
        }
    }

    pub(crate) fn set_notice(&mut self, notice: u32) {
        self.notice = notice;
    }

    /// Tells whether the other `header_order` is worth a try.
    pub(crate) fn doubts_header_order(&self) -> bool {
        self.evidence.doubts() > 0
    }

    /// How many frames were freed since [`Self::open`]. The count wraps.
    pub(crate) fn freed(&self) -> u32 {
        self.port.pushed()
    }

    /// How many frames have come by any path. The count wraps.
    pub(crate) fn frames_taken(&self) -> u32 {
        self.freed().wrapping_add(self.pushed)
    }

    /// See [`Port::sample`].
    pub(crate) fn sample(&mut self, unit: &Unit, may_rest: bool) -> Result<Pointers, Lost> {
        let pointers = self.port.sample(unit, may_rest)?;
        if let Pointers::Sane(depths) = pointers {
            self.frames = depths.free + depths.posted;
        }
        Ok(pointers)
    }
}
