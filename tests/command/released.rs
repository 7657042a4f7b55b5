//! The released chains, pinned by what version 0.1 (commit edad94a) and version 0.2 (04ed36c) printed.
//!
//! Each line of `fixtures/released.tsv` has the digest of the last states, the CRC-32 of the file that the run
//! writes, and its arguments. To add one, run version 0.1, which has no `--no-polish`. Never change one.

use crate::Desk;

#[test]
fn every_model_rule_and_schedule_gives_the_released_samples() {
    let desk = Desk::new().with("dry.evid", "lawn=dry\n");
    for name in ["small.qubo", "sprinkler.bif", "sprinkler.evid", "towns.csv"] {
        std::fs::copy(format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR")), desk.path(name)).unwrap();
    }
    for line in include_str!("../fixtures/released.tsv").lines() {
        let [digest, samples, run] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        for engine in ["reference", "auto", "advance --threads 2", "advance --threads 7"] {
            let result = desk.json(&format!("{run} --engine {engine}"));
            let written = format!("{:08x}", crc32fast::hash(desk.read("s.csv").as_bytes()));
            assert_eq!((result["digest"].as_str().unwrap(), &*written), (digest, samples), "{run}, {engine}");
        }
    }
}

/// Each line of `fixtures/second/runs.tsv` has a digest and a CRC-32 as above, a checkpoint of a like run or a dash, the
/// digest that `resume --sweeps 30` gave from that checkpoint, and the arguments. All come from the second release.
#[test]
fn the_second_release_s_samples_and_checkpoints_hold() {
    let (desk, folder) = (Desk::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/second"));
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), desk.path("").join(entry.file_name())).unwrap();
    }
    for line in desk.read("runs.tsv").lines() {
        let [digest, samples, checkpoint, resumed, run] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        for threads in [1, 3] {
            let run = run.replace("--until-converged", "--until-converged --first-pass");
            let result = desk.json(&format!("{run} --samples s.csv --threads {threads}"));
            let written = format!("{:08x}", crc32fast::hash(desk.read("s.csv").as_bytes()));
            assert_eq!((result["digest"].as_str().unwrap(), &*written), (digest, samples), "{run}");
        }
        if checkpoint != "-" {
            assert_eq!(desk.json(&format!("resume {checkpoint} --sweeps 30"))["digest"], resumed, "{run}");
        }
    }
}

#[test]
fn a_checkpoint_of_the_second_release_keeps_its_rule_for_stopping() {
    let desk = Desk::new();
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/second/run7.ckpt"), desk.path("c"))
        .unwrap();
    let resumed = desk.json("resume c --until-converged");
    assert_eq!(
        (resumed["digest"].as_str(), resumed["sweeps"].as_u64()),
        (Some("095a3fb81976589c"), Some(1000))
    );
}

/// The checkpoint is made from one without a field, as the second release would have written it with one.
#[test]
fn a_field_that_the_second_release_left_out_of_terms_stays_out() {
    let desk = Desk::new().with("spins.coo", "# vartype=SPIN\n0 1 1\n1 2 -1\n");
    desk.json("spins.coo --seed 1 --sweeps 5 --checkpoint c");
    let mut checkpoint = foresample::io::Checkpoint::read(desk.path("c")).unwrap();
    let expected = desk.json("resume c --sweeps 30")["digest"].clone();
    let mut header: serde_json::Value = serde_json::from_slice(checkpoint.get("job").unwrap()).unwrap();
    header["job"]["field"] = 2.0.into();
    header["job"].as_object_mut().unwrap().remove("first_pass").unwrap();
    checkpoint.put("job", serde_json::to_vec(&header).unwrap()).write().unwrap();
    assert_eq!(desk.json("resume c --sweeps 30")["digest"], expected);
}
