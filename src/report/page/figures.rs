//! The figures: a trace with its histogram and autocorrelation, and a curve with error bars.

use crate::report::Result;
use plotters::style::{Color, RGBColor};

use super::axis::Axis;
use super::html::{clipped, element, escaped, left_out, note};
use super::plot::{self, COLOURS, GREY};
use super::{Curve, Trace};

/// A line is thinned to about one point a pixel.
const LINE_POINTS: usize = 320;
/// More dots than this would run together.
const MOST_DOTS: usize = 64;
const MOST_BINS: f64 = 36.0;

pub fn trace(trace: &Trace) -> Result<String> {
    let mut html = element("h3", &trace.name) + &note(&trace.caption);
    let all = || trace.chains.iter().flatten().copied();
    let finite = all().filter(|value| value.is_finite()).count();
    if finite == 0 {
        return Ok(html + &note("There are no finite values to draw."));
    }
    let mut figures = figure("Trace, one colour a chain", &history(trace)?, "")
        + &figure("Histogram, chains stacked", &histogram(trace)?, "");
    if trace.autocorrelation.iter().filter(|value| value.is_finite()).count() > 1 {
        figures += &figure("Autocorrelation", &autocorrelation(trace)?, "");
    }
    html += &format!("<div class=\"figures\">{figures}</div>\n");
    let chains = trace.chains.len();
    if chains > COLOURS.len() {
        let drawn = COLOURS.len();
        html +=
            &note(&format!("{drawn} of {chains} chains are traced. The histogram adds the rest in grey."));
    }
    if finite < all().count() {
        html += &note(&format!("Values left out because they are not finite: {}.", all().count() - finite));
    }
    Ok(html)
}

pub fn curve(curve: &Curve) -> Result<String> {
    let series = || curve.series.iter().zip(COLOURS);
    let points = || series().flat_map(|(series, _)| &series.points);
    let xs = points().map(|point| point.0);
    let x = if curve.is_log_x { Axis::log(xs) } else { Axis::linear(xs) }.padded();
    let placed = points().filter(|point| x.place(point.0).is_some());
    let ys = placed.clone().flat_map(|&(_, y, error)| [y, y - error, y + error]);
    let y = if curve.is_log_y { Axis::log(ys) } else { Axis::linear(ys) }.padded();
    let svg = plot::draw((x, &curve.x_label), (y, &curve.y_label), |plot| {
        for (series, colour) in series() {
            let line = thinned(&series.points, LINE_POINTS).map(|(_, (x, y, _))| (x, y));
            plot.line(line, colour.mix(0.9), 3)?;
            let is_short = series.points.len() <= MOST_DOTS;
            for (_, point) in thinned(&series.points, MOST_DOTS) {
                if is_short || point.2 > 0.0 {
                    plot.point(point, colour)?;
                }
            }
        }
        Ok(())
    })?;
    let named = series().filter(|(series, _)| !series.name.is_empty());
    let keys: String = named.map(|(series, colour)| key(&series.name, colour)).collect();
    let below = format!("<p class=\"legend\">{keys}</p>")
        + &left_out(series().count(), curve.series.len(), "series")
        + &left_out(placed.filter(|point| point.1.is_finite()).count(), points().count(), "points");
    Ok(figure(&curve.title, &svg, &below))
}

fn history(trace: &Trace) -> Result<String> {
    let chains = || trace.chains.iter().zip(COLOURS);
    let draws = |points: usize| points as f64 * trace.draws_per_point.max(1) as f64;
    let longest = chains().map(|(chain, _)| chain.len()).max().unwrap_or(0);
    let x = Axis::linear([0.0, draws(longest)]);
    let y = Axis::linear(chains().flat_map(|(chain, _)| chain).copied()).padded();
    plot::draw((x, "draw"), (y, &trace.name), |plot| {
        chains().try_for_each(|(chain, colour)| {
            let points = thinned(chain, LINE_POINTS).map(|(index, value)| (draws(index + 1), value));
            plot.line(points, colour.mix(0.85), 2)
        })
    })
}

