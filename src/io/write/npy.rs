//! Streams a NumPy array with the axes chain, draw and variable, whose number of draws is not known ahead.
//!
//! Chains give their draws side by side, but the format wants one chain after another. So each chain has a
//! region of the file. The regions are moved apart when they fill, and closed up at the end. The header is
//! written here because it must be rewritten in place, which `npyz` does only for a growing first axis.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

pub const HEADER_BYTES: u64 = 128;
const COPY_BYTES: u64 = 1 << 22;

/// The array, without its number of draws.
#[derive(Clone, Copy)]
pub struct Shape {
    pub chains: usize,
    pub variables: usize,
    /// The bytes of one value: 1, 2 or 4.
    pub width: usize,
}

impl Shape {
    pub fn draw_bytes(self) -> usize {
        self.variables * self.width
    }

    pub fn header(self, draws: u64) -> Vec<u8> {
        let kind = if self.width == 1 { "|i1".into() } else { format!("<i{}", self.width) };
        let shape = (self.chains, draws, self.variables);
        let mut header = b"\x93NUMPY\x01\x00".to_vec();
        header.extend((HEADER_BYTES as u16 - 10).to_le_bytes());
        header.extend(format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': {shape:?}}}").bytes());
        header.resize(HEADER_BYTES as usize - 1, b' ');
        header.push(b'\n');
        header
    }
}

pub struct Npy {
    file: File,
    shape: Shape,
    /// Each chain's draws that are not yet in the file.
    pub gathered: Vec<Vec<u8>>,
    /// The bytes that each region has room for, and the bytes that it holds.
    room: u64,
    used: u64,
}

impl Npy {
    pub fn new(file: File, shape: Shape) -> io::Result<Self> {
        let mut npy = Self { file, shape, gathered: vec![Vec::new(); shape.chains], room: 0, used: 0 };
        npy.write_header(0)?;
        Ok(npy)
    }

    /// Writes the draws that every chain has. After an error it writes those that still fit, and drops the rest.
    pub fn flush(&mut self) -> io::Result<()> {
        let draw = self.shape.draw_bytes();
        let mut left = self.gathered.iter().map(Vec::len).min().unwrap_or(0) / draw;
        let (mut step, mut result) = (left, Ok(()));
        while step > 0 {
            let written = self.append(step * draw);
            if written.is_ok() {
                self.gathered.iter_mut().for_each(|draws| drop(draws.drain(..step * draw)));
                left -= step;
            }
            (step, result) = ((step / 2).min(left), result.and(written));
        }
        self.gathered.iter_mut().for_each(|draws| drop(draws.drain(..left * draw)));
        result
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.move_regions(self.used)?;
        self.write_header(self.used)?;
        self.file.set_len(HEADER_BYTES + self.gathered.len() as u64 * self.used)
    }

    fn append(&mut self, bytes: usize) -> io::Result<()> {
        let used = self.used + bytes as u64;
        if used > self.room {
            self.move_regions(used.max(2 * self.room))?;
        }
        for (chain, draws) in self.gathered.iter().enumerate() {
            self.file.seek(SeekFrom::Start(HEADER_BYTES + chain as u64 * self.room + self.used))?;
            self.file.write_all(&draws[..bytes])?;
        }
        self.used = used;
        // With gaps between the regions, only a header without draws is true.
        self.write_header(if self.gathered.len() == 1 { used } else { 0 })
    }

    /// Gives each region `room` bytes, in an order that overwrites nothing still to be moved.
    fn move_regions(&mut self, room: u64) -> io::Result<()> {
        let (chains, mut buffer) = (self.gathered.len() as u64, Vec::new());
        if room > self.room {
            self.reserve(HEADER_BYTES + chains * self.room, HEADER_BYTES + chains * room)?;
        }
        for turn in (1..chains).filter(|_| room != self.room) {
            let chain = if room > self.room { chains - turn } else { turn };
            for start in (0..self.used).step_by(COPY_BYTES as usize) {
                buffer.resize(COPY_BYTES.min(self.used - start) as usize, 0);
                self.file.seek(SeekFrom::Start(HEADER_BYTES + chain * self.room + start))?;
                self.file.read_exact(&mut buffer)?;
                self.file.seek(SeekFrom::Start(HEADER_BYTES + chain * room + start))?;
                self.file.write_all(&buffer)?;
            }
        }
        self.room = room;
        Ok(())
    }

    /// Claims the disk for these bytes before any region moves, so that a full disk finds them all in place.
    fn reserve(&mut self, start: u64, end: u64) -> io::Result<()> {
        if self.gathered.len() > 1 {
            self.file.seek(SeekFrom::Start(start))?;
            let mut out = io::BufWriter::with_capacity(COPY_BYTES as usize, &self.file);
            io::copy(&mut io::repeat(0).take(end - start), &mut out)?;
            out.flush()?;
        }
        Ok(())
    }

    fn write_header(&mut self, bytes_per_chain: u64) -> io::Result<()> {
        self.file.rewind()?;
        self.file.write_all(&self.shape.header(bytes_per_chain / self.shape.draw_bytes() as u64))
    }
}
