//! `blindlink completions`: a script that teaches a shell the commands, flags and choices.

use clap_complete::Shell;

use crate::error::Failure;
use crate::output;
use crate::settings::{self, Command, Key, Schema, Settings};

const SHELL: Key =
    Key::choice("shell", || vec!["bash", "elvish", "fish", "powershell", "zsh"], "The shell to complete in")
        .positional();

pub const COMMAND: Command = Command::new(
    Schema::new("completions").keys(&[SHELL]),
    "Print a completion script for a shell",
    "source <(blindlink completions bash)
     blindlink completions fish > ~/.config/fish/completions/blindlink.fish",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let shell: Shell = settings.require::<String>(&SHELL)?.parse().map_err(Failure::input)?;
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut settings::parser(super::ALL), "blindlink", &mut script);
    output::print(String::from_utf8_lossy(&script))
}
