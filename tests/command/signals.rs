//! Ctrl-C, and workers that outnumber the cores.

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::Desk;

#[test]
fn ctrl_c_and_a_request_to_terminate_keep_the_draws_so_far() {
    ["INT", "TERM"].into_iter().for_each(assert_keeps_draws);
}

fn assert_keeps_draws(signal: &str) {
    let (desk, run) = (Desk::new(), "torus:40x40 --beta 0.3 --seed 1 --chains 3 --burn-in 0 --json");
    let line =
        format!("{run} --sweeps 999999999 --engine advance --threads 3 --samples cut.npy --marginals m.csv");
    let child = desk.command(&line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    while std::fs::metadata(desk.path("cut.npy")).map_or(0, |file| file.len()) < 10_000 {
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));

    let draws =
        serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["draws"].as_u64().unwrap();
    crate::json(
        desk.command(&format!("{run} --sweeps {draws} --samples whole.npy --marginals whole.csv"))
            .output()
            .unwrap(),
    );
    assert!(draws > 0 && desk.npy("cut.npy") == desk.npy("whole.npy"));
    assert_eq!(desk.read("m.csv"), desk.read("whole.csv"));
}

#[cfg(target_os = "linux")]
#[test]
fn thirty_two_workers_finish_on_one_core() {
    let run = "regular:2000,8 --beta 0.2 --seed 1 --sweeps 50 --json";
    let core = core_affinity::get_core_ids().unwrap()[0].id.to_string();
    let expected = crate::json(Desk::new().command(run).args(["--engine", "reference"]).output().unwrap());
    for engine in ["advance", "wait"] {
        let mut confined = Command::new("taskset");
        confined.args(["-c", &core, env!("CARGO_BIN_EXE_foresample"), "--engine", engine, "--threads", "32"]);
        let result = crate::json(confined.args(run.split(' ')).output().unwrap());
        assert_eq!((&result["digest"], &result["threads"]), (&expected["digest"], &32.into()));
    }
}

#[test]
fn a_second_run_does_not_write_over_the_samples_of_one_that_is_running() {
    for name in ["s.csv", "s.npy"] {
        let (desk, line) = (Desk::new(), format!("torus:32x32 --burn-in 0 --seconds 60 --samples {name}"));
        let mut first = desk.command(&line).spawn().unwrap();
        while desk.path(name).metadata().map_or(0, |file| file.len()) == 0 {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        let message = desk.fails(&line, 1);
        first.kill().and_then(|()| first.wait()).unwrap();
        assert!(message.contains("another run is writing"), "{message}");
    }
}
