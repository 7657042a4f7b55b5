//! Checkpoints: runs that are killed, lengthened, moved or damaged.

use std::process::Stdio;
use std::time::Duration;

use crate::Desk;

#[test]
fn a_run_that_is_killed_again_and_again_ends_as_a_whole_one() {
    for line in [
        "torus:24x24 --beta 0.4 --chains 3 --sweeps 4000 --thin 3 --samples s.npy --marginals m.csv",
        "torus:100x100 --model potts --rule gibbs --sweeps 150 --samples s.csv",
        "sk:12 --beta 3 --temper --chains 2 --sweeps 30000 --samples s.npy --marginals m.csv",
        "torus:12x12 --beta 0.42 --field 0.01 --chains 4 --thin 3 --until-converged --samples s.npy",
        "torus:50x50 --beta 0.3 --chains 2 --time 2000 --samples s.csv",
        "anneal regular:500,3 --model maxcut --chains 40 --sweeps 20000 --target-energy -9999 --best best.csv --samples s.csv",
        "anneal torus:30x30 --weights signs --rounds 6 --top 4 --samples s.csv",
    ] {
        let (whole, cut, line) = (Desk::new(), Desk::new(), format!("{line} --seed 1"));
        let mut kills = 0;
        while kills < 40 {
            let next = match cut.path("run.ckpt").exists() {
                true => format!("resume run.ckpt --threads {}", 1 + kills % 3),
                false => format!("{line} --checkpoint run.ckpt --checkpoint-every 0.003"),
            };
            let mut child = cut.command(&next).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            while !cut.path("run.ckpt").exists() {
                assert_eq!(child.try_wait().unwrap(), None, "{line}");
                std::thread::sleep(Duration::from_millis(1));
            }
            std::thread::sleep(Duration::from_micros(kills * 7919 % 45_000));
            child.kill().unwrap();
            assert!(
                matches!(child.wait().unwrap().code(), None | Some(0)),
                "{next} failed after {kills} kills of {line}"
            );
            kills += 1;
        }
        assert!(cut.outcome(cut.json("resume run.ckpt")) == whole.outcome(whole.json(&line)), "{line}");
        assert!(!cut.path("s.npy.draws").exists());
    }
}

#[test]
fn sweeps_can_be_added_to_a_finished_run_that_has_been_moved() {
    for options in ["--chains 3 --samples s.npy --marginals m.csv", "--temper --thin 7 --samples s.csv"] {
        let (whole, first, moved) = (Desk::new(), Desk::new(), Desk::new());
        let line = format!("torus:5x5 --beta 0.3 --seed 1 --burn-in 30 {options}");
        std::fs::create_dir(first.path("saves")).unwrap();
        first.json(&format!("{line} --sweeps 100 --checkpoint ./saves/run.ckpt"));
        for entry in first.path("").read_dir().unwrap().map(Result::unwrap) {
            std::fs::rename(entry.path(), moved.path("").join(entry.file_name())).unwrap();
        }
        let longer = crate::json(
            first.command("resume --sweeps 60 --json").arg(moved.path("saves/run.ckpt")).output().unwrap(),
        );
        assert!(
            moved.outcome(longer) == whole.outcome(whole.json(&format!("{line} --sweeps 160"))),
            "{line}"
        );
    }
    let desk = Desk::new();
    let (short, long) = (
        desk.json("anneal sk:60 --sweeps 2 --no-polish --seed 1 --checkpoint c"),
        desk.json("resume c --sweeps 500"),
    );
    assert!(long["best_energy"].as_f64() < short["best_energy"].as_f64() && long["sweeps"] == 502);
    let (short, long) =
        (desk.json("anneal sk:9 --seconds 0.05 --checkpoint c"), desk.json("resume c --sweeps 10"));
    assert_eq!(long["sweeps"], short["sweeps"].as_u64().unwrap() + 10);
    let short = desk.timed("torus:4x4 --checkpoint c", |run| run["draws"] != 0);
    let long = desk.timed("resume c", |run| run["sweeps"] != short["sweeps"]);
    assert!(long["sweeps"].as_u64() > short["sweeps"].as_u64() && long["burn_in"] == short["burn_in"]);
}

