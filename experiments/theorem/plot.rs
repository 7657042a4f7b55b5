//! Draws the time of Phase II against one setting.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

const COLOURS: [RGBColor; 3] =
    [RGBColor(0x00, 0x72, 0xb2), RGBColor(0xd5, 0x5e, 0x00), RGBColor(0x00, 0x9e, 0x73)];

/// The horizontal axis, which is logarithmic.
#[derive(Clone, Copy)]
pub struct Axis {
    pub name: &'static str,
    /// Whether the vertical axis is linear, so that a logarithm is a straight line. Otherwise a power is.
    pub is_linear_in_log: bool,
}

pub struct Line {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// Each pair of lines shares a colour, and its first is the thicker.
pub fn plot(path: &Path, axis: Axis, pairs: &[[Line; 2]]) -> Result<()> {
    let height = |time: f64| if axis.is_linear_in_log { time } else { time.max(1.0).log10() };
    let place = |&(x, y): &(f64, f64)| (x.log2(), height(y));
    let all = || pairs.iter().flatten().flat_map(|line| &line.points).map(place);
    let (left, right, top) = all().fold((f64::MAX, f64::MIN, 0.0f64), |(left, right, top), (x, y)| {
        (left.min(x), right.max(x), top.max(y))
    });

    let area = SVGBackend::new(path, (760, 400)).into_drawing_area();
    area.fill(&WHITE)?;
    let (figure, legend) = area.split_horizontally(560);
    let mut builder = ChartBuilder::on(&figure);
    let mut chart = builder
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(64)
        .build_cartesian_2d(left - 0.2..right + 0.2, 0.0..1.08 * top)?;
    let across = |x: &f64| if *x >= 0.0 { format!("{:.0}", x.exp2()) } else { format!("{:.3}", x.exp2()) };
    let up = |y: &f64| format!("{:.0}", if axis.is_linear_in_log { *y } else { 10f64.powf(*y) });
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).x_labels(9).y_labels(6).x_label_formatter(&across).y_label_formatter(&up);
    mesh.label_style(("sans-serif", 16)).x_desc(axis.name).y_desc("time of Phase II (simulated)").draw()?;

    let styled = pairs
        .iter()
        .zip(COLOURS)
        .flat_map(|(pair, colour)| pair.iter().zip([3, 1].map(|width| colour.stroke_width(width))));
    for ((line, style), y) in styled.zip((40..).step_by(26)) {
        chart.draw_series([PathElement::new(Vec::from_iter(line.points.iter().map(place)), style)])?;
        chart.draw_series(line.points.iter().map(|point| Circle::new(place(point), 3, style.filled())))?;
        legend.draw(&PathElement::new([(0, y + 6), (24, y + 6)], style))?;
        legend.draw(&Text::new(line.name.clone(), (32, y), ("sans-serif", 17)))?;
    }
    Ok(area.present()?)
}
