// SPDX-License-Identifier: GPL-2.0

//! `i2octl wait`

use crate::failure::{Context, Exit, Failure, Result};
use crate::target::{self, Target};
use crate::waiter::{Deadline, Waiter};
use crate::{cli, report, text::number};
use i2o::{ErrorKind, Events, Netlink, State};
use std::time::Duration;

/// Wait until the link is up, or a service can be used
///
/// It ends at once if that is so already. The module must be loaded, and the device must exist.
#[derive(clap::Args)]
pub struct Wait {
    /// Wait until this service is present and has its node; may be repeated
    #[arg(short = 'S', long, value_name = "NAME", value_parser = cli::service)]
    service: Vec<String>,
    /// Give up after so long, with status 75; 0 to look only once
    #[arg(short, long, value_name = "TIME", value_parser = number::duration)]
    timeout: Option<Duration>,
}

/// Empties the subscription. Each look reads the state anew, so the events only end a wait.
fn drain(events: &mut Events) -> i2o::Result<()> {
    loop {
        match events.recv(i2o::Wait::Never) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            Err(error) if error.kind() != ErrorKind::Overrun => return Err(error),
            _ => {}
        }
    }
}

impl Wait {
    /// What is still missing, if anything.
    fn missing(&self, netlink: &mut Netlink, id: u32) -> i2o::Result<Option<String>> {
        let status = netlink.status(id)?;
        if !matches!(status.state, State::UP | State::STALLED) {
            let state = report::state(status.state, status.reason);
            return Ok(Some(format!("the link is {state}")));
        }
        for name in &self.service {
            match netlink.service(id, name) {
                Ok(service) if service.is_usable() => {}
                Err(error) if error.kind() != ErrorKind::NoService => return Err(error),
                Ok(_) => return Ok(Some(format!("the service {name} is not present"))),
                Err(_) => return Ok(Some(format!("there is no service {name}"))),
            }
        }
        Ok(None)
    }

    pub fn run(self, target: &Target) -> Result {
        let (waiter, deadline) = (Waiter::without_output()?, Deadline::after(self.timeout));
        // First, so that no change falls between a look and the wait.
        let mut events = Events::subscribe()?;
        let (mut netlink, id) = (Netlink::connect()?, target.id()?);
        let name = target::name(id);
        while let Some(missing) = self.missing(&mut netlink, id).about(&name)? {
            if !waiter.readable(&events, deadline)? {
                waiter.check()?;
                let text = format!("{name}: timed out, as {missing}");
                return Err(Failure::new(Exit::TryLater, text));
            }
            drain(&mut events)?;
        }
        Ok(())
    }
}
