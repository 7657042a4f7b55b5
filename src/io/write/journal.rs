//! A file that only grows, by whole records, so that a length and a checksum say all that a checkpoint needs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use crc32fast::Hasher;

use super::{claim, claim_empty};
use crate::error::Result;
use crate::saving::{decode, encode};

/// How far a journal had come.
#[derive(Clone, Copy)]
pub struct Place {
    pub length: u64,
    /// The CRC-32 of the first `length` bytes. Checkpoints of format 1 have none.
    pub checksum: Option<u32>,
}

impl Place {
    pub fn save(self) -> Vec<u8> {
        encode(&(self.length, self.checksum))
    }

    pub fn restore(saved: &[u8]) -> Result<Self> {
        let (length, checksum) = decode(saved).or_else(|_| decode(saved).map(|length| (length, None)))?;
        Ok(Self { length, checksum })
    }

    /// Reads a file up to here, and gives its checksum if it still holds what it did.
    pub fn verify(self, file: &File) -> io::Result<Hasher> {
        if file.metadata()?.len() < self.length {
            return Err(too_short());
        }
        let (mut reader, mut hasher) =
            (BufReader::with_capacity(1 << 20, file.take(self.length)), Hasher::new());
        while let block @ [_, ..] = reader.fill_buf()? {
            hasher.update(block);
            let len = block.len();
            reader.consume(len);
        }
        if self.checksum.is_some_and(|checksum| checksum != hasher.clone().finalize()) {
            Err(changed())
        } else {
            Ok(hasher)
        }
    }
}

pub struct Journal {
    file: File,
    /// Records that are not yet in the file.
    pub gathered: Vec<u8>,
    /// The bytes of whole records in the file, and their checksum.
    length: u64,
    hasher: Hasher,
}

impl Journal {
    /// Starts the file afresh, or else goes on from a saved `place`. A file that has changed since is left alone.
    pub fn open(path: &Path, place: Option<Place>) -> io::Result<Self> {
        let Some(place) = place else {
            let file = claim_empty(path, &mut File::options())?;
            return Ok(Self { file, gathered: Vec::new(), length: 0, hasher: Hasher::new() });
        };
        let mut file = claim(path, File::options().read(true))?;
        let hasher = place.verify(&file)?;
        file.set_len(place.length)?;
        file.seek(io::SeekFrom::End(0))?;
        Ok(Self { file, gathered: Vec::new(), length: place.length, hasher })
    }

    /// If the disk fills up, the file is cut back to its last whole record.
    pub fn flush(&mut self) -> io::Result<()> {
        let written = self.file.write_all(&self.gathered);
        match written {
            Ok(()) => {
                self.length += self.gathered.len() as u64;
                self.hasher.update(&self.gathered);
            }
            Err(_) => drop(self.file.set_len(self.length)),
        }
        self.gathered.clear();
        written
    }

    /// Waits until what was flushed is on the disk, and gives its place.
    pub fn sync(&self) -> io::Result<Place> {
        self.file
            .sync_data()
            .map(|()| Place { length: self.length, checksum: Some(self.hasher.clone().finalize()) })
    }
}

pub fn too_short() -> io::Error {
    io::Error::other("it holds fewer draws than when the checkpoint was written")
}

pub fn changed() -> io::Error {
    io::Error::other(
        "it no longer holds the draws that the checkpoint counts, so it was left alone: another run or an editor has changed \
         it. Put the run's own file back",
    )
}
