//! The checkpoint file: named parts behind a version, under one checksum. docs/checkpoints.md gives the layout.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::write::Output;
use crate::error::{Error, Result};
use crate::saving::Resumable;

const MAGIC: &[u8; 16] = b"foresample ckpt\n";
/// The version that is written. Every earlier one is read.
const FORMAT_VERSION: u32 = 3;

/// The saved state of the parts of a run. Writing it is atomic: the file holds the old checkpoint or the new one.
///
/// ```
/// use foresample::io::Checkpoint;
/// use foresample::{Graph, Ising, Resumable, Sampler};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run.ckpt");
/// let builder = Sampler::builder(Ising::new(Graph::torus(&[8, 8])?, 0.4)?).seed(1);
/// let mut first = builder.clone().build()?;
/// first.run(10)?;
/// Checkpoint::create(&path)?.put("chains", first.save()).write()?;
///
/// let mut second = builder.build()?;
/// Checkpoint::read(&path)?.restore("chains", &mut second)?;
/// first.run(10)?;
/// second.run(10)?;
/// assert_eq!(first.state(), second.state());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Checkpoint {
    path: PathBuf,
    parts: BTreeMap<String, Vec<u8>>,
}

impl Checkpoint {
    /// No parts yet. Checks that the file can be written, but does not touch what it holds.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let checkpoint = Self { path: path.as_ref().into(), parts: BTreeMap::new() };
        checkpoint.output().map(|_| checkpoint)
    }

    /// Reads the file, and verifies it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (mut checkpoint, mut bytes) =
            (Self { path: path.as_ref().into(), parts: BTreeMap::new() }, Vec::new());
        let read = File::open(&path).and_then(|mut file| {
            file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC { file.read_to_end(&mut bytes) } else { Ok(0) }
        });
        read.map_err(|cause| Error::Io { path: checkpoint.path.clone(), cause })?;
        if !bytes.starts_with(MAGIC) {
            return Err(checkpoint.error("this is not a foresample checkpoint, or its start is damaged"));
        }
        let content = bytes
            .split_last_chunk()
            .filter(|(content, sum)| crc32fast::hash(content) == u32::from_le_bytes(**sum));
        let damaged =
            || checkpoint.error("the checkpoint is damaged or cut short: its checksum does not match");
        let (&version, mut rest) = content
            .and_then(|(content, _)| content.get(MAGIC.len()..)?.split_first_chunk())
            .ok_or_else(damaged)?;
        if !(1..=FORMAT_VERSION).contains(&u32::from_le_bytes(version)) {
            let version = u32::from_le_bytes(version);
            return Err(checkpoint.error(format!(
                "the checkpoint has format version {version}, which needs a later foresample"
            )));
        }
        let mut parts = BTreeMap::new();
        while !rest.is_empty() {
            let (name, part) = take_field(&mut rest).zip(take_field(&mut rest)).ok_or_else(damaged)?;
            parts.insert(String::from_utf8_lossy(name).into(), part.to_vec());
        }
        checkpoint.parts = parts;
        Ok(checkpoint)
    }

    /// Sets a part.
    pub fn put(&mut self, name: &str, part: Vec<u8>) -> &mut Self {
        self.parts.insert(name.into(), part);
        self
    }

    /// The content of the part called `name`. It is an error if there is no such part.
    pub fn get(&self, name: &str) -> Result<&[u8]> {
        self.parts
            .get(name)
            .map(Vec::as_slice)
            .ok_or_else(|| self.error(format!("the checkpoint has no part `{name}`")))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.parts.contains_key(name)
    }

    /// Puts a part back into `target`.
    pub fn restore(&self, name: &str, target: &mut impl Resumable) -> Result<()> {
        target.restore(self.get(name)?).map_err(|error| super::in_file(&self.path.to_string_lossy(), error))
    }

    /// Replaces the file, and waits until that is on the disk.
    pub fn write(&self) -> Result<()> {
        self.output()?.write(|out| {
            let mut checksum = crc32fast::Hasher::new();
            let mut write = |bytes: &[u8]| {
                checksum.update(bytes);
                out.write_all(bytes)
            };
            write(MAGIC)?;
            write(&FORMAT_VERSION.to_le_bytes())?;
            for field in self.parts.iter().flat_map(|(name, part)| [name.as_bytes(), part]) {
                write(&(field.len() as u64).to_le_bytes())?;
                write(field)?;
            }
            out.write_all(&checksum.finalize().to_le_bytes())
        })
    }

    /// A link is followed first, since a file is written in place through one.
    fn output(&self) -> Result<Output> {
        Output::check(
            &self
                .path
                .is_symlink()
                .then(|| self.path.canonicalize().ok())
                .flatten()
                .unwrap_or_else(|| self.path.clone()),
        )
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        Error::Parse { file: self.path.to_string_lossy().into(), line: None, cause: cause.into() }
    }
}

fn take_field<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (&len, rest) = bytes.split_first_chunk()?;
    let field;
    (field, *bytes) = rest.split_at_checked(u64::from_le_bytes(len).try_into().ok()?)?;
    Some(field)
}
