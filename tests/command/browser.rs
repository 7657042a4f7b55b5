//! Opens a file in headless Chromium, to see it as a user's browser does.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const NAMES: [&str; 3] = ["chromium", "chromium-browser", "google-chrome"];
const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--dump-dom",
];
const PATIENCE: Duration = Duration::from_secs(120);

/// The document after the browser has loaded it, or `None` if no browser is installed.
pub fn render(html_file: &Path) -> Option<String> {
    let Some(browser) = find() else {
        eprintln!("skipped: none of {} is on PATH", NAMES.join(", "));
        return None;
    };
    let scratch = tempfile::tempdir().unwrap();
    let [profile, dom, log] = ["profile", "dom", "log"].map(|name| scratch.path().join(name));
    let mut command = Command::new(browser);
    command.args(FLAGS).arg([OsStr::new("--user-data-dir="), profile.as_os_str()].join(OsStr::new("")));
    // Chromium refuses to start its sandbox as root.
    #[cfg(unix)]
    // SAFETY: `geteuid` takes no arguments and cannot fail.
    if unsafe { libc::geteuid() } == 0 {
        command.arg("--no-sandbox");
    }
    // Files cannot fill up as pipes do while this waits.
    command.stdin(Stdio::null()).stdout(File::create(&dom).unwrap()).stderr(File::create(&log).unwrap());
    let (mut child, start) = (command.arg(url(html_file)).spawn().unwrap(), Instant::now());
    while child.try_wait().unwrap().is_none() {
        if start.elapsed() > PATIENCE {
            child.kill().unwrap();
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    let (status, dom) = (child.wait().unwrap(), fs::read_to_string(dom).unwrap());
    let log = fs::read(log).unwrap();
    assert!(status.success() && !dom.is_empty(), "browser: {status}\n{}", String::from_utf8_lossy(&log));
    Some(dom)
}

fn find() -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    let places = |name| std::env::split_paths(&path).map(move |folder| folder.join(name));
    NAMES.into_iter().flat_map(places).find(|file| file.is_file())
}

fn url(file: &Path) -> String {
    let encoded = |&byte: &u8| match byte {
        b'/' | b'.' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let file = file.canonicalize().unwrap();
    format!("file://{}", file.as_os_str().as_encoded_bytes().iter().map(encoded).collect::<String>())
}
