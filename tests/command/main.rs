//! Tests of the `foresample` command, run as a user runs it.

mod anneal;
mod blocks;
mod browser;
mod checkpoints;
mod conserving;
mod constraints;
#[path = "../common/data.rs"]
mod data;
mod docs;
mod dynamics;
mod energies;
mod errors;
mod evidence;
mod files;
mod graphs;
#[cfg(feature = "mpi")]
#[path = "../common/mpirun.rs"]
mod launcher;
mod limits;
#[cfg(unix)]
mod losses;
mod models;
#[cfg(feature = "mpi")]
mod mpi;
#[path = "../common/npz.rs"]
mod npz;
mod numbers;
mod outputs;
mod pairwise;
mod physics;
mod published;
mod queries;
mod released;
mod rows;
mod scans;
#[cfg(unix)]
mod signals;
mod simulate;
mod studies;
mod trust;
mod wide;

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

/// A folder to run the command in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(self, name: &str, content: &str) -> Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `FORESAMPLE_UNDER_TEST` can name another build of the command, such as one for an emulated processor.
    fn command(&self, line: &str) -> Command {
        let program = std::env::var_os("FORESAMPLE_UNDER_TEST");
        let mut command = Command::new(program.unwrap_or(env!("CARGO_BIN_EXE_foresample").into()));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn json(&self, line: &str) -> Value {
        json(self.command(line).arg("--json").output().unwrap())
    }

    /// Runs `line` under one time limit after another, until it has been stopped at a point that `is_wanted`. The limits
    /// double from a millisecond to 16 s and then start over, so neither a slow machine nor a stall decides the test.
    fn timed(&self, line: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let mut last = String::new();
        for doublings in (0..15).cycle().take(45) {
            let seconds = f64::from(1 << doublings) / 1000.0;
            let output = self.command(&format!("{line} --seconds {seconds} --json")).output().unwrap();
            // A run that must write marginals fails if it has had no time for a draw.
            last = String::from_utf8_lossy(&output.stderr).into_owned();
            if let Some(result) = output.status.success().then(|| json(output)).filter(&is_wanted) {
                return result;
            }
        }
        panic!("no time limit stops `{line}` where it is wanted: {last}")
    }

    /// Runs the scan `line` with the checkpoint `run.ckpt`, and stops it after some but not all of the points of the `whole` one.
    fn part_of_scan(&self, line: &str, whole: &Value) -> Value {
        let points = |result: &Value| result["points"].as_array().map_or(0, Vec::len);
        self.timed(&format!("{line} --checkpoint run.ckpt"), |part| {
            (1..points(whole)).contains(&points(part))
        })
    }

    /// Runs a command that must exit with `status` and print no result, and gives its message.
    fn fails(&self, line: &str, status: i32) -> String {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {message}");
        assert!(output.stdout.is_empty(), "{line}");
        message
    }

    /// The results that do not depend on timing, and the bytes of the output files.
    fn outcome(&self, mut result: Value) -> (Value, [Option<Vec<u8>>; 5]) {
        for key in [
            "seconds",
            "threads",
            "ranks",
            "engine",
            "kernel",
            "waits",
            "resolved_in_advance",
            "found_at_seconds",
            "repeat",
        ] {
            result.as_object_mut().unwrap().remove(key);
        }
        // Ranks make no moves, so they advise other options than one process does.
        for warning in result.get_mut("warnings").and_then(Value::as_array_mut).into_iter().flatten() {
            *warning = warning.as_str().unwrap().split(". The quickest way").next().into();
        }
        (
            result,
            ["s.csv", "s.npy", "m.csv", "best.csv", "p.png"].map(|name| std::fs::read(self.path(name)).ok()),
        )
    }

    /// The shape and the values of a NumPy file of bytes.
    fn npy(&self, name: &str) -> (Vec<u64>, Vec<i8>) {
        let file = npyz::NpyFile::new(std::io::BufReader::new(std::fs::File::open(self.path(name)).unwrap()))
            .unwrap();
        (file.shape().to_vec(), file.into_vec().unwrap())
    }
}

fn json(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[cfg(unix)]
fn signal(name: &str, process: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

#[cfg(unix)]
fn wait_until(mut holds: impl FnMut() -> bool) {
    use std::time::{Duration, Instant};

    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it hangs");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Whether a timed run ended between two sweeps. Only then does a repeat have its digest.
fn has_whole_sweeps(result: &Value) -> bool {
    !result["notes"].to_string().contains("within a sweep")
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}
