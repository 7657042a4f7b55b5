//! A lattice's state as a PNG image.
//!
//! A generated lattice knows its geometry. Any other is recognised from its edges, so that one read from a file can be drawn too.

use std::collections::BTreeMap;

use png::{BitDepth, ColorType, Encoder};

use super::Result;
use crate::graph::{Shape, Tiling};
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
/// The colour of a cell that has no vertex.
const GREY: [u8; 3] = [0x8c, 0x8c, 0x8c];
/// Stands for the vertex of such a cell.
const NO_VERTEX: u32 = u32::MAX;

/// How the states of a model on a lattice are drawn: where each vertex lies, and the colour of each value.
#[derive(Clone, Debug)]
pub struct Canvas {
    pub(super) slice: Slice,
    /// The vertex in each cell of the slice, row by row, if some cells may be empty. Otherwise they are the first vertices.
    vertices: Option<Vec<u32>>,
    /// The number of colours that values have. They repeat after 256 values, or after 255 beside the grey of empty cells.
    colours: usize,
    variables: usize,
}

/// The first two-dimensional slice of a lattice, in square cells.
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

    /// The slice of a generated lattice. Oblique axes are drawn at right angles.
    fn of_shape(shape: &Shape) -> Option<Self> {
        let (height, width) = match (shape.tiling, &shape.sides[..]) {
            (Tiling::Honeycomb, &[rows, columns]) => (rows, 2 * columns),
            (Tiling::Kagome, &[rows, columns]) => (2 * rows, 2 * columns),
            (_, sides) => {
                let mut axes = sides.iter().copied().rev().filter(|&side| side > 1);
                let width = axes.next()?;
                (axes.next().unwrap_or(1), width)
            }
        };
        Some(Self { width, height })
    }

    /// The site in a cell of a generated lattice's slice. A kagome triangle takes three cells of a square of four, and the
    /// fourth is the middle of a hexagon.
    fn site(&self, shape: &Shape, cell: usize) -> Option<usize> {
        if shape.tiling != Tiling::Kagome {
            return Some(cell);
        }
        let (x, y) = (cell % self.width, cell / self.width);
        let corner = 2 * (x % 2) + y % 2;
        (corner < 3).then(|| 3 * (y / 2 * (self.width / 2) + x / 2) + corner)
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
        let (n, graph) = (model.variables(), model.graph());
        let dilution = graph.dilution();
        let shape = dilution.map_or(graph.shape(), |dilution| dilution.shape.as_deref());
        let slice = match shape {
            Some(shape) => Slice::of_shape(shape),
            None => Slice::of_lattice(n, graph.edges().map(|(u, v, _)| (u, v))),
        }?;
        let vertex_at = |site: usize| match dilution {
            Some(dilution) => dilution.sites.binary_search(&(site as u32)).ok(),
            None => Some(site),
        };
        let vertices =
            shape.filter(|shape| dilution.is_some() || shape.tiling == Tiling::Kagome).map(|shape| {
                let vertices =
                    (0..slice.width * slice.height).map(|cell| vertex_at(slice.site(shape, cell)?));
                Vec::from_iter(vertices.map(|vertex| vertex.map_or(NO_VERTEX, |vertex| vertex as u32)))
            });
        let values = (0..n).map(|variable| model.domain(variable)).max().unwrap_or(1);
        let colours = values.clamp(2, 256 - usize::from(vertices.is_some()));
        Some(Self { slice, vertices, colours, variables: n })
    }

    /// The red, green and blue of each colour.
    pub(super) fn palette(&self) -> Vec<u8> {
        let of_values = (0..self.colours).map(|value| colour(value, self.colours));
        of_values.chain(self.vertices.is_some().then_some(GREY)).flatten().collect()
    }

    /// The place in the palette of the colour that `state` has in column `x` and row `y` of the slice.
    pub(super) fn index(&self, state: &[Value], x: usize, y: usize) -> u8 {
        let cell = y * self.slice.width + x;
        match self.vertices.as_ref().map_or(cell as u32, |vertices| vertices[cell]) {
            NO_VERTEX => self.colours as u8,
            vertex => (usize::from(state[vertex as usize]) % self.colours) as u8,
        }
    }

    /// Draws a state of the model.
    pub fn png(&self, state: &[Value]) -> Result<Vec<u8>> {
        if state.len() < self.variables {
            return Err(format!("the state has {} of {} vertices", state.len(), self.variables).into());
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
    fn a_generated_lattice_has_the_slice_that_its_edges_show() {
        for sides in [&[1][..], &[7], &[2, 2], &[4, 1], &[3, 1, 5], &[4, 3, 2]] {
            for graph in [Graph::torus(sides).unwrap(), Graph::grid(sides).unwrap()] {
                let by_edges = Slice::of_lattice(graph.vertex_count(), graph.edges().map(|(u, v, _)| (u, v)));
                assert_eq!(Slice::of_shape(graph.shape().unwrap()), by_edges, "{sides:?}");
            }
        }
    }

    #[test]
    fn vacant_sites_are_grey_and_the_others_stay_in_place() {
        let graph = Graph::torus(&[4, 8]).unwrap().diluted(0.6, 1).unwrap();
        let sites = graph.dilution().unwrap().sites.clone();
        let state = Vec::from_iter(sites.iter().map(|site| (site % 2) as Value));
        let rows = decoded(canvas(graph, 2).png(&state).unwrap());
        for site in 0..32 {
            let expected = if sites.contains(&(site as u32)) { colour(site % 2, 2) } else { GREY };
            assert_eq!(rows[site / 8 * 32][site % 8 * 32], expected);
        }
    }

    #[test]
    fn a_kagome_lattice_is_drawn_around_its_hexagons() {
        let (canvas, state) = (canvas(Graph::kagome(2, 2).unwrap(), 12), Vec::from_iter(0..12));
        let rows = [0, 1, 2, 3].map(|y| [0, 1, 2, 3].map(|x| canvas.index(&state, x, y)));
        assert_eq!(rows, [[0, 2, 3, 5], [1, 12, 4, 12], [6, 8, 9, 11], [7, 12, 10, 12]]);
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
