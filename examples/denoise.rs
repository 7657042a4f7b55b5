//! Cleans up a noisy picture with a Potts prior. Run it with `cargo run --release --example denoise`.
//!
//! Each pixel is a variable whose value is its true shade. Two kinds of factor say what we believe: a pixel
//! probably has the shade that was seen, and probably that of its neighbours. We sample pictures from the product,
//! and give each pixel the shade that it had most often.

use foresample::{FactorGraph, Graph, Marginals, Result, Rule, Sampler, Schedule};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const ROWS: usize = 20;
const COLUMNS: usize = 60;
const SHADES: [char; 3] = [' ', '+', '#'];
/// The chance that a pixel is seen in one of the wrong shades.
const NOISE: f64 = 0.3;
/// How many times likelier two neighbours are to have a given pair of equal shades than of different ones.
const SMOOTHNESS: f64 = 3.0;

fn main() -> Result<()> {
    let truth: Vec<usize> = (0..ROWS * COLUMNS).map(target).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let smudge =
        |&shade: &usize| if rng.random_bool(NOISE) { (shade + rng.random_range(1..3)) % 3 } else { shade };
    let seen: Vec<usize> = truth.iter().map(smudge).collect();

    // 1. A variable for each pixel, and a factor for what was seen there.
    let mut posterior = FactorGraph::new(&[SHADES.len(); ROWS * COLUMNS])?;
    for (pixel, &shade) in seen.iter().enumerate() {
        let mut likelihood = [NOISE / 2.0; 3];
        likelihood[shade] = 1.0 - NOISE;
        posterior.add_factor(&[pixel], &likelihood)?;
    }

    // 2. The prior: one table for each pair of neighbours, with the large entries on its diagonal.
    let potts: Vec<f64> = (0..9).map(|entry| if entry / 3 == entry % 3 { SMOOTHNESS } else { 1.0 }).collect();
    for (pixel, neighbor, _) in Graph::grid(&[ROWS, COLUMNS])?.edges() {
        posterior.add_factor(&[pixel, neighbor], &potts)?;
    }

    // 3. Let the chains forget their random starts, and then count the shades.
    let model = posterior.build(1.0)?;
    let mut sampler =
        Sampler::builder(&model).rule(Rule::Gibbs).schedule(Schedule::Sweep).chains(4).seed(1).build()?;
    let mut marginals = Marginals::new(&model, sampler.chains())?;
    sampler.run(100)?;
    sampler.sample(200, |draw| marginals.add(draw))?;

    // 4. The likeliest shade of each pixel gets the fewest pixels wrong, on average.
    let likeliest = |pixel| {
        let shares = marginals.of(pixel);
        (0..SHADES.len()).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0)
    };
    let cleaned: Vec<usize> = (0..ROWS * COLUMNS).map(likeliest).collect();
    let (before, after) = (show("seen", &seen, &truth), show("cleaned", &cleaned, &truth));
    assert!(4 * after < before, "most of the noise should be gone");
    Ok(())
}

/// The true picture: a disc in a ring.
fn target(pixel: usize) -> usize {
    let (y, x) =
        ((pixel / COLUMNS) as f64 / ROWS as f64 - 0.48, (pixel % COLUMNS) as f64 / COLUMNS as f64 - 0.49);
    usize::from(x.hypot(y) < 0.42) + usize::from(x.hypot(y) < 0.2)
}

/// Prints a picture, and returns the number of its wrong pixels.
fn show(name: &str, picture: &[usize], truth: &[usize]) -> usize {
    let wrong = picture.iter().zip(truth).filter(|(shade, true_shade)| shade != true_shade).count();
    println!("{name}: {wrong} of {} pixels are wrong", picture.len());
    picture
        .chunks(COLUMNS)
        .for_each(|row| println!("|{}|", String::from_iter(row.iter().map(|&shade| SHADES[shade]))));
    wrong
}

#[test]
fn the_picture_is_cleaned() {
    assert!(main().is_ok());
}
