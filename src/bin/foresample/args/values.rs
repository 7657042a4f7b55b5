//! What the values of options may be.

use std::path::PathBuf;
use std::str::FromStr;

use clap::ValueEnum;
use clap::builder::{PathBufValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};

/// The names of a choice that the library parses, each with its help.
type Choices = &'static [(&'static str, &'static str)];

pub const MODELS: Choices = &[
    ("ising", "Spins, with E = -sum w s s' - h sum s"),
    ("maxcut", "Spins, with E = +sum w s s'"),
    ("hardcore", "Independent sets"),
    ("coloring", "Uniform proper colourings"),
    ("potts", "Colours, with E = -sum w [s = s']"),
    ("qubo", "Zeros and ones, with E = x'Qx for a matrix or a list of entries"),
];
pub const WEIGHTS: Choices = &[("gaussian", "Standard Gaussian"), ("signs", "-1 or 1")];
pub const CURVES: Choices = &[("geometric", "By equal ratios"), ("linear", "By equal steps")];
pub const VARIED: Choices = &[("field", "The field on every spin"), ("fugacity", "For hardcore")];
pub const RULES: Choices = &[
    ("metropolis", "Propose a value from the vertex's own distribution"),
    ("gibbs", "Draw from the distribution given the neighbours"),
    ("flip", "Always propose the other of two values"),
];
pub const SCHEDULES: Choices =
    &[("random", "A uniform vertex each step"), ("sweep", "Each vertex once, a colour class at a time")];
pub const MOVES: Choices = &[
    (
        "auto",
        "Blocks for a factor graph, tempered if need be, or for a pairwise model if exact, and clusters where nothing is frustrated",
    ),
    ("none", "Single-site updates alone"),
    ("cluster", "Swendsen-Wang for Ising and Potts, or Houdayer's move for a spin glass under --temper"),
    ("blocks", "Draw a factor graph's variables together, exactly if they fit --memory"),
    ("search", "To anneal, moves that keep constraints or set whole blocks, with no try at an exact answer"),
];
pub const ENGINES: Choices = &[
    ("auto", "Up to --threads threads, as many as pay"),
    ("reference", "The plain loop"),
    ("advance", "Exactly --threads workers, resolving updates in advance"),
    ("wait", "Exactly --threads workers, waiting for all neighbours"),
];
pub const LEVELS: Choices = &[("auto", ""), ("off", ""), ("avx2", ""), ("avx512", ""), ("neon", "")];

/// Takes one of `choices`, in American or British spelling.
pub fn one_of<T>(choices: Choices) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = foresample::Error> + Clone + Send + Sync + 'static,
{
    let value = |&(name, help): &(&'static str, &'static str)| {
        let value = PossibleValue::new(name).aliases((name == "coloring").then_some("colouring"));
        if help.is_empty() { value } else { value.help(help) }
    };
    PossibleValuesParser::new(choices.iter().map(value))
        .try_map(|name| name.replace("colour", "color").parse())
}

/// Takes the path of a file that is written in the format of `ending`.
pub fn output(ending: &'static str) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(move |path| foresample::io::check_ending(&path, ending).map(|()| path))
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Delays {
    /// Every message takes one unit
    Unit,
    /// Each takes a uniform time up to one unit
    Random,
    /// An adversary chooses, by --strategy
    Adversarial,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Strategy {
    /// Holds back what the receiver's next update may need, and hurries the rest
    Needed,
    /// Half of the channels are slow
    SlowLinks,
    /// Half of the nodes are slow
    SlowNodes,
    /// Delivers everything at the next whole unit of time
    Bursts,
}

/// What the command line calls `value`.
pub fn name(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

pub fn count(text: &str) -> Result<u64, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("it must be a whole number, 1 or more")
}

pub fn time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time: &f64| *time >= 0.0 && time.is_finite())
        .ok_or("it must be a number, 0 or more")
}

pub fn pair(text: &str) -> Result<(f64, f64), &'static str> {
    let numbers = text.split_once(',').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
    numbers.ok_or("it must be two numbers with a comma between")
}

pub fn megabytes(text: &str) -> Result<f64, &'static str> {
    let megabytes = text.parse().ok().filter(|megabytes: &f64| *megabytes > 0.0 && megabytes.is_finite());
    megabytes.ok_or("it must be a number of megabytes above 0")
}

pub fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds < 1e10);
    seconds.ok_or("it must be a number of seconds above 0")
}
