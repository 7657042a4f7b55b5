//! Reasons to doubt a model or a result, and how a front end words what to do about them.

use std::fmt;

use crate::names::named;

/// A reason to doubt a model or a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What is wrong, for a program to test.
    pub kind: WarningKind,
    /// What is wrong in plain words, with a remedy in the [`Terms`] of the run. The wording may change.
    pub message: String,
}

/// What a [`Warning`] is about. It displays as its name in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Part of the input was dropped, changed, guessed at, or taken from a file that was not named.
    Input,
    /// An option has no effect.
    UnusedOption,
    /// The chain may not reach every state.
    Reducible,
    /// States break the model's hard constraints.
    Infeasible,
    /// The run ended before its first draw.
    NoDraws,
    /// There are too few effective draws.
    TooShort,
    /// The chains, or their halves, disagree.
    Disagreement,
    /// Nothing that was measured ever changed.
    Frozen,
    /// Too few replicas crossed the ladder of temperatures.
    IdleLadder,
    /// A probe from another kind of start has stayed in a mode that the draws lack.
    MissedMode,
    /// Block moves were given up, or made smaller, for want of memory or time.
    SmallerBlocks,
    /// The Binder cumulants of a scan's sizes do not cross among its betas.
    NoCrossing,
    /// The run has so few chains that all of them could have missed a mode.
    FewStarts,
    /// A run that was to go on until it converged has stopped before it did.
    GaveUp,
    /// The time ran out before annealing had cooled the chains.
    NotCold,
    /// Annealing did not reach the target energy.
    TargetMissed,
    /// States that were to be held in memory were too many.
    NotKept,
    /// The run was cancelled.
    Interrupted,
    /// The time limit left no room for the pilot that decides on tempering.
    NoPilot,
    /// A query was too wide to eliminate, so it was sampled, or has no log Z.
    TooWide,
}

named!(WarningKind, "the kind of warning", {
    Input => "input",
    UnusedOption => "unused_option",
    Reducible => "reducible",
    Infeasible => "infeasible",
    NoDraws => "no_draws",
    TooShort => "too_short",
    Disagreement => "disagreement",
    Frozen => "frozen",
    IdleLadder => "idle_ladder",
    MissedMode => "missed_mode",
    SmallerBlocks => "smaller_blocks",
    NoCrossing => "no_crossing",
    FewStarts => "few_starts",
    GaveUp => "gave_up",
    NotCold => "not_cold",
    TargetMissed => "target_missed",
    NotKept => "not_kept",
    Interrupted => "interrupted",
    NoPilot => "no_pilot",
    TooWide => "too_wide",
});

impl WarningKind {
    pub(crate) fn saying(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// What a message would have an option set to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting<'a> {
    /// Nothing in particular: the option is only named.
    Any,
    /// A switch is turned on.
    On,
    /// A count.
    Number(u64),
    /// One of the option's choices.
    Word(&'a str),
}

/// How a front end spells an option in warnings and errors. The default suits a Rust program.
///
/// ```
/// use foresample::job::{Host, Job, Task};
/// use foresample::Terms;
///
/// let menu = Terms::new(|option, _| format!("the menu item \"{}\"", option.replace('_', " ")));
/// let mut job = Job::new(Task::Sample, "torus:8x8");
/// job.sweeps = Some(2);
/// let outcome = Host::new().terms(menu).run(&job)?;
/// assert!(outcome.warnings[0].message.contains("the menu item \"until converged\""));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Terms(fn(&str, Setting) -> String);

impl Terms {
    /// The terms of the `foresample` command, as in `--burn-in` and `--chains 8`.
    pub const COMMAND: Self = Self(|option, setting| {
        let flag = format!("--{}", option.replace('_', "-"));
        match setting {
            Setting::Any | Setting::On => flag,
            Setting::Number(number) => format!("{flag} {number}"),
            Setting::Word(word) => format!("{flag} {word}"),
        }
    });

    /// `spell` is given the name of a field of [`Job`](crate::job::Job), and what to set it to.
    pub const fn new(spell: fn(&str, Setting) -> String) -> Self {
        Self(spell)
    }

    pub(crate) fn name(self, option: &str) -> String {
        self.0(option, Setting::Any)
    }

    pub(crate) fn on(self, option: &str) -> String {
        self.0(option, Setting::On)
    }

    pub(crate) fn number(self, option: &str, number: u64) -> String {
        self.0(option, Setting::Number(number))
    }

    pub(crate) fn word(self, option: &str, word: impl fmt::Display) -> String {
        self.0(option, Setting::Word(&word.to_string()))
    }
}

impl Default for Terms {
    fn default() -> Self {
        Self(|option, setting| match setting {
            Setting::Any | Setting::On => format!("`{option}`"),
            Setting::Number(number) => format!("`{option}` set to {number}"),
            Setting::Word(word) => format!("`{option}` set to {word}"),
        })
    }
}
