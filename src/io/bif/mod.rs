//! BIF, the interchange format for Bayesian networks: blocks that declare variables, and blocks that give their
//! conditional distributions.

mod lexer;
mod table;

use super::listing::{legacy_warning, push, title_notice};
use super::lookup::Lookup;
use super::text::{Line, MAX_TITLES, Text, shown};
use super::{Content, Format, Labels, ModelFile};
use crate::error::Result;
use crate::graph::filled;
use crate::model::{FactorGraph, MAX_DOMAIN};
use lexer::{Lexer, Token};
use table::Tables;

/// How many tokens are searched for a variable's block, to tell the format.
const LOOKAHEAD: usize = 4096;

/// Whether a variable is declared near the top.
pub(super) fn matches(text: &Text) -> bool {
    let mut lexer = Lexer::new(text);
    let tokens: Vec<Token> = std::iter::from_fn(|| lexer.next().ok()?).take(LOOKAHEAD).collect();
    tokens.iter().any(|token| token.is("variable"))
        && tokens.windows(2).any(|pair| pair[0].is("{") && (pair[1].is("type") || pair[1].is("property")))
}

/// What a first pass finds. The distributions wait, as they may come before their variables.
#[derive(Default)]
struct Blocks<'a> {
    names: Vec<(Line<'a>, &'a str)>,
    states: Vec<Lookup>,
    distributions: Vec<Lexer<'a>>,
    notices: Vec<String>,
}

impl<'a> Blocks<'a> {
    fn read(text: &'a Text) -> Result<Self> {
        let (mut blocks, mut lexer) = (Self::default(), Lexer::new(text));
        blocks.skip_titles(text, &mut lexer)?;
        while let Some(token) = lexer.next()? {
            if token.is("variable") {
                blocks.read_variable(token.line, &mut lexer)?;
            } else if token.is("probability") || token.is("network") {
                if token.is("probability") {
                    push(&mut blocks.distributions, lexer)?;
                }
                lexer.list("{")?;
                while let Some(inner) = lexer.statement()? {
                    if inner.is("{") {
                        return Err(token.line.error("this block is not closed with `}`"));
                    }
                }
            } else if !token.is(";") {
                return Err(token.unexpected("`network`, `variable` or `probability`"));
            }
        }
        Ok(blocks)
    }

    /// Passes over the lines above the first block.
    fn skip_titles(&mut self, text: &'a Text, lexer: &mut Lexer<'a>) -> Result<()> {
        let mut title = 0;
        loop {
            let mut ahead = *lexer;
            let Some(token) = ahead.next()? else { return Ok(()) };
            if token.line.number > title {
                let mut block = ahead;
                let opens =
                    block.list("{").is_ok_and(|list| !list.words().iter().any(|word| is_keyword(word)));
                if is_keyword(token.text) && opens || token.is("{") || self.notices.len() == MAX_TITLES {
                    return Ok(());
                }
                title = token.line.number;
                self.notices.extend(text.lines().nth(title as usize - 1).map(title_notice));
            }
            if token.is("{") {
                return Err(token
                    .line
                    .error("a block must start with `network`, `variable` or `probability`"));
            }
            *lexer = ahead;
        }
    }

    fn read_variable(&mut self, line: Line<'a>, lexer: &mut Lexer<'a>) -> Result<()> {
        let [name] = lexer.list("{")?.phrases()[..] else {
            return Err(line.error("a variable needs one name, in quotes if it holds a comma"));
        };
        let mut states = None;
        while let Some(token) = lexer.statement()? {
            if !token.is("type") || states.is_some() {
                return Err(token.unexpected(if states.is_some() { "`}`" } else { "`type` or `property`" }));
            }
            states = Some(read_states(name, token.line, lexer)?);
        }
        let states = states.ok_or_else(|| line.error(format!("variable {} has no `type`", shown(name))))?;
        push(&mut self.states, states)?;
        push(&mut self.names, (line, name))
    }
}

