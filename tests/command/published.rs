//! The published graphs can be sampled.

use crate::{Desk, data, json};

fn run(file: &std::path::Path, options: &str) -> serde_json::Value {
    json(Desk::new().command(&format!("--seed 1 --sweeps 10 --json {options}")).arg(file).output().unwrap())
}

#[test]
fn every_published_graph_samples_alike_on_one_thread_and_on_eight() {
    for folder in ["graphs", "dimacs", "gset"].into_iter().filter_map(data::path) {
        for file in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            for model in ["--beta 0.1", "--model coloring"] {
                let [plain, sharded] = ["reference", "advance --threads 8"]
                    .map(|engine| run(&file, &format!("{model} --engine {engine}")));
                assert_eq!(
                    (&plain["digest"], &plain["observables"]),
                    (&sharded["digest"], &sharded["observables"]),
                    "{file:?}"
                );
            }
        }
    }
}

#[test]
fn the_dimacs_graphs_are_coloured_with_their_chromatic_number() {
    let graphs = [
        ("myciel3", 4),
        ("myciel5", 6),
        ("queen5_5", 5),
        ("queen8_8", 9),
        ("DSJC125.1", 5),
        ("le450_5a", 5),
        ("homer", 13),
    ];
    for (name, colors) in graphs {
        let Some(file) = data::path(&format!("dimacs/{name}.col")) else { return };
        let warnings = run(&file, &format!("--model coloring --colors {colors}"))["warnings"].to_string();
        assert!(
            warnings.contains("may not reach") && !warnings.contains("hard constraints"),
            "{name}: {warnings}"
        );
    }
}
