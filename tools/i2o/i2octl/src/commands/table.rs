// SPDX-License-Identifier: GPL-2.0

//! `i2octl table`

mod file;
mod parse;
mod print;
#[cfg(test)]
mod tests;

use crate::failure::{Context, Result};
use crate::target::{self, Target};
use crate::{output::Output, source::Source, waiter::Waiter};
use std::path::{Path, PathBuf};

const EXAMPLE: &str = r#"A table file:
  [[service]]
  name = "routes"
  channel = 3
  kind = "calls"
  id-len = 2

  [[service.rule]]
  type = 0x20"#;

/// Load, check, show or clear the table of services and rules
///
/// The table gives names and nodes to channels. With classic firmware, its rules sort the messages
/// into them. It lasts until the device is unbound.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Table {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Replace the table by that of a file; a bad file changes nothing
    Load(File),
    /// Check a file, which needs no device
    Check(File),
    /// Print the table, as a file that can be loaded
    Show,
    /// Remove all of the table's services and rules
    Clear,
}

#[derive(clap::Args)]
struct File {
    /// The table in TOML, or - for standard input
    file: PathBuf,
}

fn read(path: &Path) -> Result<i2o::Table> {
    let waiter = Waiter::without_output()?;
    let mut source = Source::open(path, &waiter)?;
    parse::table(&mut source).about(source.name)
}

fn set(target: &Target, table: &i2o::Table) -> Result {
    let (mut netlink, status) = target.connect_to_one()?;
    let result = netlink.set_table(status.id, table);
    result.about(target::name(status.id))
}

impl Table {
    pub fn run(self, target: &Target) -> Result {
        match self.action {
            Action::Load(File { file }) => read(&file)
                .and_then(|table| set(target, &table))
                .map_err(|failure| failure.and("nothing was changed")),
            Action::Check(File { file }) => {
                let table = read(&file)?;
                let (services, rules) = (table.services.len(), table.rules.len());
                Output::stdout()?.line(format_args!("services: {services}, rules: {rules}"))
            }
            Action::Show => {
                let (mut netlink, status) = target.connect_to_one()?;
                Output::stdout()?.write(print::table(&netlink.table(status.id)?).as_bytes())
            }
            Action::Clear => set(target, &i2o::Table::default()),
        }
    }
}