fn is_keyword(word: &str) -> bool {
    word.eq_ignore_ascii_case("network")
        || word.eq_ignore_ascii_case("variable")
        || word.eq_ignore_ascii_case("probability")
}

/// Reads `discrete [ 2 ] { yes, no }`.
fn read_states(name: &str, line: Line, lexer: &mut Lexer) -> Result<Lookup> {
    let refuse = |cause: String| line.error(format!("variable {} {cause}", shown(name)));
    lexer.expect("discrete")?;
    lexer.expect("[")?;
    let count = line.count(lexer.inside()?.name(), "the number of states")?;
    if !(1..=MAX_DOMAIN as u64).contains(&count) {
        return Err(refuse(format!("has {count} states: the limits are 1 and {MAX_DOMAIN}")));
    }
    lexer.expect("]")?;
    lexer.expect("{")?;
    let names = lexer.list("}")?.exactly(count as usize);
    let names = names.map_err(|found| refuse(format!("has {count} states, but lists {found}")))?;
    let states = Lookup::new(Labels::from_names(names.iter())?)?;
    match states.repeated() {
        Some(state) => Err(refuse(format!("lists the state {} twice", shown(names[state])))),
        None => Ok(states),
    }
}

/// A variable that is its own ancestor, if there is one.
fn find_cycle(parents: &[Vec<usize>]) -> Result<Option<usize>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        Due,
        Open,
        Done,
    }
    let mut visits = filled(Visit::Due, parents.len())?;
    let mut path = Vec::new();
    for root in 0..parents.len() {
        path.push((root, parents[root].iter()));
        while let Some((variable, rest)) = path.last_mut() {
            visits[*variable] = Visit::Open;
            match rest.find(|&&parent| visits[parent] != Visit::Done) {
                Some(&parent) if visits[parent] == Visit::Open => return Ok(Some(parent)),
                Some(&parent) => push(&mut path, (parent, parents[parent].iter()))?,
                None => {
                    visits[*variable] = Visit::Done;
                    path.pop();
                }
            }
        }
    }
    Ok(None)
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let Blocks { names, states, distributions, notices } = Blocks::read(text)?;
    if names.is_empty() {
        return Err(text.error("the file declares no variable"));
    }
    let refuse = |variable: usize, cause: &str| {
        let (line, name) = names[variable];
        line.error(format!("variable {} {cause}", shown(name)))
    };
    let variables = Lookup::new(Labels::from_names(names.iter().map(|&(_, name)| name))?)?;
    if let Some(variable) = variables.repeated() {
        return Err(refuse(variable, "is declared twice"));
    }
    let mut graph = FactorGraph::new(&Vec::from_iter(states.iter().map(|states| states.labels.len())))?;
    let mut tables = Tables::new(&variables, &states);
    let (mut parents, mut has_table) = (filled(Vec::new(), names.len())?, filled(false, names.len())?);
    for lexer in distributions {
        let (child, its_parents) = tables.read(lexer, &mut graph)?;
        if std::mem::replace(&mut has_table[child], true) {
            return Err(lexer.line().error(format!("{} has a distribution already", shown(names[child].1))));
        }
        parents[child] = its_parents;
    }
    if let Some(variable) = has_table.iter().position(|&has| !has) {
        return Err(refuse(variable, "has no `probability` block: the file may be truncated"));
    }
    if let Some(variable) = find_cycle(&parents)? {
        return Err(refuse(variable, "is its own ancestor, but a Bayesian network has no cycle"));
    }
    let mut warnings = Vec::from_iter(tables.warning);
    let all_names = states.iter().chain([&variables]).flat_map(|names| names.labels.iter());
    warnings.extend(legacy_warning(text, all_names));
    let labels = variables.labels.with_values(states);
    Ok(ModelFile { content: Content::Factors(graph), labels, format: Format::Bif, notices, warnings })
}
