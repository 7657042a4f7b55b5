//! A lattice's state as a PNG image.
//!
//! The lattice is recognised from its edges, so that one read from a file can be drawn too.

use std::collections::BTreeMap;

use png::{BitDepth, ColorType, Encoder};

use super::Result;
use crate::model::{Model, Value};

/// A picture is scaled up until its longer side has this many pixels.
const LONG_SIDE: usize = 256;
/// A chain is drawn as a band of at least this height.
const BAND: usize = 32;
/// An axis has two edge lengths, and at least doubles the number of vertices.
const MOST_LENGTHS: usize = 64;

const DARK_AND_LIGHT: [u32; 2] = [0x1b2433, 0xf2efe6];
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const DISTINCT: [u32; 8] = [0x0072b2, 0xe69f00, 0x009e73, 0xf0e442, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x000000];

/// How the states of a model on a lattice are drawn: where each vertex lies, and the colour of each value.
#[derive(Clone, Debug)]
pub struct Canvas {
    pub(super) slice: Slice,
    /// The number of colours that values have. They repeat after 256 values.
    colours: usize,
}

/// The first two-dimensional slice of a lattice: its first `width * height` vertices, row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slice {
    pub width: usize,
    pub height: usize,
}

impl Slice {
    /// The slice of a torus or open grid whose last axis changes fastest, or `None` for any other graph.
    ///
    /// Each edge is `(u, v)` with `u < v`, in any order.
    fn of_lattice(vertices: usize, edges: impl Iterator<Item = (usize, usize)>) -> Option<Self> {
        // For each length `v - u`, one bit a vertex: whether such an edge starts there.
        let mut starts = BTreeMap::<usize, Vec<u64>>::new();
        for (u, v) in edges {
            if u >= v || v >= vertices || starts.len() > MOST_LENGTHS {
                return None;
            }
            starts.entry(v - u).or_insert_with(|| vec![0; vertices.div_ceil(64)])[u / 64] |= 1 << (u % 64);
        }
        let has = |bits: &[u64], u: usize| bits[u / 64] >> (u % 64) & 1 == 1;
        let (mut sides, mut stride) = (Vec::new(), 1);
        while stride < vertices {
            let steps = starts.remove(&stride)?;
            let side = 1 + (0..vertices).step_by(stride).take_while(|&u| has(&steps, u)).count();
            if side < 2 || !vertices.is_multiple_of(stride * side) {
                return None;
            }
            let wraps = starts.remove(&((side - 1) * stride));
            let fits = |u| {
                let place = u / stride % side;
                has(&steps, u) == (place + 1 < side)
                    && wraps.as_ref().is_none_or(|wraps| has(wraps, u) == (place == 0))
            };
            if !(0..vertices).all(fits) {
                return None;
            }
            sides.push(side);
            stride *= side;
        }
        let slice = Self { width: *sides.first()?, height: sides.get(1).copied().unwrap_or(1) };
        starts.is_empty().then_some(slice)
    }

    /// The pixels that a cell takes, across and down.
    pub fn scale(&self) -> (usize, usize) {
        let across = LONG_SIDE.div_ceil(self.width.max(self.height));
        (across, if self.height == 1 { across.max(BAND) } else { across })
    }
}

impl Canvas {
    /// The canvas of a model, or `None` if it is not on a lattice.
    pub fn of(model: &Model) -> Option<Self> {
        let n = model.variables();
        let slice = Slice::of_lattice(n, model.graph().edges().map(|(u, v, _)| (u, v)))?;
        let values = (0..n).map(|variable| model.domain(variable)).max().unwrap_or(1);
        Some(Self { slice, colours: values.clamp(2, 256) })
    }

    /// The red, green and blue of each colour.
    pub(super) fn palette(&self) -> Vec<u8> {
        (0..self.colours).flat_map(|value| colour(value, self.colours)).collect()
    }

    /// The place in the palette of the colour that `state` has in column `x` and row `y` of the slice.
    pub(super) fn index(&self, state: &[Value], x: usize, y: usize) -> u8 {
        (usize::from(state[y * self.slice.width + x]) % self.colours) as u8
    }

