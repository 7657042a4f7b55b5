//! Chain version 1, pinned by what the first release (commit edad94a) printed.
//!
//! Each line of `fixtures/released.tsv` has the digest of the last states, the CRC-32 of the file that the run
//! writes, and its arguments. To add one, run that commit's binary, which has no `--no-polish`. Never change one.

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
