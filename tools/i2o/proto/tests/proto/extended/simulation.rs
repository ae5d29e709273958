// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Two ends, the queues between them, and an auditor who checks every step.

use std::collections::VecDeque;

use i2o_proto::extended::{sizing, Notice};

use super::*;

pub const CHANNELS: u16 = 2;
pub const LONGEST: u32 = 700;

/// What one end's owner does next.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// If it is refused for want of room, its sender sleeps until the lane has a report.
    Send(LaneId, u32),
    Take(LaneId),
    Post(Flush),
    Accept,
    /// All frames move, both ways.
    Settle,
    Open(LaneId, u32),
    Close(LaneId),
    Withdraw(LaneId),
    Replace(LaneId, Option<Shape>),
    Ask(LaneId),
    Tick,
    /// Something befalls the next frame that it is to accept.
    Fault(Fault),
    Restart(Restart),
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    Corrupt,
    Drop,
    Repeat,
}

#[derive(Clone, Copy, Debug)]
pub enum Restart {
    /// The host loses its memory and both queues.
    Reboot,
    /// The agent loses its memory. Frames stay in the queues.
    Reload,
    /// Both keep their memory.
    Challenge,
}

impl Restart {
    pub const ALL: [Self; 3] = [Self::Reboot, Self::Reload, Self::Challenge];
}

/// What an end is made with.
#[derive(Clone, Copy, Debug)]
pub struct Build {
    pub frame_len: usize,
    /// How many frames it can have posted.
    pub frames: usize,
    pub shape: Shape,
}

/// All of a message's bytes follow from this.
#[derive(Clone, Copy, Debug)]
struct Ticket {
    number: u32,
    len: u32,
    epoch: u32,
}

impl Ticket {
    fn bytes(self) -> Vec<u8> {
        let byte = |index: u32| (self.number << 12 | index).wrapping_mul(0x9e37_79b1) >> 24;
        (0..self.len).map(|index| byte(index) as u8).collect()
    }
}

/// The truth about one lane of one end.
#[derive(Default)]
struct Audit {
    /// Sent in this session, and not yet complete at the peer.
    under_way: VecDeque<Ticket>,
    sent: u32,
    /// In the ring.
    held: VecDeque<Ticket>,
    /// Of this session's messages.
    taken: u32,
    /// How many it has asked to have confirmed.
    asked: u32,
    /// The length for which a sender sleeps.
    sleeper: Option<u32>,
    /// The sleeper has reason to try again.
    is_woken: bool,
}

struct Party {
    side: Side,
    build: Build,
    end: End,
    audits: Vec<Audit>,
    posted: VecDeque<Vec<u8>>,
}

impl Party {
    fn new(side: Side, build: Build) -> Self {
        let mut end = end(side, CHANNELS, build.frame_len);
        LaneId::all(CHANNELS).for_each(|lane| open(&mut end, lane, build.shape, LONGEST));
        Self {
            side,
            build,
            end,
            audits: LaneId::all(CHANNELS).map(|_| Audit::default()).collect(),
            posted: VecDeque::new(),
        }
    }

    fn begin(&mut self, epoch: u32) {
        self.end.begin(epoch);
        for audit in &mut self.audits {
            *audit = Audit {
                held: std::mem::take(&mut audit.held),
                ..Audit::default()
            };
        }
    }

    fn send(&mut self, lane: LaneId, ticket: Ticket) {
        let audit = &mut self.audits[lane.index()];
        match send(&mut self.end, lane, &ticket.bytes()) {
            Ok(()) => {
                audit.under_way.push_back(ticket);
                audit.sent += 1;
            }
            Err(Refusal::NoCredit | Refusal::NoFit) => {
                (audit.sleeper, audit.is_woken) = (Some(ticket.len), false);
            }
            Err(_) => {}
        }
    }

    fn take(&mut self, lane: LaneId) -> bool {
        let audit = &mut self.audits[lane.index()];
        let ticket = audit.held.pop_front();
        assert_eq!(receive(&mut self.end, lane), ticket.map(Ticket::bytes));
        audit.taken += u32::from(ticket.is_some_and(|it| Some(it.epoch) == self.end.epoch()));
        ticket.is_some()
    }

