// SPDX-License-Identifier: GPL-2.0

//! `i2octl stage`

mod backlog;
mod image;
mod lock;

use crate::failure::{warn, Context, Exit, Failure, Result};
use crate::target::{self, Target};
use crate::text::{hex, number};
use crate::{cli, output::Output, port::Port, receipt, report, waiter::Waiter};
use i2o::{Access, Class, Netlink, Setting, State, Status};
use image::Image;
use lock::Lock;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::{path::PathBuf, time::Duration};

/// Put a boot ROM image into the BP's staging region, and verify it
///
/// The region has no default: name it with `i2octl set stage-offset=... stage-size=...`. The image,
/// the region and the message are all checked before anything is written.
///
/// The message that starts the flashing depends on the firmware. It is sent only if the whole image
/// was read back intact, and the link has not gone down meanwhile.
///
/// Only one run at a time uses the region; another ends with status 75. A run writes only once the
/// BP has taken all earlier messages, since one of those may tell it to flash the last image.
#[derive(clap::Args)]
#[command(mut_arg("channel", |arg| arg.requires("message").help("The channel of that message")))]
#[command(mut_arg("service", |arg| arg.requires("message").help("The service for that message")))]
pub struct Stage {
    /// The image, or - for standard input
    image: PathBuf,
    /// Send this text afterwards
    #[arg(long, value_name = "TEXT", group = "message")]
    then_send: Option<OsString>,
    /// Send these bytes afterwards
    #[arg(long, value_name = "HEX", group = "message")]
    then_send_hex: Option<String>,
    #[command(flatten)]
    on: cli::OnChannel,
    /// The class of that message
    #[arg(short, long, default_value = "reliable", requires = "message")]
    #[arg(value_parser = cli::class())]
    class: Class,
    /// Wait until the BP has taken that message
    #[arg(short, long, requires = "message")]
    sync: bool,
    /// Wait at most so long for earlier messages, again for room, and again for --sync
    #[arg(short, long, value_name = "TIME", default_value = "10")]
    #[arg(value_parser = number::duration)]
    timeout: Duration,
    /// Write even if the BP has yet to take earlier messages
    #[arg(long)]
    force: bool,
    /// Write nothing, and only compare the region with the image
    #[arg(long)]
    verify_only: bool,
}

fn region_size(status: &Status) -> Result<u32> {
    let size = status
        .settings
        .get(&Setting::STAGE_SIZE)
        .copied()
        .filter(|&size| size > 0);
    let size = size.ok_or(Failure::failed(
        "there is no staging region; name it with `i2octl set stage-offset=... stage-size=...`",
    ))?;
    if status.state == State::DOWN {
        let state = report::state(status.state, status.reason);
        return Err(Failure::new(
            Exit::TryLater,
            format!("the link is {state}; try `i2octl doctor`"),
        ));
    }
    Ok(size)
}

fn verify(netlink: &mut Netlink, before: &Status, image: &Image, waiter: &Waiter) -> Result {
    image.each_chunk("verifying", |offset, chunk| {
        waiter.check()?;
        let found = netlink.stage_read(before.id, offset, chunk.len())?;
        match (0..chunk.len()).find(|&at| found.get(at) != Some(&chunk[at])) {
            None => Ok(()),
            Some(at) => Err(Failure::failed(format_args!(
                "the region differs from the image at offset {:#x}",
                offset + at as u32
            ))),
        }
    })?;
    let after = netlink.status(before.id)?;
    let place = |status: &Status| status.settings.get(&Setting::STAGE_OFFSET).copied();
    if after.epoch != before.epoch {
        return Err(Failure::failed(
            "the link went down meanwhile; stage the image again",
        ));
    }
    if place(&after) != place(before) {
        return Err(Failure::failed(
            "the region was moved meanwhile; stage the image again",
        ));
    }
    Ok(())
}

impl Stage {
    fn message(&self) -> Result<Option<Vec<u8>>> {
        let Some(text) = &self.then_send_hex else {
            return Ok(self.then_send.clone().map(OsString::into_vec));
        };
        let mut decoder = hex::Decoder::default();
        let decode = |line: &str| decoder.line(line.as_bytes()).map_err(Failure::bad_input);
        let lines: Result<Vec<_>> = text.split(['\n', '\r']).map(decode).collect();
        Ok(Some(lines.about("--then-send-hex")?.concat()))
    }

    fn write(
        &self,
        netlink: &mut Netlink,
        status: &Status,
        image: &Image,
        waiter: &Waiter,
    ) -> Result {
        if !self.force {
            backlog::wait(netlink, status, waiter, self.timeout).map_err(
                |failure| match failure.exit {
                    Exit::TryLater => failure.and(
                        "nothing was written, as one may tell it to flash what the region holds \
                         now; if none does, give --force",
                    ),
                    _ => failure.and("nothing was written"),
                },
            )?;
        }
        image.each_chunk("writing", |offset, chunk| {
            waiter.check()?;
            Ok(netlink.stage_write(status.id, offset, chunk, image.size)?)
        })
    }

    fn wait_until_taken(
        &self,
        netlink: &mut Netlink,
        status: &Status,
        port: &Port,
        waiter: &Waiter,
    ) -> Result {
        match status.extended {
            true => receipt::wait(port, waiter, Some(self.timeout)),
            false => backlog::wait(netlink, status, waiter, self.timeout).about(&port.name),
        }
    }

    pub fn run(self, target: &Target) -> Result {
        let message = self.message()?;
        let waiter = Waiter::without_output()?;
        let (mut netlink, status) = target.connect_to_one()?;
        let name = target::name(status.id);
        let region = region_size(&status).about(&name)?;
        let _lock = Lock::take(status.id)?;
        let image = Image::open(&self.image, region, &waiter)?;
        // Opened now, the port also refuses the message after a reset from here on.
        let mut start = None;
        if let Some(message) = message {
            let port = Port::open(target, &self.on, Access::Send)?;
            port.check_length(message.len())?;
            if self.sync && status.extended {
                receipt::check(&port)?;
            }
            start = Some((port, message));
        }
        if self.sync && !backlog::is_visible(&status) {
            return Err(Failure::failed(format_args!(
                "{name}: on a classic link, --sync needs queue_registers=1; nothing was written"
            )));
        }

        if !self.verify_only {
            self.write(&mut netlink, &status, &image, &waiter)
                .about(&name)?;
        }
        verify(&mut netlink, &status, &image, &waiter).about(&name)?;

        let done = if self.verify_only {
            "verified"
        } else {
            "staged and verified"
        };
        let mut summary = format!("{name}: {done} {} bytes", image.size);
        if let Some((mut port, message)) = start {
            port.send((&message).into(), self.class, &waiter, Some(self.timeout))
                .map_err(|failure| {
                    failure.and("the image is staged, but the message was not sent")
                })?;
            summary += ", and sent the message";
            if self.sync {
                self.wait_until_taken(&mut netlink, &status, &port, &waiter)
                    .map_err(|failure| {
                        failure.and("the image is staged, and the BP may yet act on the message")
                    })?;
                summary += ", which the BP has taken";
            }
        }
        // The work is done, and a failure would invite a second run into the flashing.
        if Output::stdout()
            .and_then(|output| output.line(&summary))
            .is_err()
        {
            warn(summary);
        }
        Ok(())
    }
}
