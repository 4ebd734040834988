//! The levels as flags, which clap cannot derive.

use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches};
use pleat_archive::Level;

/// The flags `-1` to `-9`, of which the last counts.
#[derive(Debug)]
pub(crate) struct Effort(pub(crate) Level);

pub(super) const LEVEL_FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl clap::Args for Effort {
    fn augment_args(command: Command) -> Command {
        command.args(LEVEL_FLAGS.iter().zip('1'..).map(|(&id, digit)| {
            let flag = Arg::new(id)
                .short(digit)
                .action(ArgAction::SetTrue)
                .overrides_with_all(LEVEL_FLAGS);
            match digit {
                '1' => flag
                    .long("fast")
                    .help("The least effort. -2 to -8 lie between, and -3 is the default"),
                '9' => flag
                    .long("best")
                    .help("The most effort. Every numbered level is quick to extract"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Effort {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = Level::all().zip(LEVEL_FLAGS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(given.map(|(level, _)| level).unwrap_or_default()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|effort| *self = effort)
    }
}