    fn post(&mut self, flush: Flush) -> bool {
        if self.posted.len() >= self.build.frames {
            // The frame is made, finds no place, and may grow.
            self.end.next_frame(flush);
            return false;
        }
        let frame = emit(&mut self.end, flush);
        frame.map(|frame| self.posted.push_back(frame)).is_some()
    }

    /// Gives a lane the ring that it lacks, as the driver does.
    fn provide(&mut self, lane: LaneId) -> bool {
        let inlet = self.end.inlet(lane).unwrap();
        let now = inlet.ring().map(Ring::shape);
        let shape = match (now, inlet.want()) {
            (Some(now), Some(want)) if want > now.fit() => sizing::tight(now, want),
            (Some(_), _) if !inlet.is_withdrawn() => return false,
            _ => self.build.shape,
        };
        self.end.replace_ring(lane, &mut ring(shape))
    }
}

pub struct Simulation {
    /// The agent, then the host.
    parties: [Party; 2],
    epoch: u32,
    tickets: u32,
    /// A frame of this session has been lost or damaged.
    is_maimed: bool,
    /// How many messages have arrived whole.
    pub delivered: u32,
}

impl Simulation {
    pub fn new([agent, host]: [Build; 2]) -> Self {
        let mut simulation = Self {
            parties: [Party::new(Side::Agent, agent), Party::new(Side::Host, host)],
            epoch: EPOCH,
            tickets: 0,
            is_maimed: false,
            delivered: 0,
        };
        simulation.begin();
        simulation
    }

    fn begin(&mut self) {
        (self.epoch, self.is_maimed) = (self.epoch + 1, false);
        self.parties.iter_mut().for_each(|it| it.begin(self.epoch));
    }

    /// One end, and its peer.
    fn ends(&mut self, who: usize) -> [&mut Party; 2] {
        self.parties.get_disjoint_mut([who, 1 - who]).unwrap()
    }

    pub fn act(&mut self, who: usize, action: Action) {
        let party = &mut self.parties[who];
        match action {
            Action::Send(lane, len) => self.send(who, lane, len),
            Action::Take(lane) => _ = party.take(lane),
            Action::Post(flush) => _ = party.post(flush),
            Action::Accept => _ = self.accept(who),
            Action::Settle => _ = self.settle(),
            Action::Open(lane, max) => party.end.open(lane, max),
            Action::Close(lane) => party.end.close(lane),
            Action::Withdraw(lane) => party.end.withdraw(lane),
            Action::Replace(lane, to) => _ = party.end.replace_ring(lane, &mut to.and_then(ring)),
            Action::Ask(lane) => {
                party.end.ask(lane);
                party.audits[lane.index()].asked = party.audits[lane.index()].sent;
            }
            Action::Tick => party.end.tick(),
            Action::Fault(fault) => self.strike(who, fault),
            Action::Restart(restart) => self.restart(restart),
        }
        self.audit();
    }

    fn send(&mut self, who: usize, lane: LaneId, len: u32) {
        self.tickets += 1;
        let (number, epoch) = (self.tickets, self.epoch);
        self.parties[who].send(lane, Ticket { number, len, epoch });
    }

    fn strike(&mut self, who: usize, fault: Fault) {
        let frames = &mut self.parties[1 - who].posted;
        let Some(mut frame) = frames.pop_front() else {
            return;
        };
        match fault {
            // A different bit each time, so that two strikes do not cancel out.
            Fault::Corrupt => frame[9] = frame[9].wrapping_add(1),
            Fault::Repeat => frames.push_front(frame.clone()),
            Fault::Drop => return self.is_maimed = true,
        }
        self.is_maimed |= matches!(fault, Fault::Corrupt);
        frames.push_front(frame);
    }

    fn restart(&mut self, restart: Restart) {
        // The host takes all that was posted before it hears of a challenge.
        let [agent, host] = &mut self.parties;
        match restart {
            Restart::Reboot => {
                agent.posted.clear();
                *host = Party::new(host.side, host.build);
            }
            Restart::Reload => {
                while self.accept(1) {}
                self.parties[0] = Party::new(Side::Agent, self.parties[0].build);
            }
            // Not even that: its frames are then of an old epoch.
            Restart::Challenge => {}
        }
        self.begin();
    }

