//! The groups of options that several commands take.

use std::path::PathBuf;

use clap::{Args, value_parser};
use foresample::io::Format;
use foresample::job::{ModelKind, Weights};
use foresample::{Engine, Moves, Rule, Schedule, Simd};

use super::values::{
    ENGINES, LEVELS, MODELS, MOVES, RULES, SCHEDULES, WEIGHTS, megabytes, one_of, output, seconds,
};

#[derive(Args, Clone)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// The distribution on the graph [default: ising]
    #[arg(long, value_name = "NAME", value_parser = one_of::<ModelKind>(MODELS))]
    pub model: Option<ModelKind>,
    /// Inverse temperature, for any model with an energy [default: 1]
    #[arg(long, allow_hyphen_values = true)]
    pub beta: Option<f64>,
    /// The temperature, in place of --beta
    #[arg(long, value_name = "T", conflicts_with = "beta", allow_hyphen_values = true)]
    pub temperature: Option<f64>,
    /// Multiply every weight of the graph
    #[arg(long, value_name = "J", allow_hyphen_values = true)]
    pub coupling: Option<f64>,
    /// Add a field for each vertex: numbers in order, or a label and a number on each line
    #[arg(long, value_name = "FILE")]
    pub fields: Option<PathBuf>,
    /// Add a Gaussian field of this standard deviation to each vertex
    #[arg(long, value_name = "SIGMA", allow_negative_numbers = true)]
    pub random_field: Option<f64>,
    /// Keep each vertex with chance P
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    pub dilute: Option<f64>,
    /// Join the second neighbours of a generated lattice by edges of weight J
    #[arg(long, value_name = "J", allow_hyphen_values = true)]
    pub j2: Option<f64>,
    /// Give a periodic side of 2 one bond in place of two, as version 0.1 did
    #[arg(long)]
    pub single_bonds: bool,
    /// The field on every spin [default: 0]
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    pub field: Option<f64>,
    /// The weight of an occupied vertex, for hardcore [default: 1]
    #[arg(long, allow_hyphen_values = true)]
    pub fugacity: Option<f64>,
    /// The number of colours [default: 3 for potts, max degree + 2 for coloring]
    #[arg(long, value_name = "Q", alias = "colours")]
    pub colors: Option<usize>,
    /// Fix variables, with `name=value` on each line. A factor graph also takes likelihoods [default: MODEL.evid beside a UAI file]
    #[arg(long, value_name = "FILE")]
    pub evidence: Option<PathBuf>,
    /// Replace the graph's weights by random ones
    #[arg(long, value_name = "KIND", value_parser = one_of::<Weights>(WEIGHTS))]
    pub weights: Option<Weights>,
    /// The seed of a random generator, of --weights, of --random-field and of --dilute
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub graph_seed: u64,
    /// The file's format, where its content and name leave it open. A wrong name lists them all
    #[arg(long, value_name = "NAME")]
    pub format: Option<Format>,
    /// The Kth problem, from 1, of a file that has several
    #[arg(long, value_name = "K")]
    pub problem: Option<usize>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Chain")]
pub struct ChainArgs {
    /// How a vertex is updated [default: metropolis, or flip to anneal two values, or gibbs to temper, scan, with moves and for a pairwise model]
    #[arg(long, value_parser = one_of::<Rule>(RULES))]
    pub rule: Option<Rule>,
    /// Which vertex is updated [default: random, or sweep to anneal, temper, scan, with moves and for a pairwise model]
    #[arg(long, value_parser = one_of::<Schedule>(SCHEDULES))]
    pub schedule: Option<Schedule>,
    /// Independent chains [default: 1, or 8 for marginals, or 2 to 32 to scan, or 4 to search under constraints, or up to 64 with --top and to polish --seconds or --rounds]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub chains: Option<u32>,
    /// The same seed gives the same samples [default: drawn and reported]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The starting state: random, zeros, ones or a file
    #[arg(long, value_name = "STATE", default_value = "random")]
    pub init: PathBuf,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Chain")]
pub struct MoveArgs {
    /// Moves between sweeps [default: auto for a factor graph, for a pairwise model, to scan and with --until-converged, but none with --rule, --schedule, --time, --temper, --mpi or --engine]
    #[arg(long, value_parser = one_of::<Moves>(MOVES))]
    pub moves: Option<Moves>,
    /// The megabytes that the tables of block moves may take [default: 1536]
    #[arg(long, value_name = "MB", value_parser = megabytes, allow_negative_numbers = true)]
    pub memory: Option<f64>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Chain")]
pub struct StudyArgs {
    /// Exchange two values in place of changing one, so that each value keeps its count (Kawasaki)
    #[arg(long)]
    pub conserve: bool,
    /// The proportion or the count of each value, from the first: for spins, down and then up [default: those of --init, or even]
    #[arg(
        long,
        value_name = "A,B,...",
        value_delimiter = ',',
        requires = "conserve",
        allow_hyphen_values = true
    )]
    pub shares: Option<Vec<f64>>,
    /// The order parameter: magnetization, abs_magnetization, staggered_magnetization, overlap, or a file with a sign for each vertex
    #[arg(long, value_name = "NAME")]
    pub order: Option<PathBuf>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Speed (the samples do not depend on these)")]
pub struct EngineArgs {
    /// The most threads to start [default: the cores available]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub threads: Option<u32>,
    /// How the chains are computed [default: auto]
    #[arg(long, value_parser = one_of::<Engine>(ENGINES))]
    pub engine: Option<Engine>,
    /// The vector instructions
    #[arg(long, default_value = "auto", value_parser = one_of::<Simd>(LEVELS))]
    pub simd: Simd,
    /// Do not pin threads to cores
    #[arg(long)]
    pub no_pin: bool,
    /// Shard each chain over the ranks of mpirun, with --threads on each [default: 1]. For sample and resume
    #[arg(long)]
    pub mpi: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Output")]
pub struct FileArgs {
    /// Draw a lattice's last or best state
    #[arg(long, value_name = "FILE.png", value_parser = output("png"))]
    pub picture: Option<PathBuf>,
    /// Write the verdict, results and figures as one HTML file
    #[arg(long, value_name = "FILE.html", value_parser = output("html"))]
    pub report: Option<PathBuf>,
    /// Save the run at intervals, when it is interrupted and at its end, for `resume`
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "checkpoint")]
    pub checkpoint_every: Option<f64>,
}
