// SPDX-License-Identifier: GPL-2.0

//! `i2octl doorbell` and `i2octl message1`

use crate::failure::{Context, Failure, Result};
use crate::target::{self, Target};
use crate::{output::Output, text::number};
use i2o::{ErrorKind, Setting};

/// Show or clear the doorbell bits that the BP has rung, or ring the BP's doorbell
#[derive(clap::Args)]
pub struct Doorbell {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Interrupt the BP; needs the setting allow-doorbell
    Ring {
        /// The bits to ring, such as 0x11
        #[arg(value_parser = number::unsigned::<u32>)]
        bits: u32,
    },
    /// Clear bits that the BP has rung, and print those that were set
    Clear {
        /// The bits to clear; all by default
        #[arg(value_parser = number::unsigned::<u32>)]
        bits: Option<u32>,
    },
}

/// Show the BP's latest value in message register 1, or write one to the BP
#[derive(clap::Args)]
pub struct Message1 {
    /// The value to write; needs the setting allow-message1
    #[arg(value_parser = number::unsigned::<u32>)]
    value: Option<u32>,
}

fn needs(setting: Setting, id: u32, result: i2o::Result<()>) -> Result {
    let advise = |error: i2o::Error| match error.kind() {
        ErrorKind::Unsupported => {
            Failure::from(error).and(format_args!("run `i2octl set -d {id} {setting}=on`"))
        }
        _ => error.into(),
    };
    result.map_err(advise).about(target::name(id))
}

impl Doorbell {
    pub fn run(self, target: &Target) -> Result {
        let (mut netlink, status) = target.connect_to_one()?;
        let id = status.id;
        let shown = match self.action {
            None => status.doorbell,
            Some(Action::Ring { bits }) => {
                return needs(Setting::ALLOW_DOORBELL, id, netlink.ring_doorbell(id, bits));
            }
            Some(Action::Clear { bits }) => {
                // A bit that is rung after the status was read stays set, for the next look.
                let bits = status.doorbell & bits.unwrap_or(u32::MAX);
                netlink.clear_doorbell(id, bits).about(target::name(id))?;
                bits
            }
        };
        Output::stdout()?.line(format_args!("{shown:#x}"))
    }
}

impl Message1 {
    pub fn run(self, target: &Target) -> Result {
        let (mut netlink, status) = target.connect_to_one()?;
        let id = status.id;
        match (self.value, status.message1) {
            (Some(_), _) if status.extended => Err(Failure::failed(format_args!(
                "{}: an extended link uses message register 1 itself",
                target::name(id)
            ))),
            (Some(value), _) => needs(
                Setting::ALLOW_MESSAGE1,
                id,
                netlink.write_message1(id, value),
            ),
            (None, Some(value)) => Output::stdout()?.line(format_args!("{value:#x}")),
            (None, None) => Output::stdout()?.line("none"),
        }
    }
}
