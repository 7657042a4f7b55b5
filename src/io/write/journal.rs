//! A file that only grows, by whole records, so that its length says all that a checkpoint needs.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use super::{claim, claim_empty};

pub struct Journal {
    file: File,
    /// Records that are not yet in the file.
    pub gathered: Vec<u8>,
    /// The bytes of whole records in the file.
    length: u64,
}

impl Journal {
    /// Starts the file afresh, or else goes on from a saved `length`.
    pub fn open(path: &Path, length: Option<u64>) -> io::Result<Self> {
        let mut file = if length.is_some() {
            claim(path, &mut File::options())
        } else {
            claim_empty(path, &mut File::options())
        }?;
        if let Some(length) = length {
            if file.metadata()?.len() < length {
                return Err(too_short());
            }
            file.set_len(length)?;
            file.seek(io::SeekFrom::End(0))?;
        }
        Ok(Self { file, gathered: Vec::new(), length: length.unwrap_or(0) })
    }

    /// If the disk fills up, the file is cut back to its last whole record.
    pub fn flush(&mut self) -> io::Result<()> {
        let written = self.file.write_all(&self.gathered);
        match written {
            Ok(()) => self.length += self.gathered.len() as u64,
            Err(_) => drop(self.file.set_len(self.length)),
        }
        self.gathered.clear();
        written
    }

    /// Waits until what was flushed is on the disk, and gives its length.
    pub fn sync(&self) -> io::Result<u64> {
        self.file.sync_data().map(|()| self.length)
    }
}

pub fn too_short() -> io::Error {
    io::Error::other("it holds fewer draws than when the checkpoint was written")
}
