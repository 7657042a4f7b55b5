//! LP files in CPLEX's format, as dimod, PuLP, Gurobi and Zimpl write them.
//!
//! The crate `lp_parser_rs` is not used, since it reads no quadratic terms.

mod grammar;
mod lexer;
mod program;
mod sections;

use foldhash::HashSet;

use super::ModelFile;
use super::text::{Text, shown};
use crate::error::{Result, require_memory};
use grammar::Parser;
use lexer::Lexer;
use program::{Kind, Program};
pub(super) use sections::matches;
use sections::{Heading, Section, statements};

fn words(body: &str) -> impl Iterator<Item = &str> {
    statements(body).flat_map(str::split_ascii_whitespace)
}

/// The names that the file lists as variables, or gives bounds. It is an error if a section holds what no model can.
fn declared<'a>(text: &'a Text, sections: &[Section<'a>]) -> Result<HashSet<&'a str>> {
    let mut names = HashSet::default();
    for &Section { heading, body } in sections {
        if let (Heading::Refused(what), Some(line)) = (heading, statements(body).next()) {
            return Err(text.line_of(line).error(format!(
                "{} is {what}, which cannot be read: state it with integer variables and linear rows",
                shown(line)
            )));
        }
        let is_list = matches!(heading, Heading::Binary | Heading::General);
        for word in words(body).take_while(|_| is_list || heading == Heading::Bounds) {
            let is_name = !word.starts_with(['+', '-', '\u{2212}', '*', '^', '/', '[', ']'])
                && !word.contains([':', '<', '>', '='])
                && (word.parse::<f64>().is_err() || is_list && word.starts_with(char::is_alphabetic));
            if is_name {
                require_memory!(names.try_reserve(1).is_ok(), " for the names of the variables");
                names.insert(word);
            } else if is_list {
                return Err(text.line_of(word).expected("the name of a variable"));
            }
        }
    }
    Ok(names)
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let (sections, titles) = sections::split(text)?;
    let (declared, mut program) = (declared(text, &sections)?, Program::default());
    for Section { heading, body } in sections {
        // Gurobi writes how lazy the constraints are beside their heading.
        let level =
            body.split('\n').next().filter(|rest| matches!(rest.trim_ascii(), "1" | "2" | "3" | "-1"));
        let body = &body[level.filter(|_| heading == Heading::MoreRows).map_or(0, str::len)..];
        program.is_maximum |= heading == Heading::Maximize;
        let mut parser = Parser { tokens: Lexer::new(text, &declared, body), program: &mut program };
        match heading {
            Heading::Minimize | Heading::Maximize => parser.objective()?,
            Heading::Rows | Heading::MoreRows => parser.rows()?,
            Heading::Bounds => parser.bounds()?,
            Heading::Binary => declare(&mut program, body, Kind::Binary)?,
            Heading::General => declare(&mut program, body, Kind::Integer)?,
            Heading::Refused(_) | Heading::End => {}
        }
    }
    let mut file = program.into_file(text)?;
    file.notices.splice(..0, titles);
    Ok(file)
}

fn declare<'a>(program: &mut Program<'a>, list: &'a str, kind: Kind) -> Result<()> {
    for name in words(list) {
        let number = program.variable(name)?;
        program.variables[number].kind = kind.max(program.variables[number].kind);
    }
    Ok(())
}
