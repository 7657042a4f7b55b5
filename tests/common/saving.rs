//! What happens to a text between one program and the next: other ways of saving it, and damage.

#[path = "seeded.rs"]
mod seeded;

use proptest::prelude::*;
use proptest::sample::Index;
pub use seeded::seeded;

use crate::reading::{gzip, xz};

/// `text` as other programs would save it, with a name for each form.
pub fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let quoted: String =
        text.lines().map(|line| format!("\"{}\",\"\"\n", line.replace(' ', "\",\""))).collect();
    let (start, end) = text.as_bytes().split_at(text.len() / 2);
    vec![
        ("byte-order mark", marked.clone().into()),
        ("UTF-16", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_be_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("blank rows", text.replace('\n', "\n \n").into()),
        ("no last line end", text.trim_end().into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("commas", text.replace(' ', ", ").into()),
        ("semicolons", text.replace(' ', ";").replace('.', ",").replace('\n', ";;\n").into()),
        ("decimal commas", text.replace('.', ",").into()),
        ("typographic minus", text.replace('-', "\u{2212}").into()),
        ("quotes", quoted.into()),
        ("upper case", text.to_uppercase().into()),
        ("title", format!("My own graph\n\n{text}").into()),
        ("Markdown", format!("```text\n{text}```\n").into()),
        ("gzip", gzip(text)),
        ("xz", xz(text)),
        ("xz in two streams", [xz(start), xz(end)].concat()),
        ("gzip padded with zeros", [gzip(text), vec![0; 100]].concat()),
        ("gzip in two members", [gzip(start), gzip(end)].concat()),
    ]
}

/// A place, how many bytes to remove there, and a byte to put in.
pub type Edit = (Index, usize, Option<u8>);

pub fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let noise = prop_oneof![any::<u8>(), prop::sample::select(&b"0123456789 \t\n\r,;\"({[]})#%-.ep|/*="[..])];
    prop::collection::vec((any::<Index>(), 0..3usize, prop::option::of(noise)), 1..6)
}

pub fn mutate(mut bytes: Vec<u8>, edits: Vec<Edit>) -> Vec<u8> {
    for (at, removed, added) in edits {
        let at = at.index(bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + removed), added);
    }
    bytes
}
