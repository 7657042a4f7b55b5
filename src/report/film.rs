//! A lattice's states as an animated GIF, in the colours and at the scale of its picture.

use std::io::{self, Write};

use gif::{Encoder, Repeat};

use super::picture::{Canvas, Slice};
use crate::model::Value;

/// A film shows at most this many cells along a side. Of a larger lattice it shows every second, third or later one.
const MOST_CELLS: usize = 512;
/// How long a frame is shown, in hundredths of a second.
const DELAY: u16 = 10;
/// How long the last frame is shown before the film starts again.
const LAST_DELAY: u16 = 150;

/// The cells that are shown, and the step on the lattice from one to the next.
fn shown(canvas: &Canvas) -> (Slice, usize) {
    let Slice { width, height } = canvas.slice;
    let step = width.max(height).div_ceil(MOST_CELLS);
    (Slice { width: width.div_ceil(step), height: height.div_ceil(step) }, step)
}

/// What a film keeps of a `state` of the canvas's model: the place in the palette of each cell that it shows, row by row.
pub fn frame(canvas: &Canvas, state: &[Value]) -> Vec<u8> {
    let (Slice { width, height }, step) = shown(canvas);
    (0..width * height).map(|at| canvas.index(state, at % width * step, at / width * step)).collect()
}

/// Writes the `frames` as a film that loops.
pub fn write(out: &mut dyn Write, canvas: &Canvas, frames: &[Vec<u8>]) -> io::Result<()> {
    let ((slice, _), palette) = (shown(canvas), canvas.palette());
    // Frames may come from a checkpoint.
    let fits = |cells: &Vec<u8>| {
        cells.len() == slice.width * slice.height
            && cells.iter().all(|&index| usize::from(index) < palette.len() / 3)
    };
    if !frames.iter().all(fits) {
        return Err(io::Error::other("the film's frames are of another lattice"));
    }
    let (across, down) = slice.scale();
    let (width, height) = (slice.width * across, slice.height * down);
    let mut encoder = Encoder::new(out, width as u16, height as u16, &palette).map_err(io_error)?;
    encoder.set_repeat(Repeat::Infinite).map_err(io_error)?;
    for (number, cells) in frames.iter().enumerate() {
        let pixel = |at: usize| cells[at / width / down * slice.width + at % width / across];
        let image = gif::Frame {
            width: width as u16,
            height: height as u16,
            delay: if number + 1 == frames.len() { LAST_DELAY } else { DELAY },
            buffer: (0..width * height).map(pixel).collect(),
            ..gif::Frame::default()
        };
        encoder.write_frame(&image).map_err(io_error)?;
    }
    encoder.into_inner().map(drop).map_err(io_error)
}

fn io_error(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(cause) => cause,
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Graph, Potts};

    fn canvas(sides: &[usize], values: usize) -> Canvas {
        Canvas::of(&Potts::new(Graph::torus(sides).unwrap(), values, 1.0).unwrap().into()).unwrap()
    }

    /// The width of the film of `states`, and the delay and the red, green and blue bytes of each frame.
    fn filmed(canvas: &Canvas, states: &[Vec<Value>]) -> (usize, Vec<(u16, Vec<u8>)>) {
        let mut file = Vec::new();
        write(&mut file, canvas, &Vec::from_iter(states.iter().map(|state| frame(canvas, state)))).unwrap();
        let mut options = gif::DecodeOptions::new();
        options.set_color_output(gif::ColorOutput::RGBA);
        let (mut decoder, mut frames) = (options.read_info(&file[..]).unwrap(), Vec::new());
        while let Some(image) = decoder.read_next_frame().unwrap() {
            frames.push((image.delay, image.buffer.chunks(4).flat_map(|rgba| &rgba[..3]).copied().collect()));
        }
        assert_eq!(decoder.repeat(), Repeat::Infinite);
        (decoder.width().into(), frames)
    }

    #[test]
    fn each_frame_has_the_pixels_of_the_picture_and_the_last_lingers() {
        for (sides, values) in [(&[5, 7][..], 2), (&[9, 4], 5), (&[40], 3), (&[3, 20, 20], 300)] {
            let (canvas, n) = (canvas(sides, values), sides.iter().product());
            let state =
                |time| Vec::from_iter((0..n).map(|at: usize| ((at * at / 3 + time) % values) as Value));
            let states = [0, 1, 2].map(state);
            let (width, frames) = filmed(&canvas, &states);
            assert_eq!(Vec::from_iter(frames.iter().map(|frame| frame.0)), [10, 10, 150]);
            for (state, (_, pixels)) in states.iter().zip(frames) {
                let mut decoder = png::Decoder::new(io::Cursor::new(canvas.png(state).unwrap()));
                decoder.set_transformations(png::Transformations::EXPAND);
                let mut reader = decoder.read_info().unwrap();
                let mut picture = vec![0; reader.output_buffer_size().unwrap()];
                assert_eq!(reader.next_frame(&mut picture).unwrap().width as usize, width);
                assert!(pixels == picture, "{sides:?}");
            }
        }
    }

    #[test]
    fn a_large_lattice_is_thinned() {
        let canvas = canvas(&[30, 1030], 2);
        let state = Vec::from_iter((0..30 * 1030).map(|at| Value::from(at % 1030 >= 600 && at / 1030 >= 15)));
        let (width, frames) = filmed(&canvas, &[state]);
        assert_eq!((width, frames[0].1.len()), (344, 344 * 10 * 3));
        for (at, pixel) in frames[0].1.chunks(3).enumerate() {
            let value = usize::from(at % 344 >= 200 && at / 344 >= 5);
            assert_eq!(pixel, &canvas.palette()[3 * value..][..3]);
        }
    }

    #[test]
    fn frames_that_do_not_fit_are_refused() {
        for frame in [vec![0; 8], vec![2; 9]] {
            assert!(write(&mut Vec::new(), &canvas(&[3, 3], 2), &[frame]).is_err());
        }
    }
}