    fn accept(&mut self, who: usize) -> bool {
        let [party, peer] = self.ends(who);
        let Some(frame) = peer.posted.pop_front() else {
            return false;
        };
        assert!(frame.len() <= party.build.frame_len.min(peer.build.frame_len));
        let mut delivered = 0;
        let note = |notice: Notice<'_>| match notice {
            Notice::Message(found, data) => {
                let lane = found.lane;
                let ticket = peer.audits[lane.index()].under_way.pop_front().unwrap();
                assert_eq!((found, data), (label(lane, data.len()), &*ticket.bytes()));
                party.audits[lane.index()].held.push_back(ticket);
                delivered += 1;
            }
            Notice::Report(lane) | Notice::Peer(lane) => party.audits[lane.index()].is_woken = true,
            Notice::Service(..) => panic!("nobody has announced a service"),
        };
        let header = header(frame.len() as u16);
        let outcome = party.end.accept(header, &frame, 0, note);
        self.delivered += delivered;
        match outcome {
            Ok(()) | Err(Rejection::Stale | Rejection::Damaged) => {}
            Err(Rejection::Gap) if self.is_maimed => self.begin(),
            Err(rejection) => panic!("{rejection:?}"),
        }
        true
    }

    /// Tells whether any frame has moved.
    fn settle(&mut self) -> bool {
        for round in 0..10_000 {
            let moves = [0, 1].map(|who| self.parties[who].post(Flush::All) | self.accept(1 - who));
            if moves == [false; 2] {
                return round > 0;
            }
        }
        panic!("the ends never fall silent");
    }

    /// What must hold at all times.
    fn audit(&mut self) {
        for (who, lane) in everywhere() {
            let [party, peer] = self.ends(who);
            let (audit, outlet) = (&party.audits[lane.index()], party.end.outlet(lane).unwrap());
            assert_eq!(outlet.sent(), audit.sent);
            assert!(outlet.confirmed() <= peer.audits[lane.index()].taken);
            let queued = party.end.inlet(lane).unwrap().queued();
            assert_eq!(queued as usize, audit.held.len());
        }
    }

    /// Lets both owners do their duty, with no timer, until nothing moves.
    fn drain(&mut self) {
        let mut is_busy = true;
        while is_busy {
            is_busy = self.settle();
            for (who, lane) in everywhere() {
                let party = &mut self.parties[who];
                is_busy |= party.take(lane) || party.provide(lane);
                let audit = &mut party.audits[lane.index()];
                if let Some(len) = audit.sleeper.take_if(|_| audit.is_woken) {
                    self.send(who, lane, len);
                    is_busy = true;
                }
            }
            self.audit();
        }
    }

    /// Checks that nothing is left stuck, and that every lane still works.
    pub fn finish(&mut self) {
        self.drain();
        if self.is_maimed {
            let epoch = self.epoch;
            self.parties[0].end.probe();
            self.drain();
            // The driver's timer, for a greeting that was lost.
            if self.epoch == epoch {
                self.begin();
                self.drain();
            }
        }
        self.assert_idle();

        for (who, lane) in everywhere() {
            self.parties[who].end.open(lane, LONGEST);
        }
        self.drain();
        let before = self.delivered;
        for (who, lane) in everywhere() {
            self.send(who, lane, LONGEST);
            self.drain();
        }
        assert_eq!((self.delivered - before) as usize, everywhere().count());

        while self.parties[0].end.needs_tick() {
            self.parties[0].end.tick();
            self.drain();
        }
        self.assert_idle();
        assert!(self.parties.iter().all(|it| it.end.unconfirmed() == 0));
    }

    fn assert_idle(&self) {
        for (who, lane) in everywhere() {
            let party = &self.parties[who];
            let (audit, outlet) = (&party.audits[lane.index()], party.end.outlet(lane).unwrap());
            assert_eq!((party.end.phase(), party.end.unposted()), (Phase::Open, 0));
            assert!(audit.under_way.is_empty(), "{who} {lane:?}: a lost message");
            assert_eq!(audit.sleeper, None, "{who} {lane:?}: a sender sleeps on");
            assert!(
                outlet.confirmed() >= audit.asked,
                "{who} {lane:?}: no answer"
            );
        }
    }
}

/// Each lane of each end.
fn everywhere() -> impl Iterator<Item = (usize, LaneId)> {
    (0..2).flat_map(|who| LaneId::all(CHANNELS).map(move |lane| (who, lane)))
}
