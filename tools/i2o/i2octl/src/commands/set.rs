// SPDX-License-Identifier: GPL-2.0

//! `i2octl set`

use crate::failure::{Context, Failure, Result};
use crate::target::{self, Target};
use crate::{output::Output, report, text::number};
use i2o::{Setting, Settings};

/// Show or change a device's settings
///
/// All of the changes are made, or none. They last until the device is unbound; the module
/// parameters of the same names give the first values, but tolerance-ms starts at 0.
#[derive(clap::Args)]
#[command(after_help = SETTINGS)]
pub struct Set {
    /// A value is a number, such as 64, 0x40 or 4M; or on or off
    #[arg(value_name = "NAME=VALUE", value_parser = assignment)]
    changes: Vec<(Setting, u32)>,
}

const SETTINGS: &str = "\
Settings:
  allow-doorbell  The firmware handles its doorbell
  allow-message1  The firmware handles message register 1
  inflight-cap    Send only urgent messages while so many wait in the BP; 0 for no cap
  hang-ms         Take the link down when the BP takes nothing for so long; 0 for never
  tolerance-ms    Take an extended link down when the BP gives no sign of life for so long;
                  100 to 60000, or 0 to rely on hang-ms
  busy-poll-us    A reader about to sleep first polls the BP for so long
  stage-offset    Where the staging region starts in BAR0
  stage-size      The size of the staging region; 0 for none";

fn assignment(text: &str) -> std::result::Result<(Setting, u32), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let name = name.trim().to_ascii_lowercase().replace('_', "-");
    let setting = name.parse::<Setting>().map_err(|error| error.to_string())?;
    let value = match value.trim().to_ascii_lowercase().as_str() {
        "on" | "yes" | "true" => 1,
        "off" | "no" | "false" => 0,
        // Or `hang-ms=1m` would be 1048576.
        value if value.ends_with(['k', 'm', 'g', 's']) && !name.starts_with("stage-") => {
            return Err(format!("{name} is a plain number, with no unit"));
        }
        value => number::unsigned(value)?,
    };
    Ok((setting, value))
}

impl Set {
    pub fn run(self, target: &Target) -> Result {
        let mut changes = Settings::new();
        for (setting, value) in self.changes {
            if changes.insert(setting, value).is_some() {
                return Err(Failure::bad_input(format_args!("{setting} is given twice")));
            }
        }
        let (mut netlink, status) = target.connect_to_one()?;
        if !changes.is_empty() {
            return netlink
                .set(status.id, &changes)
                .about(target::name(status.id));
        }
        let output = Output::stdout()?;
        status.settings.iter().try_for_each(|(&name, &value)| {
            output.line(format_args!("{name}={}", report::show_setting(name, value)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_values_are_read_leniently() {
        assert_eq!(
            assignment("Allow_Doorbell=ON"),
            Ok((Setting::ALLOW_DOORBELL, 1))
        );
        assert_eq!(
            assignment("stage-size=1M"),
            Ok((Setting::STAGE_SIZE, 1 << 20))
        );
        assert!(assignment("hang=1").unwrap_err().contains("hang-ms"));
        assert!(assignment("hang-ms=1m").unwrap_err().contains("no unit"));
        assert!(assignment("hang-ms").is_err());
    }

    #[test]
    fn the_help_has_every_setting() {
        for setting in Setting::known() {
            assert!(SETTINGS.contains(&format!("  {setting} ")), "{setting}");
        }
    }
}
