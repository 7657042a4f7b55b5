//! Streams draws to a CSV or NumPy file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::journal::{Journal, Place, changed};
use super::npy::{Npy, Shape};
use super::output::Output;
use super::spool::Spool;
use super::{first_samples_header, has_extension, samples_header};
use crate::error::{Error, Result, require};
use crate::io::{Labels, Shown};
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
    variables: usize,
    shown: Shown,
    chains: usize,
    format: Format,
    gathered: usize,
    flushed_at: Instant,
}

enum Format {
    /// With a comma and the digits of each value, if those are the same for all variables.
    Csv(Journal, Option<Vec<String>>),
    Npy(Npy),
    Spooled(Spool),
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

/// Where a checkpoint has no checksum, the file must at least have the run's header, and then whole draws in order.
fn check_rows(path: &Path, (labels, chains): (&Labels, usize), length: u64) -> io::Result<()> {
    let header = first_samples_header(labels);
    let (mut file, mut row) = (BufReader::new(File::open(path)?.take(length)), Vec::new());
    file.by_ref().take(header.len() as u64).read_to_end(&mut row)?;
    let (mut is_sound, mut rows) = (row == header, 0);
    row.clear();
    while is_sound && file.read_until(b'\n', &mut row)? > 0 {
        let has_cells = row.iter().filter(|&&byte| byte == b',').count() == labels.len() + 1;
        is_sound = has_cells
            && row.ends_with(b"\n")
            && row.starts_with(format!("{},{},", rows % chains, rows / chains).as_bytes());
        rows += 1;
        row.clear();
    }
    if is_sound { Ok(()) } else { Err(changed()) }
}

impl SamplesFile {
    /// Checks the name's ending, and that the file can be written. What it holds is not touched.
    pub fn check(path: impl AsRef<Path>) -> Result<()> {
        is_csv(path.as_ref()).and_then(|_| Output::check(path.as_ref())).map(drop)
    }

    /// Starts a file for the draws of `chains` chains of `model`, in the format that its name ends in.
    pub fn create(path: impl AsRef<Path>, model: &Model, labels: &Labels, chains: usize) -> Result<Self> {
        Self::open(path.as_ref(), (model, labels, chains), false, None)
    }

    /// Like [`SamplesFile::create`], for a file that can [`SamplesFile::save`] its place. Given what that has
    /// returned, it goes on from there, unless the file has changed. Until it is finished, a `.npy` file keeps its draws in `FILE.npy.draws`.
    pub fn resumable(
        path: impl AsRef<Path>,
        model: &Model,
        labels: &Labels,
        chains: usize,
        saved: Option<&[u8]>,
    ) -> Result<Self> {
        Self::open(path.as_ref(), (model, labels, chains), true, saved.map(Place::restore).transpose()?)
    }

    fn open(
        path: &Path,
        (model, labels, chains): (&Model, &Labels, usize),
        is_resumable: bool,
        place: Option<Place>,
    ) -> Result<Self> {
        let is_csv = is_csv(path)?;
        labels.check_count(model.variables())?;
        require!(chains > 0, "{}: there must be at least 1 chain", path.display());
        let values = (0..model.variables()).map(|variable| model.domain(variable)).max().unwrap_or(0);
        let shown = Shown::new(model, labels);
        let shape = Shape { chains, variables: model.variables(), width: shown.width };
        let open = || match (is_csv, is_resumable) {
            (false, true) => Spool::open(path, shape, place).map(Format::Spooled),
            (false, false) => {
                Npy::new(super::claim_empty(path, File::options().read(true))?, shape).map(Format::Npy)
            }
            (true, _) => {
                if let Some(Place { length, checksum: None }) =
                    place.filter(|place| path.metadata().is_ok_and(|file| file.len() >= place.length))
                {
                    check_rows(path, (labels, chains), length)?;
                }
                let mut journal = Journal::open(path, place)?;
                if place.is_none() {
                    journal.gathered = samples_header(labels);
                }
                let cells =
                    shown.shared(values).map(|numbers| numbers.map(|number| format!(",{number}")).collect());
                journal.flush().map(|()| Format::Csv(journal, cells))
            }
        };
        let format = open().map_err(|cause| Error::Io { path: path.into(), cause })?;
        Ok(Self {
            path: path.into(),
            variables: model.variables(),
            shown,
            chains,
            format,
            gathered: 0,
            flushed_at: Instant::now(),
        })
    }

    /// Adds a draw. They must come in the order in which [`Sampler::sample`](crate::Sampler::sample) gives them.
    pub fn write(&mut self, draw: &Draw) -> Result<()> {
        require!(
            draw.state.len() == self.variables && draw.chain < self.chains,
            "{}: the draw has no state, or is of another model or chain",
            self.path.display()
        );
        match &mut self.format {
            Format::Csv(Journal { gathered, .. }, cells) => {
                gathered.extend_from_slice(format!("{},{}", draw.chain, draw.index).as_bytes());
                for (variable, &value) in draw.state.iter().enumerate() {
                    match cells {
                        Some(cells) => gathered.extend_from_slice(cells[usize::from(value)].as_bytes()),
                        None => gathered.extend(format!(",{}", self.shown.number(variable, value)).bytes()),
                    }
                }
                gathered.push(b'\n');
            }
            Format::Npy(npy) => self.shown.encode(draw.state, &mut npy.gathered[draw.chain]),
            Format::Spooled(spool) => self.shown.encode(draw.state, &mut spool.journal.gathered),
        }
        self.gathered += draw.state.len();
        if draw.chain + 1 == self.chains
            && (self.gathered >= FLUSH_VALUES || self.flushed_at.elapsed() >= FLUSH_TIME)
        {
            self.flush()?;
        }
        Ok(())
    }

    /// Puts the draws so far on the disk, and gives the place from which [`SamplesFile::resumable`] goes on.
    pub fn save(&mut self) -> Result<Vec<u8>> {
        self.flush()?;
        match &self.format {
            Format::Csv(journal, _) | Format::Spooled(Spool { journal, .. }) => {
                journal.sync().map(Place::save).map_err(|cause| Error::Io { path: self.path.clone(), cause })
            }
            Format::Npy(_) => {
                Err(Error::Invalid(format!("{}: the file was not opened as resumable", self.path.display())))
            }
        }
    }

    /// Writes what is left, and completes the file. After an error it still keeps the draws that fitted.
    pub fn finish(mut self) -> Result<()> {
        let flushed = self.flush();
        let finished = match &mut self.format {
            Format::Csv(..) => Ok(()),
            Format::Npy(npy) => npy.finish(),
            Format::Spooled(spool) => spool.finish(),
        };
        finished.map_err(|cause| Error::Io { path: self.path, cause }).and(flushed)
    }

    fn flush(&mut self) -> Result<()> {
        (self.gathered, self.flushed_at) = (0, Instant::now());
        let flushed = match &mut self.format {
            Format::Csv(journal, _) | Format::Spooled(Spool { journal, .. }) => journal.flush(),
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
