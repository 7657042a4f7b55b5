//! Bad input gets a clear message and the right exit status, and costs no file.

use crate::Desk;

#[test]
fn bad_input_exits_with_1_and_names_the_cause() {
    let desk = Desk::new()
        .with("nan.txt", "a b 1\nb c NaN\n")
        .with("short.col", "p edge 3 3\ne 1 2\n")
        .with("start.txt", "1\n0\n1\n");
    for (line, cause) in [
        ("nan.txt", "nan.txt:2"),
        ("short.col", "short.col"),
        ("missing.txt", "missing.txt"),
        ("regular:5,3", "must be even"),
        ("regular:5", "regular:N,DEGREE"),
        ("torus:0x4", "at least 1"),
        ("torus:1000000x1000000", "limit"),
        ("tors:4x4", "the generators are"),
        ("torus:4x4 --beta nan", "NaN"),
        ("complete:5 --model coloring --colors 4", "too few colours"),
        ("torus:4x4 --model potts --rule flip", "two values"),
        ("grid:3 --init start.txt", "start.txt:2: variable 1 must be -1 or 1"),
        ("grid:4 --init start.txt", "has 3 values"),
        ("grid:3 --samples s.txt", ".csv or .npy"),
        ("grid:3 --sweeps 99999999999 --marginals no/m.csv", "no/m.csv"),
        ("complete:4 --model coloring --colors 3 --init zeros --marginals m.csv", "none met"),
    ] {
        let message = desk.fails(line, 1);
        assert!(message.contains(cause), "{line}: {message}");
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    for line in [
        "grid:3 --rule wolff",
        "grid:3 --threads 0",
        "grid:3 --time 1 --sweeps 2",
        "grid:3 --time -1",
        "info",
    ] {
        assert!(Desk::new().fails(line, 2).starts_with("error:"));
    }
}

#[test]
fn a_mistyped_or_misplaced_command_is_explained() {
    for (line, cause) in [
        (
            "aneal grid:3",
            "unexpected argument 'grid:3': give one model, after a command if you need one (sample, anneal",
        ),
        ("--seed 1 anneal grid:3", "'anneal' must come first"),
        ("grid:3 info", "'info' must come first"),
        ("grid:3 --thin 0", "a whole number, 1 or more"),
    ] {
        let message = Desk::new().fails(line, 2);
        assert!(message.contains(cause), "{line}: {message}");
    }
}

#[test]
fn a_refused_run_leaves_files_as_they_were() {
    let desk = Desk::new().with("g.csv", "a,b\nb,c\nc,a\n").with("s.csv", "old").with("m.csv", "old");
    desk.fails("g.csv --model coloring --colors 2 --samples s.csv --marginals m.csv", 1);
    desk.fails("g.csv --samples ./g.csv", 1);
    desk.fails("g.csv --time 1e300 --samples s.csv", 1);
    assert!(desk.fails("g.csv --init s.csv --samples s.csv", 1).contains("another input"));
    std::fs::hard_link(desk.path("g.csv"), desk.path("link.csv")).unwrap();
    if cfg!(unix) {
        desk.fails("g.csv --samples link.csv", 1);
    }
    desk.fails("g.csv --samples s.csv --marginals s.csv", 1);
    assert_eq!(
        [desk.read("s.csv"), desk.read("m.csv"), desk.read("g.csv")],
        ["old", "old", "a,b\nb,c\nc,a\n"]
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_cannot_grow_keeps_its_whole_draws() {
    let desk = Desk::new();
    for (file, blocks) in [("s.csv", 12_000), ("s.npy", 12_000), ("few.npy", 100)] {
        let line = format!(
            "trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" torus:32x32 --chains 2 --sweeps 99999999 --burn-in 0 --samples {file}"
        );
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &line, env!("CARGO_BIN_EXE_foresample")])
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains(file));
    }
    assert!(
        desk.read("s.csv").lines().count() > 1
            && desk.read("s.csv").lines().all(|row| row.split(',').count() == 1026)
    );
    for (shape, values) in ["s.npy", "few.npy"].map(|file| desk.npy(file)) {
        assert!(shape[1] > 0 && values.iter().all(|value| value.abs() == 1));
    }
}

#[test]
fn a_start_is_read_whole_or_refused() {
    let desk = Desk::new()
        .with("half.txt", "2 1\n3 0\n")
        .with("titled.csv", "A start\nvertex,colour\n3,0\n2,1\n1,2\n0,3\n");
    let run = "grid:4 --model potts --colors 4 --time 0";
    assert!(desk.fails(&format!("{run} --init half.txt"), 1).contains("variable 0 is given no value"));
    desk.json(&format!("{run} --init titled.csv --chains 3 --samples three.csv"));
    assert!(desk.read("three.csv").ends_with("2,0,3,2,1,0\n"));
    assert_eq!(desk.json(&format!("{run} --init three.csv"))["chains"], 3);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn mpi_in_a_build_without_it_says_how_to_get_it() {
    assert!(Desk::new().fails("torus:8x8 --mpi", 1).contains("--features mpi"));
}
