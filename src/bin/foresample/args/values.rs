//! What the values of options may be.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ModelKind {
    /// Spins, with E = -sum w s s' - h sum s
    Ising,
    /// Spins, with E = +sum w s s'
    Maxcut,
    /// Independent sets
    Hardcore,
    /// Uniform proper colourings
    #[value(alias = "colouring")]
    Coloring,
    /// Colours, with E = -sum w [s = s']
    Potts,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Weights {
    /// Standard Gaussian
    Gaussian,
    /// -1 or 1
    Signs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Curve {
    /// By equal ratios
    Geometric,
    /// By equal steps
    Linear,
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

/// Declares the command line's twin of a library enum, and the conversion to it.
macro_rules! twin {
    ($name:ident { $($(#[$help:meta])* $variant:ident),* $(,)? }) => {
        #[derive(Clone, Copy, PartialEq, ValueEnum)]
        pub enum $name { $($(#[$help])* $variant),* }

        impl From<$name> for foresample::$name {
            fn from(twin: $name) -> Self {
                match twin { $($name::$variant => Self::$variant),* }
            }
        }
    };
}

twin!(Rule {
    /// Propose a value from the vertex's own distribution
    Metropolis,
    /// Draw from the distribution given the neighbours
    Gibbs,
    /// Always propose the other of two values
    Flip,
});
twin!(Schedule {
    /// A uniform vertex each step
    Random,
    /// Each vertex once, a colour class at a time
    Sweep,
});
twin!(Engine {
    /// Up to --threads threads, as many as pay
    Auto,
    /// The plain loop
    Reference,
    /// Exactly --threads workers, resolving updates in advance
    Advance,
    /// Exactly --threads workers, waiting for all neighbours
    Wait,
});
twin!(Simd { Auto, Off, Avx2, Avx512, Neon });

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

pub fn seconds(text: &str) -> Result<std::time::Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds < 1e10);
    seconds.map(std::time::Duration::from_secs_f64).ok_or("it must be a number of seconds above 0")
}
