// SPDX-License-Identifier: GPL-2.0

//! Follows the events of the chosen devices.

use super::line::Line;
use crate::{failure::Result, target::Target};
use i2o::{ErrorKind, Event, Netlink, Status, Wait};

/// The device that `-d` names.
struct Choice {
    id: Option<u32>,
    /// A PCI function may have another ID each time that it is bound.
    address: Option<String>,
}

impl Choice {
    /// Tells whether it is the device of `status`, and learns its ID if so.
    fn follow(&mut self, status: &Status) -> bool {
        match &self.address {
            Some(address) if *address == status.pci_name => self.id = Some(status.id),
            Some(_) if self.id == Some(status.id) => self.id = None,
            _ => {}
        }
        self.includes(status.id)
    }

    fn includes(&self, id: u32) -> bool {
        self.id.map_or(self.address.is_none(), |own| own == id)
    }

    fn wants(&mut self, event: &Event) -> bool {
        match event {
            Event::Link(status) => self.follow(status),
            _ => self.includes(event.id()),
        }
    }
}

/// A subscription that outlasts overruns, and reloads of the module.
pub struct Stream {
    pub events: i2o::Events,
    choice: Choice,
    is_loaded: bool,
    overrun: bool,
}

pub enum Step {
    Event(Line),
    /// Lines that do not count as events.
    Remarks(Vec<Line>),
    Idle,
}

impl Stream {
    pub fn subscribe(target: &Target) -> Result<Self> {
        Ok(Self {
            events: i2o::Events::subscribe()?,
            choice: Choice {
                id: target.chosen_id()?,
                address: target.address(),
            },
            is_loaded: true,
            overrun: false,
        })
    }

    pub fn statuses(&mut self, devices: &[Status]) -> Vec<Line> {
        let chosen = devices.iter().filter(|status| self.choice.follow(status));
        chosen.map(|status| Line::link("status", status)).collect()
    }

    /// Subscribes anew, and gives `remark` and the status lines; or notes that the module is gone.
    fn renew(&mut self, remark: &str) -> Result<Step> {
        let mut lines = vec![Line::remark(remark)];
        let renewed = i2o::Events::subscribe()
            .and_then(|events| Ok((events, Netlink::connect()?.devices()?)));
        match renewed {
            Ok((events, devices)) => {
                (self.events, self.is_loaded) = (events, true);
                lines.extend(self.statuses(&devices));
            }
            Err(error) if error.kind() == ErrorKind::NoDriver => lines.push(self.unloaded()),
            Err(error) => return Err(error.into()),
        }
        Ok(Step::Remarks(lines))
    }

    fn unloaded(&mut self) -> Line {
        self.is_loaded = false;
        Line::remark("unloaded")
    }

    pub fn step(&mut self) -> Result<Step> {
        if !self.is_loaded {
            return match self.events.wait_for_reload(Wait::Never) {
                Ok(()) => self.renew("loaded"),
                Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(Step::Idle),
                Err(error) => Err(error.into()),
            };
        }
        let error = match self.events.recv(Wait::Never) {
            Ok(event) => {
                let line = Line::of(&event).filter(|_| self.choice.wants(&event));
                return Ok(line.map_or(Step::Remarks(Vec::new()), Step::Event));
            }
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::Overrun => {
                self.overrun = true;
                Ok(Step::Remarks(Vec::new()))
            }
            // The loss came after all that was still in the socket. It may have hidden a reload.
            ErrorKind::WouldBlock | ErrorKind::NoDriver if std::mem::take(&mut self.overrun) => {
                self.renew("overrun")
            }
            ErrorKind::WouldBlock => Ok(Step::Idle),
            ErrorKind::NoDriver => Ok(Step::Remarks(vec![self.unloaded()])),
            _ => Err(error.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pci_address_is_followed_from_one_id_to_another() {
        let mut choice = Choice {
            id: Some(0),
            address: Some("ours".into()),
        };
        let mut follow = |id, name: &str| {
            let mut status = Status::default();
            (status.id, status.pci_name) = (id, name.into());
            choice.follow(&status)
        };
        assert!(!follow(0, "other"));
        assert!(follow(1, "ours"));
        assert_eq!([0, 1].map(|id| choice.includes(id)), [false, true]);
    }
}
