// SPDX-License-Identifier: GPL-2.0

//! `i2octl generate`

use crate::cli::{Cli, EXIT_STATUS};
use crate::{failure::Result, output::Output};
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use std::io::{self, Write};

/// Print the man page, or the completions for a shell
#[derive(clap::Args)]
pub struct Generate {
    /// What to print
    what: What,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    Man,
    Bash,
    Zsh,
    Fish,
}

/// Renders a command and those below it as subsections, so that one page has everything.
fn subsections(command: &clap::Command, parent: &str, page: &mut Vec<u8>) -> io::Result<()> {
    for sub in command.get_subcommands() {
        let name = format!("{parent} {}", sub.get_name());
        let man = Man::new(sub.clone().bin_name(&name));
        let mut body = Vec::new();
        man.render_synopsis_section(&mut body)?;
        man.render_description_section(&mut body)?;
        man.render_options_section(&mut body)?;
        writeln!(page, ".SS \"{name}\"")?;
        for line in String::from_utf8_lossy(&body).lines() {
            writeln!(
                page,
                "{}",
                if line.starts_with(".SH") { ".PP" } else { line }
            )?;
        }
        if let Some(more) = sub.get_after_help() {
            writeln!(page, ".PP\n.nf\n{more}\n.fi")?;
        }
        subsections(sub, &name, page)?;
    }
    Ok(())
}

fn man_page(page: &mut Vec<u8>) -> io::Result<()> {
    let command = Cli::command().disable_help_subcommand(true);
    let man = Man::new(command.clone()).section("8");
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    writeln!(page, ".SH COMMANDS")?;
    subsections(&command, "i2octl", page)?;
    writeln!(page, ".SH \"EXIT STATUS\"\n.nf\n{EXIT_STATUS}\n.fi")
}

impl Generate {
    pub fn run(self) -> Result {
        let mut text = Vec::new();
        let mut complete =
            |shell| clap_complete::generate(shell, &mut Cli::command(), "i2octl", &mut text);
        match self.what {
            What::Bash => complete(Shell::Bash),
            What::Zsh => complete(Shell::Zsh),
            What::Fish => complete(Shell::Fish),
            What::Man => man_page(&mut text)?,
        }
        Output::stdout()?.write(&text)
    }
}
