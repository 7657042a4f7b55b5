//! A pairwise model as `numpy.savez` writes it: a zip archive of the arrays `unary`, `edges`, `tables` and `labels`.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::npy::Array;
use super::{Content, Format, Labels, ModelFile};
use crate::error::{Error, Result, require};
use crate::graph::{check_room, with_room};
use crate::model::{Pairwise, Shaped};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";
const NAMES: [&str; 4] = ["unary", "edges", "tables", "labels"];
/// An error lists at most this many of an archive's members.
const MOST_LISTED: usize = 6;
/// Deflate packs no more than this many bytes into one.
const MOST_RATIO: u64 = 1032;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], file: &str) -> Result<ModelFile> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let members = archive
        .file_names()
        .map(|name| name.map(String::from).map_err(damaged))
        .collect::<Result<Vec<_>>>()?;
    require!(
        members.iter().any(|member| member.ends_with(".npy")),
        "the file is a zip archive or a spreadsheet: unpack it, or save it as CSV"
    );
    let members = Vec::from_iter(members.iter().map(|member| member.strip_suffix(".npy").unwrap_or(member)));
    let [unary, edges, tables, labels] =
        NAMES.map(|name| unpack(&mut archive, name, bytes.len()).map_err(about(name)));
    let (Some(unary), edges, Some(tables), labels) = (unary?, edges?, tables?, labels?) else {
        return Err(Error::Invalid(format!(
            "the archive holds {}, but a pairwise model needs the arrays unary and tables, and edges unless it is dense. \
             Save a single matrix with numpy.save",
            listed(&members)
        )));
    };
    let (unary, tables) = (numbers("unary", &unary)?, numbers("tables", &tables)?);
    let edges = edges.as_ref().map(|edges| numbers("edges", edges)).transpose()?;
    let mut energies = with_room(unary.shape.iter().product())?;
    energies.extend(unary.numbers());
    let (arrays, mut warnings) = Pairwise::from_arrays(
        Shaped { shape: unary.shape.clone(), numbers: energies },
        edges.as_ref().map(|edges| Shaped { shape: edges.shape.clone(), numbers: edges.numbers() }),
        Shaped { shape: tables.shape.clone(), numbers: tables.numbers() },
    )?;
    let labels = match labels {
        Some(labels) => read_labels(&labels, arrays.variables()).map_err(about("labels"))?,
        None => Labels::numbered(0, arrays.variables()),
    };
    let unused = Vec::from_iter(members.into_iter().filter(|member| !NAMES.contains(member)));
    warnings.extend((!unused.is_empty()).then(|| format!("the model does not use {}", listed(&unused))));
    let warnings = warnings.iter().map(|warning| format!("{file}: {warning}")).collect();
    Ok(ModelFile { warnings, ..ModelFile::new(Content::Pairwise(arrays), labels, Format::Npz) })
}

/// The bytes of the array `name`, if the archive has it. The archive has `len` bytes.
fn unpack(archive: &mut Archive, name: &str, len: usize) -> Result<Option<Vec<u8>>> {
    let Some(index) = archive.index_for_name(&format!("{name}.npy")) else { return Ok(None) };
    let member = archive.by_index(index).map_err(damaged)?;
    let size = member.size();
    require!(size <= MOST_RATIO * len as u64, "the archive is damaged: it claims {size} bytes for the array");
    check_room(size as usize)?;
    let mut bytes = with_room(size as usize + 1)?;
    // Reading past the end is what checks the checksum.
    member.take(size + 1).read_to_end(&mut bytes).map_err(damaged)?;
    Ok(Some(bytes))
}

fn numbers<'a>(name: &str, bytes: &'a [u8]) -> Result<Array<'a>> {
    Array::parse_any(bytes).and_then(|array| array.check_numbers().map(|()| array)).map_err(about(name))
}

fn read_labels(bytes: &[u8], variables: usize) -> Result<Labels> {
    let array = Array::parse_any(bytes)?;
    require!(
        array.shape == [variables],
        "it must list {variables} labels, one for each row of unary, but its shape is {:?}",
        array.shape
    );
    let (texts, mut seen) = (array.texts()?, foldhash::HashMap::default());
    for (at, text) in texts.iter().enumerate() {
        if let Some(first) = seen.insert(text, at) {
            return Err(Error::Invalid(format!("entries {first} and {at} are both `{text}`")));
        }
    }
    let labels = Labels::from_names(texts.iter())?;
    labels.check_count(variables).map(|()| labels)
}

/// Puts the name of an array in front of an error about it.
fn about(name: &str) -> impl Fn(Error) -> Error {
    move |error| Error::Invalid(format!("{name}: {error}"))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("the zip archive is truncated or damaged: {cause}"))
}

fn listed(members: &[&str]) -> String {
    members[..members.len().min(MOST_LISTED)].join(", ")
        + if members.len() > MOST_LISTED { " and more" } else { "" }
}
