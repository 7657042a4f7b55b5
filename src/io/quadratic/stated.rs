//! Offsets and scales that stand in comments, as in QOBLIB's `# ObjectiveOffset 30` and QUBOTools' `c scale : 2`.

use crate::error::Result;
use crate::io::text::{Line, Text, is_number};
use crate::io::{Content, Format, ModelFile};

/// How many lines at the top are searched. QOBLIB's files quote the program that made them.
const LOOKAHEAD: usize = 1024;

/// The first comment that is just one of these names and a number, and that number.
fn find<'a>(text: &'a Text, names: &[&str]) -> Option<(Line<'a>, &'a str)> {
    text.lines().take(LOOKAHEAD).find_map(|line| {
        let comment = line.text.trim_start_matches([' ', '\t', '"']).strip_prefix(['#', '%', 'c', 'C'])?;
        let words = comment.split([' ', '\t', ':', '=', ';', '"']).map(|word| word.trim_matches(','));
        match words.filter(|word| !word.is_empty()).take(3).collect::<Vec<_>>()[..] {
            [name, value]
                if is_number(value) && names.iter().any(|known| name.eq_ignore_ascii_case(known)) =>
            {
                Some((line, value))
            }
            _ => None,
        }
    })
}

pub(in crate::io) fn is_qoblibs(text: &Text) -> bool {
    find(text, &["ObjectiveOffset"]).is_some()
}

/// Has the energy of `file` take them in, or else warns that it does not.
pub(in crate::io) fn apply(text: &Text, file: &mut ModelFile) -> Result<()> {
    // In an LP file, `c: offset = 3` is a constraint.
    if file.format == Format::Lp {
        return Ok(());
    }
    if let Some((line, offset)) = find(text, &["offset", "ObjectiveOffset", "constant"]) {
        match &mut file.content {
            Content::Quadratic(terms) => {
                terms.add_offset(line.weight(offset)?).map_err(|error| line.error(error))?;
            }
            Content::Graph(_) if line.weight(offset).ok() != Some(0.0) => {
                file.warnings.push(line.remark(format!(
                    "a graph has no offset, so this was left out: if the file is a QUBO, give {}",
                    text.reading.terms.word("model", "qubo")
                )))
            }
            Content::Factors(_) | Content::Constrained(_) if line.weight(offset).ok() != Some(0.0) => {
                file.warnings.push(line.remark("this offset was left out: add it to the energies"))
            }
            _ => {}
        }
    }
    if let Some((line, scale)) =
        find(text, &["scale"]).filter(|(line, scale)| line.weight(scale).ok() != Some(1.0))
    {
        match &mut file.content {
            Content::Quadratic(terms) if file.format == Format::Qubo => {
                let scale = line.weight(scale)?;
                terms.scale(scale).map_err(|error| line.error(error))?;
                file.notices.push(
                    line.remark(format!("the terms and the offset were multiplied by this scale of {scale}")),
                );
            }
            // Outside DIMACS, `c scale 2` is an edge.
            Content::Graph(_) if !line.is_comment() && file.format != Format::Dimacs => {}
            _ => file.warnings.push(line.remark("this scale was left out: multiply the energies by it")),
        }
    }
    Ok(())
}
