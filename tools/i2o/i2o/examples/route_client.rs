// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Keeps the routes of its command line in the BP: loads them, and again after each reboot.

use i2o::{Caller, ErrorKind, Events, Outcome, Wait};
use std::error::Error;

/// Tells whether the BP has all routes. It may lack some if the link went down meanwhile.
fn load(service: &Caller, routes: &[String]) -> Result<bool, Box<dyn Error>> {
    for route in routes {
        let reply = match service.call(&format!("add {route}")) {
            // It does no harm to add a route twice, so an unknown outcome needs no more care.
            Outcome::Unknown => return Ok(false),
            Outcome::NotSent(error) if error.kind() == ErrorKind::Down => return Ok(false),
            outcome => outcome.into_reply()?,
        };
        if reply.status != 0 {
            return Err(format!("{route}: {}", reply.data.trim_ascii().escape_ascii()).into());
        }
    }
    Ok(true)
}

fn main() -> Result<(), Box<dyn Error>> {
    let routes: Vec<_> = std::env::args().skip(1).collect();
    if routes.is_empty() {
        return Err("usage: route_client 'PREFIX via ADDRESS'...".into());
    }
    // Before the first look, so that no reset goes unnoticed.
    let mut events = Events::subscribe()?;
    let mut loaded_in = None;
    loop {
        i2o::wait_for_service(0, "routes", Wait::Forever)?;
        let service = Caller::open_service(0, "routes")?;
        let boot = service.get_ref().boot()?;
        if loaded_in.is_none_or(|epoch| boot.rebooted_since(epoch)) && load(&service, &routes)? {
            loaded_in = Some(boot.epoch);
            println!("loaded {} routes in epoch {}", routes.len(), boot.epoch);
        }
        match events.recv(Wait::Forever) {
            Err(error) if error.kind() != ErrorKind::Overrun => return Err(error.into()),
            _ => {}
        }
    }
}
