// SPDX-License-Identifier: GPL-2.0

//! `i2octl stage`

use crate::failure::{Context, Exit, Failure, Result};
use crate::port::{self, Port};
use crate::target::{self, Target};
use crate::text::{hex, number};
use crate::{cli, output::Output, progress::Progress, report};
use i2o::{Access, Class, Netlink, Setting, State, Status, STAGE_CHUNK};
use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::{fs::File, time::Duration};

/// Put a boot ROM image into the BP's staging region, and verify it
///
/// The region has no default: name it with `i2octl set stage-offset=... stage-size=...`. The image,
/// the region and the message are all checked before anything is written.
///
/// The message that starts the flashing depends on the firmware. It is sent only if the whole image
/// was read back intact, and the link has not gone down meanwhile.
#[derive(clap::Args)]
pub struct Stage {
    /// The image, or - for standard input
    image: PathBuf,
    /// Send this text afterwards
    #[arg(long, value_name = "TEXT", group = "message")]
    then_send: Option<OsString>,
    /// Send these bytes afterwards
    #[arg(long, value_name = "HEX", group = "message")]
    then_send_hex: Option<String>,
    /// The channel of that message
    #[arg(
        short = 'C',
        long,
        value_name = "N",
        default_value = "0",
        requires = "message"
    )]
    #[arg(value_parser = number::unsigned::<u16>)]
    channel: u16,
    /// The class of that message
    #[arg(short, long, default_value = "reliable", requires = "message")]
    #[arg(value_parser = cli::class())]
    class: Class,
    /// Wait at most so long for room for that message
    #[arg(
        short,
        long,
        value_name = "TIME",
        default_value = "10",
        requires = "message"
    )]
    #[arg(value_parser = number::duration)]
    timeout: Duration,
    /// Write nothing, and only compare the region with the image
    #[arg(long)]
    verify_only: bool,
}

fn read_image(path: &Path, region: u32) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(path)?),
    };
    let mut image = Vec::new();
    source.take(u64::from(region) + 1).read_to_end(&mut image)?;
    match image.len() {
        0 => Err(Failure::bad_input("the image is empty")),
        size if size > region as usize => Err(Failure::bad_input(format_args!(
            "the image is larger than the staging region, which has {region} bytes"
        ))),
        _ => Ok(image),
    }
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

fn each_chunk(
    title: &'static str,
    image: &[u8],
    mut step: impl FnMut(u32, &[u8]) -> Result,
) -> Result {
    let mut progress = Progress::new(title, image.len());
    for (offset, chunk) in (0..).step_by(STAGE_CHUNK).zip(image.chunks(STAGE_CHUNK)) {
        step(offset as u32, chunk).about(title)?;
        progress.advance_to(offset + chunk.len());
    }
    Ok(())
}

fn verify(netlink: &mut Netlink, before: &Status, image: &[u8]) -> Result {
    each_chunk("verifying", image, |offset, chunk| {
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
        let lines = text
            .lines()
            .map(|line| hex::decode(line.as_bytes()).map_err(Failure::bad_input));
        Ok(Some(
            lines
                .collect::<Result<Vec<_>>>()
                .about("--then-send-hex")?
                .concat(),
        ))
    }

    pub fn run(self, target: &Target) -> Result {
        let message = self.message()?;
        let (mut netlink, status) = target.connect_to_one()?;
        let (id, name) = (status.id, target::name(status.id));
        let region = region_size(&status).about(&name)?;
        let image = read_image(&self.image, region).about(self.image.display())?;
        // Opened now, the port also refuses the message after a reset from here on.
        let mut start = None;
        if let Some(message) = message {
            let port = Port::open(target, self.channel, Access::Send)?;
            port.check_length(message.len())?;
            start = Some((port, message));
        }

        if !self.verify_only {
            let size = image.len() as u32;
            let write = |offset, chunk: &[u8]| Ok(netlink.stage_write(id, offset, chunk, size)?);
            each_chunk("writing", &image, write).about(&name)?;
        }
        verify(&mut netlink, &status, &image).about(&name)?;

        let done = if self.verify_only {
            "verified"
        } else {
            "staged and verified"
        };
        let mut summary = format!("{name}: {done} {} bytes", image.len());
        if let Some((mut port, message)) = start {
            port.send(
                (&message).into(),
                self.class,
                port::wait_for(Some(self.timeout)),
            )
            .map_err(|failure| failure.and("the image is staged, but the message was not sent"))?;
            summary += ", and sent the message";
        }
        Output::stdout()?.line(summary)
    }
}
