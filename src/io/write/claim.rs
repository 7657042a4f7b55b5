//! Keeps two live runs from sharing an output.
//!
//! Most outputs are replaced by renaming, so a lock on the file itself would be lost. On Windows it would also keep out readers,
//! and the run's own other handles. So each output has an empty file beside it, which nothing reads or writes. The run locks
//! that, and removes it at its end. One that a killed run leaves behind holds no lock, and does no harm.

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{busy, followed};
use crate::error::{Error, Result};

/// A run that meets a lock file just as its last holder removes it tries again, at most this often and after this pause.
const MOST_TRIES: usize = 10;
const PAUSE: Duration = Duration::from_millis(5);

/// The right to write a file, for as long as this lives.
pub(crate) struct Claim {
    path: PathBuf,
    lock: Option<File>,
}

impl Claim {
    /// `None` where nothing can be lost, as on a device, or where no lock can be had.
    pub fn take(output: &Path) -> Result<Option<Self>> {
        let target = followed(output);
        let Some(name) = target.file_name().filter(|_| target.metadata().map_or(true, |file| file.is_file()))
        else {
            return Ok(None);
        };
        let path = target.with_file_name(OsString::from_iter([".".as_ref(), name, ".lock".as_ref()]));
        for _ in 0..MOST_TRIES {
            match open(&path) {
                Ok(lock) => match lock.try_lock() {
                    Err(TryLockError::WouldBlock) => {
                        return Err(Error::Io { path: output.into(), cause: busy() });
                    }
                    // A lock on a file that has lost its name keeps nobody out.
                    Ok(()) if !is_named(&lock, &path) => {}
                    _ => return Ok(Some(Self { path, lock: Some(lock) })),
                },
                // Windows refuses to open a file while it is being removed.
                Err(_) if cfg!(windows) => {}
                Err(_) => break,
            }
            std::thread::sleep(PAUSE);
        }
        Ok(None)
    }
}

/// Opens a lock file for writing. NFS locks no file that is only read, and Windows none that is only appended to.
fn open(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(windows)]
    {
        // Without `FILE_SHARE_DELETE`, nobody can remove the file while it is open.
        const FILE_SHARE_READ: u32 = 1;
        const FILE_SHARE_WRITE: u32 = 2;
        std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, FILE_SHARE_READ | FILE_SHARE_WRITE);
    }
    options.write(true).create(true).truncate(false).open(path)
}

/// Whether `path` still leads to `file`. The count of links cannot tell, since NFS only renames an open file that is removed.
#[cfg(unix)]
fn is_named(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_named(_: &File, _: &Path) -> bool {
    true
}

impl Drop for Claim {
    fn drop(&mut self) {
        // On Windows the file must be closed first, and it stays if another run has opened it by then. Elsewhere the
        // lock must outlast the name, or this could remove a file that another run has just locked.
        if cfg!(windows) {
            drop(self.lock.take());
        }
        drop(fs::remove_file(&self.path));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_keeps_out_other_claims_but_leaves_the_output_free_to_use() {
        let folder = tempfile::tempdir().unwrap();
        let [output, draft, lock] =
            ["s.csv", "s.csv.part", ".s.csv.lock"].map(|name| folder.path().join(name));
        // A killed run has left this behind.
        fs::write(&lock, "").unwrap();
        let claim = Claim::take(&output).unwrap().unwrap();
        fs::write(&output, "old").and(fs::write(&draft, "new")).and(fs::rename(&draft, &output)).unwrap();
        assert_eq!(fs::read_to_string(&output).unwrap(), "new");
        assert!(Claim::take(&output).is_err_and(|error| error.to_string().contains("another run")));
        drop(claim);
        assert!(!lock.exists() && Claim::take(&output).unwrap().is_some());
    }

    #[cfg(unix)]
    #[test]
    fn a_lock_file_that_was_only_renamed_has_lost_its_name_too() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(".s.csv.lock");
        let first = open(&path).unwrap();
        fs::rename(&path, folder.path().join(".nfs0001")).unwrap();
        assert!(!is_named(&first, &path));
        let second = open(&path).unwrap();
        assert!(is_named(&second, &path) && !is_named(&first, &path));
    }
}