    /// Draws a state of the model.
    pub fn png(&self, state: &[Value]) -> Result<Vec<u8>> {
        let cells = self.slice.width * self.slice.height;
        if state.len() < cells {
            return Err(format!("a state of {} vertices cannot fill {cells} cells", state.len()).into());
        }
        let ((across, down), palette) = (self.slice.scale(), self.palette());
        let (width, height) = (self.slice.width * across, self.slice.height * down);
        let (depth, bits) = if palette.len() == 2 * 3 { (BitDepth::One, 1) } else { (BitDepth::Eight, 8) };

        let mut pixels = Vec::new();
        for y in 0..self.slice.height {
            let mut line = vec![0; (width * bits).div_ceil(8)];
            for x in 0..width {
                line[x * bits / 8] |= self.index(state, x / across, y) << (8 - bits - x * bits % 8);
            }
            (0..down).for_each(|_| pixels.extend_from_slice(&line));
        }

        let mut file = Vec::new();
        let pixel_count = |side| u32::try_from(side).map_err(|_| "the lattice is too large for a PNG image");
        let mut encoder = Encoder::new(&mut file, pixel_count(width)?, pixel_count(height)?);
        encoder.set_color(ColorType::Indexed);
        encoder.set_depth(depth);
        encoder.set_palette(palette);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        writer.finish()?;
        Ok(file)
    }
}

fn colour(value: usize, colours: usize) -> [u8; 3] {
    let listed: &[u32] = if colours == 2 { &DARK_AND_LIGHT } else { &DISTINCT };
    if colours <= listed.len() {
        let [_, red, green, blue] = listed[value].to_be_bytes();
        return [red, green, blue];
    }
    // Steps of the golden angle keep hues apart however many there are.
    let (hue, lightness) = (value as f64 * 2.399_963, [85.0, 130.0, 175.0][value % 3]);
    [0.0, 2.094, 4.189].map(|phase| (lightness + 80.0 * (hue + phase).cos()) as u8)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::io::Cursor;

    use super::*;
    use crate::{Graph, Potts};

    fn canvas(graph: Graph, values: usize) -> Canvas {
        Canvas::of(&Potts::new(graph, values, 1.0).unwrap().into()).unwrap()
    }

    fn lattice(sides: &[usize], wraps: bool) -> BTreeSet<(usize, usize)> {
        let (mut edges, mut stride) = (BTreeSet::new(), 1);
        for &side in sides.iter().rev() {
            for u in 0..sides.iter().product() {
                if u / stride % side + 1 < side {
                    edges.insert((u, u + stride));
                } else if wraps {
                    edges.insert((u - (side - 1) * stride, u));
                }
            }
            stride *= side;
        }
        edges
    }

    fn decoded(file: Vec<u8>) -> Vec<Vec<[u8; 3]>> {
        let mut decoder = png::Decoder::new(Cursor::new(file));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let line = reader.next_frame(&mut bytes).unwrap().line_size;
        bytes.chunks(line).map(|row| row.as_chunks().0.to_vec()).collect()
    }

    #[test]
    fn every_small_lattice_is_recognised() {
        for (code, axes) in (0..256).flat_map(|code| (1..=4).map(move |axes| (code, axes))) {
            let sides: Vec<usize> = (0..axes).map(|axis| 2 + (code >> (2 * axis) & 3)).collect();
            let slice = Slice { width: sides[axes - 1], height: if axes > 1 { sides[axes - 2] } else { 1 } };
            for wraps in [false, true] {
                let found = Slice::of_lattice(sides.iter().product(), lattice(&sides, wraps).into_iter());
                assert_eq!(found, Some(slice), "{sides:?}");
            }
        }
    }

    #[test]
    fn one_edge_more_or_less_is_no_lattice() {
        for wraps in [false, true] {
            for edge in (0..12).flat_map(|v| (0..v).map(move |u| (u, v))) {
                let edges = &lattice(&[3, 4], wraps) ^ &BTreeSet::from([edge]);
                assert_eq!(Slice::of_lattice(12, edges.into_iter()), None, "{edge:?}");
            }
        }
    }

    #[test]
    fn a_graph_without_edges_is_no_lattice() {
        assert!((0..5).all(|vertices| Slice::of_lattice(vertices, std::iter::empty()).is_none()));
    }

    #[test]
    fn each_vertex_is_a_square_of_its_colour() {
        for (values, state) in [(2, [0, 1, 1, 1, 0, 0]), (5, [4, 0, 1, 2, 3, 0])] {
            let rows = decoded(canvas(Graph::grid(&[2, 3]).unwrap(), values).png(&state).unwrap());
            assert_eq!((rows[0].len(), rows.len()), (3 * 86, 2 * 86));
            for (x, y) in (0..3 * 86).flat_map(|x| (0..2 * 86).map(move |y| (x, y))) {
                assert_eq!(rows[y][x], colour(state[y / 86 * 3 + x / 86].into(), values));
            }
        }
    }

    #[test]
    fn no_two_values_share_a_colour() {
        for colours in [2, 3, 8, 9, 256] {
            let palette: BTreeSet<_> = (0..colours).map(|value| colour(value, colours)).collect();
            assert_eq!(palette.len(), colours);
        }
    }

    #[test]
    fn a_short_state_is_an_error() {
        assert!(canvas(Graph::grid(&[2, 3]).unwrap(), 2).png(&[0; 5]).is_err());
    }
}
