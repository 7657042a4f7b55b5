//! Diagnostics, scans, pictures and reports.

use serde_json::Value;

use crate::{Desk, browser};

/// The figures are ArviZ 0.23.4's `mcse`, `ess` and `rhat` of the same runs' samples files.
#[test]
fn diagnostics_equal_those_of_arviz() {
    for (options, name, expected) in [
        (
            "--beta 0.3 --chains 4 --sweeps 1001",
            "energy",
            [0.48475821384773893, 543.223828318753, 1.010876852689226],
        ),
        (
            "--beta 0.5 --chains 3 --sweeps 400",
            "magnetization",
            [0.48923301075031883, 4.366468689599874, 1.9017310169511215],
        ),
        (
            "--beta 0.4 --chains 2 --sweeps 5000",
            "abs_magnetization",
            [0.013406183326434774, 421.8663127863719, 1.0018874649187182],
        ),
        (
            "--beta 0.05 --chains 5 --sweeps 60 --rule flip --schedule sweep",
            "magnetization",
            [0.006535772288094858, 743.1363764158988, 1.0466897174000176],
        ),
        (
            "--beta 0.2 --chains 6 --sweeps 9",
            "energy",
            [1.0859762971949, 80.69957939402819, 1.2728426638774606],
        ),
    ] {
        let estimate = &Desk::new().json(&format!("torus:6x6 --seed 1 {options}"))["observables"][name];
        for (key, expected) in ["mcse", "ess", "rhat"].into_iter().zip(expected) {
            assert!((estimate[key].as_f64().unwrap() / expected - 1.0).abs() < 1e-9, "{options}: {estimate}");
        }
    }
}

#[test]
fn binder_curves_cross_at_the_critical_point() {
    let binder = |side: usize| {
        let scan = Desk::new().json(&format!(
            "scan torus:{side}x{side} --betas 0.4363,0.4451 --sweeps 30000 --seed 1 --rule flip"
        ));
        let of = |point: &Value| ["mean", "mcse"].map(|key| point["binder"][key].as_f64().unwrap());
        scan["points"].as_array().unwrap().iter().map(of).collect::<Vec<_>>()
    };
    let (small, large) = (binder(16), binder(32));
    // The two betas are 1% below and above 0.4407.
    let lead = |at: usize| (large[at][0] - small[at][0]) / large[at][1].hypot(small[at][1]);
    assert!(lead(0) < -3.0 && lead(1) > 3.0, "{small:?} against {large:?}");
}

#[test]
fn a_picture_shows_the_last_state() {
    let desk = Desk::new();
    desk.json("torus:200x300 --beta 0.4 --seed 1 --sweeps 1 --picture p.png --samples s.npy");
    let mut decoder = png::Decoder::new(std::io::Cursor::new(std::fs::read(desk.path("p.png")).unwrap()));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    assert_eq!((frame.width, frame.height), (300, 200));
    assert!(pixels.chunks(3).map(|pixel| if pixel[0] > 127 { 1 } else { -1 }).eq(desk.npy("s.npy").1));
    assert!(desk.fails("regular:20,3 --sweeps 99999999999 --picture p.png", 1).contains("needs a lattice"));
}

#[test]
fn a_report_opens_in_a_browser_and_its_command_repeats_the_run() {
    let desk = Desk::new().with("g.csv", "a,b\n<script>document.title='x'</script>,b&c\nb&c,d\n");
    for (line, sections) in [
        (
            "g.csv --marginals m.csv --temper --sweeps 20000 --seed 1",
            &["checks of convergence passed", "energy", "&lt;script&gt;", "The ladder"][..],
        ),
        ("torus:8x8 --beta 2 --chains 8 --seed 1", &["Not converged", "disagree", "data:image/png"]),
        ("anneal torus:8x8", &["best energy", "Cooling"]),
        ("scan torus:4x4 --beta-range 0.1,0.4 --points 3 --sweeps 500 --seed 1", &["every beta", "binder"]),
    ] {
        let first = desk.json(&format!("{line} --report r.html"));
        let html = desk.read("r.html");
        let command =
            html.rsplit_once("foresample ").unwrap().1.split('<').next().unwrap().replace(" --json", "");
        assert_eq!(desk.json(&command)["digest"], first["digest"], "{command}");
        let page = browser::render(&desk.path("r.html")).unwrap_or(html);
        assert!(sections.iter().all(|section| page.contains(section)) && page.contains("<svg"), "{line}");
        assert!(
            ["<script", "src=\"http", "href=\"http", "url(http"]
                .iter()
                .all(|outside| !page.contains(outside)),
            "{line}"
        );
    }
}
