//! Streams draws to a CSV or NumPy file.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::npy::Npy;
use super::output::Output;
use super::{as_text, csv_row, has_extension, shown};
use crate::error::{Error, Result, require};
use crate::io::Labels;
use crate::model::Model;
use crate::stats::Draw;

/// Draws go to disk once this many values have gathered, or this much time has passed.
const FLUSH_VALUES: usize = 1 << 20;
const FLUSH_TIME: Duration = Duration::from_millis(500);

/// A file of draws: `.csv` with the header `chain,draw,` and the labels, or `.npy` with the axes chain, draw
/// and variable.
///
/// ```
/// use foresample::io::{Labels, SamplesFile};
/// use foresample::{Graph, Ising, Sampler};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("draws.csv");
/// let mut sampler = Sampler::builder(Ising::new(Graph::grid(&[3])?, 0.5)?).build()?;
/// let mut file = SamplesFile::create(&path, sampler.model(), &Labels::numbered(0, 3), 1)?;
/// let mut written = Ok(());
/// sampler.sample(10, |draw| if written.is_ok() { written = file.write(draw) })?;
/// written?;
/// file.finish()?;
/// assert!(std::fs::read_to_string(&path)?.starts_with("chain,draw,0,1,2\n0,0,"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SamplesFile {
    path: PathBuf,
    model: Model,
    chains: usize,
    format: Format,
    gathered: usize,
    flushed_at: Instant,
}

enum Format {
    Csv(Csv),
    Npy(Npy),
}

struct Csv {
    file: File,
    /// By value, a comma and the value's digits.
    cells: Vec<String>,
    rows: Vec<u8>,
    /// The bytes of whole rows in the file.
    length: u64,
}

fn is_csv(path: &Path) -> Result<bool> {
    let is_csv = has_extension(path, "csv");
    require!(
        is_csv || has_extension(path, "npy"),
        "{}: a samples file must end in .csv or .npy",
        path.display()
    );
    Ok(is_csv)
}

impl SamplesFile {
    /// Checks the name's ending, and that the file can be written. What it holds is not touched.
    pub fn check(path: impl AsRef<Path>) -> Result<()> {
        is_csv(path.as_ref()).and_then(|_| Output::check(path.as_ref())).map(drop)
    }

    /// Starts a file for the draws of `chains` chains of `model`, in the format that its name ends in.
    pub fn create(path: impl AsRef<Path>, model: &Model, labels: &Labels, chains: usize) -> Result<Self> {
        let (path, is_csv) = (path.as_ref(), is_csv(path.as_ref())?);
        labels.check_count(model.variables())?;
        let values = (0..model.variables()).map(|variable| model.domain(variable)).max().unwrap_or(0);
        let open = || {
            let file = File::options().read(!is_csv).write(true).create(true).truncate(true).open(path)?;
            if !is_csv {
                return Ok(Format::Npy(Npy::new(file, chains, model.variables(), values)?));
            }
            let cells = (0..values).map(|value| format!(",{}", shown(model, value as u16))).collect();
            let rows = csv_row(["chain".into(), "draw".into()].into_iter().chain(labels.iter().map(as_text)));
            let mut csv = Csv { file, cells, rows, length: 0 };
            csv.flush().map(|()| Format::Csv(csv))
        };
        let format = open().map_err(|cause| Error::Io { path: path.into(), cause })?;
        Ok(Self {
            path: path.into(),
            model: model.clone(),
            chains,
            format,
            gathered: 0,
            flushed_at: Instant::now(),
        })
    }

    /// Adds a draw. They must come in the order in which [`Sampler::sample`](crate::Sampler::sample) gives them.
    pub fn write(&mut self, draw: &Draw) -> Result<()> {
        require!(
            draw.state.len() == self.model.variables() && draw.chain < self.chains,
            "{}: the draw has no state, or is of another model or chain",
            self.path.display()
        );
        match &mut self.format {
            Format::Csv(csv) => csv.push(draw),
            Format::Npy(npy) => {
                npy.push(draw.chain, draw.state.iter().map(|&value| shown(&self.model, value)))
            }
        }
        self.gathered += draw.state.len();
        if draw.chain + 1 == self.chains
            && (self.gathered >= FLUSH_VALUES || self.flushed_at.elapsed() >= FLUSH_TIME)
        {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes what is left, and completes the file. After an error it still keeps the draws that fitted.
    pub fn finish(mut self) -> Result<()> {
        let flushed = self.flush();
        if let Format::Npy(npy) = &mut self.format {
            npy.finish().map_err(|cause| Error::Io { path: self.path, cause })?;
        }
        flushed
    }

    fn flush(&mut self) -> Result<()> {
        (self.gathered, self.flushed_at) = (0, Instant::now());
        let flushed = match &mut self.format {
            Format::Csv(csv) => csv.flush(),
            Format::Npy(npy) => npy.flush(),
        };
        flushed.map_err(|cause| Error::Io { path: self.path.clone(), cause })
    }
}

impl std::fmt::Debug for SamplesFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "SamplesFile({})", self.path.display())
    }
}

impl Csv {
    fn push(&mut self, draw: &Draw) {
        self.rows.extend_from_slice(format!("{},{}", draw.chain, draw.index).as_bytes());
        draw.state
            .iter()
            .for_each(|&value| self.rows.extend_from_slice(self.cells[usize::from(value)].as_bytes()));
        self.rows.push(b'\n');
    }

    /// If the disk fills up, the file is cut back to its last whole row.
    fn flush(&mut self) -> io::Result<()> {
        let written = self.file.write_all(&self.rows);
        match written {
            Ok(()) => self.length += self.rows.len() as u64,
            Err(_) => drop(self.file.set_len(self.length)),
        }
        self.rows.clear();
        written
    }
}