/// Stacks the chains in their colours, so that chains in different modes stand apart.
fn histogram(trace: &Trace) -> Result<String> {
    let range = Axis::linear(trace.chains.iter().flatten().copied());
    let mut places: Vec<f64> =
        trace.chains.iter().flatten().filter_map(|&value| range.place(value)).collect();
    let (start, width) = bins(&mut places);
    let bin_of = |place: f64| ((place - start) / width) as usize;
    let mut shares = vec![[0.0; COLOURS.len() + 1]; places.last().map_or(0, |&last| bin_of(last)) + 1];
    for (index, chain) in trace.chains.iter().enumerate() {
        for place in chain.iter().filter_map(|&value| range.place(value)) {
            shares[bin_of(place)][index.min(COLOURS.len())] += 1.0 / places.len() as f64;
        }
    }
    let edge = |bin: usize| range.at(start + bin as f64 * width);
    let x = Axis::linear([range.at(0.0), range.at(1.0), edge(0), edge(shares.len())]).padded();
    let y = Axis::linear(shares.iter().map(|bin| 1.04 * bin.iter().sum::<f64>()).chain([0.0]));
    plot::draw((x, &trace.name), (y, "share"), |plot| {
        for (bin, shares) in shares.iter().enumerate() {
            let mut base = 0.0;
            for (share, colour) in shares.iter().zip(COLOURS.into_iter().chain([GREY])) {
                plot.bar((edge(bin), base), (edge(bin + 1), base + share), colour)?;
                base += share;
            }
        }
        Ok(())
    })
}

/// Sorts places in the unit interval, and gives the start of the first bin and the width of each.
///
/// Energies and magnetisations come in steps. Bins that held unequal numbers of steps would show a false comb.
fn bins(places: &mut [f64]) -> (f64, f64) {
    places.sort_unstable_by(f64::total_cmp);
    let gaps = places.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1e-9);
    let step = gaps.reduce(f64::min).unwrap_or(1.0).min(1.0);
    let first = places.first().copied().unwrap_or(0.0);
    if step > 0.2 {
        return (first - 0.5 / MOST_BINS, 1.0 / MOST_BINS);
    }
    (first - step / 2.0, step * (1.0 / MOST_BINS / step).ceil())
}

fn autocorrelation(trace: &Trace) -> Result<String> {
    let lag = |points: usize| points as f64 * trace.draws_per_point.max(1) as f64;
    let last = lag(trace.autocorrelation.len() - 1);
    let y = Axis::linear(trace.autocorrelation.iter().copied().chain([0.0, 1.0])).padded();
    plot::draw((Axis::linear([0.0, last]), "lag in draws"), (y, "correlation"), |plot| {
        plot.line([(0.0, 0.0), (last, 0.0)].into_iter(), GREY.mix(0.8), 2)?;
        let points = thinned(&trace.autocorrelation, LINE_POINTS).map(|(index, value)| (lag(index), value));
        plot.line(points, COLOURS[0].mix(1.0), 4)
    })
}

/// At most `most` evenly spaced items with their indices, the first and the last among them.
fn thinned<T: Copy>(items: &[T], most: usize) -> impl Iterator<Item = (usize, T)> {
    let kept = items.len().min(most);
    (0..kept).map(move |k| k * (items.len() - 1) / (kept - 1).max(1)).map(|index| (index, items[index]))
}

fn figure(title: &str, svg: &str, below: &str) -> String {
    format!("<figure>{}{svg}{below}</figure>\n", element("figcaption", title))
}

fn key(name: &str, RGBColor(red, green, blue): RGBColor) -> String {
    let name = escaped(&clipped(name, 80));
    format!("<span><i style=\"background:#{red:02x}{green:02x}{blue:02x}\"></i>{name}</span>")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_both_ends() {
        let items: Vec<usize> = (0..1000).collect();
        assert!(thinned(&items, 4).map(|(_, item)| item).eq([0, 333, 666, 999]));
        assert!(thinned(&items[..1], 4).eq([(0, 0)]));
    }

    #[test]
    fn bins_hold_equal_numbers_of_steps() {
        let mut places: Vec<f64> = (0..=98).map(|step| f64::from(step) / 98.0).collect();
        let (start, width) = bins(&mut places);
        assert!(
            places.iter().enumerate().all(|(step, place)| ((place - start) / width) as usize == step / 3)
        );
    }
}