#[test]
fn damage_and_changes_are_clear_errors() {
    let desk = Desk::new().with("g.csv", "a,b,1\nb,c,2\n");
    desk.json("g.csv --seed 1 --sweeps 20 --checkpoint c --samples s.csv");
    let (good, samples) = (std::fs::read(desk.path("c")).unwrap(), desk.read("s.csv"));
    for at in (0..good.len()).step_by(good.len() / 23) {
        let mut flipped = good.clone();
        flipped[at] ^= 4;
        for damaged in [&flipped[..], &good[..at]] {
            std::fs::write(desk.path("bad"), damaged).unwrap();
            assert!(desk.fails("resume bad", 1).contains("damaged"));
        }
    }
    for changed in ["a,b,1\nb,c,3\n", "a,b,1\nb,d,2\n", "a,b,1\nb,c,2\nc,d,1\n"] {
        std::fs::write(desk.path("g.csv"), changed).unwrap();
        assert!(desk.fails("resume c --sweeps 5", 1).contains("the model has changed"));
    }
    assert_eq!(desk.read("s.csv"), samples);
    let desk = desk.with("g.csv", "a,b,1\nb,c,2\n").with("s.csv", "chain");
    assert!(desk.fails("resume c", 1).contains("fewer draws"));
    assert_eq!(std::fs::read(desk.path("c")).unwrap(), good);
    for output in [
        "--checkpoint no/c",
        "--report no/r.html",
        "--picture no/p.png",
        "--samples no/s.csv",
        "--marginals no/m.csv",
    ] {
        assert!(desk.fails(&format!("torus:4x4 --sweeps 99999999999 {output}"), 1).contains("no/"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_the_last_good_checkpoint() {
    let desk = Desk::new();
    let first = desk.json("torus:4x4 --beta 0.2 --seed 1 --sweeps 10 --checkpoint c");
    let line = "trap '' XFSZ; ulimit -f 20; exec \"$0\" resume c --sweeps 50000";
    let output = std::process::Command::new("sh")
        .args(["-c", line, env!("CARGO_BIN_EXE_foresample")])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("any earlier one stays")
    );
    assert_eq!(desk.json("resume c")["sweeps"], first["sweeps"].as_u64().unwrap() + 50_000);
}

#[test]
fn a_run_that_was_too_short_can_be_resumed_until_it_converges() {
    let (desk, line) = (Desk::new(), "torus:12x12 --beta 0.4 --seed 1 --samples s.csv");
    let first = desk.json(&format!("{line} --sweeps 300 --checkpoint c"));
    assert!(first["converged"] == false && first["warnings"].to_string().contains("--until-converged"));
    assert_eq!(desk.json("resume c --until-converged --sweeps 50")["sweeps"], 350);
    let last = desk.json("resume c --until-converged");
    assert!(last["converged"] == true && desk.json("resume c")["sweeps"] == last["sweeps"]);
    let whole = Desk::new();
    let again = whole.json(&format!("{line} --burn-in 30 --sweeps {}", last["sweeps"]));
    assert!(desk.outcome(last) == whole.outcome(again));
}

#[test]
fn what_is_added_to_a_run_counts_from_where_it_stopped() {
    for least in [1, 300, 1000, 3000] {
        let desk = Desk::new();
        // These chains freeze with opposite signs, so the run never ends by converging.
        let line =
            "torus:16x16 --beta 0.7 --moves none --marginals m.csv --seed 1 --until-converged --checkpoint c";
        let stopped = desk.timed(line, |run| run["sweeps"].as_u64() >= Some(least));
        let sweeps = stopped["sweeps"].as_u64().unwrap();
        assert_eq!(desk.json("resume c --sweeps 50")["sweeps"], sweeps + 50);
        assert_eq!(desk.json("resume c --until-converged --sweeps 50")["sweeps"], sweeps + 100);
    }
}

/// Each line of `fixtures/checkpoints.tsv` has a name, what `resume --sweeps 30` gave under version 0.1, and the
/// arguments of the run. `NAME-1.ckpt` and `NAME-2.ckpt` are its checkpoints in those formats. Never regenerate them.
#[test]
fn checkpoints_of_every_format_resume_as_under_the_first_release() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    for line in include_str!("../fixtures/checkpoints.tsv").lines() {
        let [name, expected, _] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let expected: serde_json::Map<_, _> = serde_json::from_str(expected).unwrap();
        let [first, second] = [1, 2].map(|format: u8| {
            let desk = Desk::new().with("sprinkler.bif", include_str!("../../examples/sprinkler.bif"));
            let stored = std::fs::read(root.join(format!("tests/fixtures/{name}-{format}.ckpt"))).unwrap();
            assert_eq!(stored[16], format);
            std::fs::write(desk.path("c"), stored).unwrap();
            let result = desk.json("resume c --sweeps 30");
            expected
                .iter()
                .for_each(|(key, value)| assert_eq!(result[key], *value, "{name}-{format}: {key}"));
            // What that wrote is a checkpoint of the same run.
            assert_eq!(desk.json("resume c")["digest"], result["digest"]);
            desk.outcome(result)
        });
        assert!(first == second, "{name}");
    }
}
