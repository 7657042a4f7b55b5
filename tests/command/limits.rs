//! Limits of time and memory, inputs that can be read only once, and the command's options against the job's.

#[cfg(unix)]
use std::process::{Command, Output};

use foresample::job::{Job, Task};

use crate::Desk;
#[cfg(unix)]
use crate::{has_whole_sweeps, json};

#[cfg(unix)]
fn shell(desk: &Desk, line: &str) -> Output {
    let line = line.replace("foresample", env!("CARGO_BIN_EXE_foresample"));
    Command::new("bash").args(["-c", &line]).current_dir(desk.path("")).output().unwrap()
}

#[cfg(unix)]
#[test]
fn a_scan_reads_each_pipe_once() {
    let network =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sprinkler.bif")).unwrap();
    let desk = Desk::new()
        .with("net.bif", &network)
        .with("wet", "lawn=wet\n")
        .with("h", "0 1 -2 3\n")
        .with("s", "1 1 -1 1\n");
    for scan in ["net.bif --evidence <(cat wet)", "grid:2x2 --fields <(cat h) --init <(cat s)"] {
        let line = format!("foresample scan {scan} --betas 1 --disorder 3 --sweeps 50 --seed 1 --json");
        let from_files = json(shell(&desk, &line.replace("<(cat ", "").replace(')', "")));
        assert_eq!(json(shell(&desk, &line))["points"], from_files["points"], "{scan}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_model_that_memory_cannot_hold_is_an_error_and_no_abort() {
    let desk = Desk::new().with("claim.cnf", "p cnf 16000000 1\n1 0\n");
    for kilobytes in [150_000, 500_000, 1_500_000] {
        let output =
            shell(&desk, &format!("ulimit -v {kilobytes}; exec foresample claim.cnf --sweeps 1 --threads 1"));
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && said.contains("not enough memory"), "{kilobytes}: {said}");
    }
}

#[test]
fn a_ladder_through_too_many_betas_is_refused() {
    let message = Desk::new().fails("scan torus:4x4 --beta-range .1,1 --points 99999 --temper", 1);
    assert!(message.contains("fewer betas"), "{message}");
}

#[cfg(unix)]
#[test]
fn the_command_that_a_timed_run_prints_repeats_it() {
    let desk = Desk::new();
    for line in ["torus:8x8 --beta 0.3", "torus:8x8 --until-converged", "anneal sk:20"] {
        let timed = desk.timed(line, |run| {
            run["rounds"].as_u64().or(run["draws"].as_u64()) > Some(1) && has_whole_sweeps(run)
        });
        let again = json(shell(&desk, &format!("{} --json", timed["repeat"].as_str().unwrap())));
        assert_eq!(again["digest"], timed["digest"], "{line}");
    }
}

#[test]
fn every_field_of_a_job_is_an_option_of_the_command() {
    let desk = Desk::new();
    let help = ["sample", "anneal", "scan", "evolve"]
        .map(|task| desk.command(&format!("{task} --help")).output().unwrap().stdout)
        .concat();
    let help = String::from_utf8(help).unwrap();
    let words = Vec::from_iter(help.lines().filter_map(|line| line.split_whitespace().next()));
    let fields = serde_json::to_value(Job::new(Task::Sample, "")).unwrap();
    let is_missing = |field: &&String| !words.contains(&&*format!("--{}", field.replace('_', "-")));
    let missing = Vec::from_iter(fields.as_object().unwrap().keys().filter(is_missing));
    assert_eq!(missing, ["task", "source", "first_chain", "with_marginals"]);
}
