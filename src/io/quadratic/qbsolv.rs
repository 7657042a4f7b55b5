//! qbsolv's files: `c` comments, a line `p qubo topology n diagonals couplers`, then lines `i j value` counted from 0.

use super::{Pairs, add_entry};
use crate::error::Result;
use crate::graph::check_size;
use crate::io::dimacs::{problem_line, statements};
use crate::io::listing::{check_claim, check_complete, counted, title_notice};
use crate::io::text::{Text, is_number};
use crate::io::{Content, Format, Labels, ModelFile};
use crate::model::Quadratic;

const HEADER: &str = "`p qubo 0 VARIABLES DIAGONALS COUPLERS`";

pub(in crate::io) fn matches(text: &Text) -> bool {
    problem_line(text).is_some_and(|line| line.words().get(1).is_some_and(|problem| problem == "qubo"))
}

pub(in crate::io) fn read(text: &Text) -> Result<ModelFile> {
    let line = problem_line(text).ok_or_else(|| text.error(format!("the line {HEADER} is missing")))?;
    let [_, problem, _, variables, diagonals, couplers, extra] = line.cells();
    if !problem.eq_ignore_ascii_case("qubo") || couplers.is_empty() || !extra.is_empty() {
        return Err(line.expected(HEADER));
    }
    let n = line.count(variables, "the number of variables")?;
    let diagonals = line.count(diagonals, "the number of diagonal terms")?;
    let couplers = line.count(couplers, "the number of couplers")?;
    check_size(n.into(), couplers.into()).map_err(|error| line.error(error))?;
    check_claim(line, n, "variables")?;

    let (mut model, mut pairs) = (Quadratic::binary(n as usize)?, Pairs::default());
    let (mut notices, mut found, mut on_diagonal) = (Vec::new(), 0, 0);
    for row in statements(text).filter(|row| row.number != line.number) {
        let [u, v, bias, extra] = row.cells();
        if row.number < line.number {
            if is_number(u) && is_number(v) {
                return Err(row.error(format!("a term comes before the line {HEADER}")));
            }
            notices.push(title_notice(row));
            continue;
        }
        if !extra.is_empty() {
            return Err(row.expected("`i j value`"));
        }
        let (u, v) = (row.count(u, "a variable")?, row.count(v, "a variable")?);
        if u.max(v) >= n {
            return Err(row.error(format!(
                "variable {} is out of range: by line {} the variables are 0 to {}",
                u.max(v),
                line.number,
                n - 1
            )));
        }
        add_entry(&mut model, u as usize, v as usize, row.weight(bias)?).map_err(|error| row.error(error))?;
        pairs.push(row, u as u32, v as u32)?;
        found += 1;
        on_diagonal += u64::from(u == v);
    }
    check_complete(line, diagonals.saturating_add(couplers), found, "term")?;

    let mut file = ModelFile::new(Content::Quadratic(model), Labels::numbered(0, n as usize), Format::Qubo);
    file.notices = notices;
    if (on_diagonal, found - on_diagonal) != (diagonals, couplers) {
        file.warnings.push(line.remark(format!(
            "this line promises {} and {}, but {on_diagonal} and {} were read",
            counted(diagonals, "diagonal term"),
            counted(couplers, "coupler"),
            found - on_diagonal
        )));
    }
    if let Some([one, other]) = pairs.repeated() {
        file.warnings
            .push(text.remark(format!("lines {one} and {other} give the same term, and were added up")));
    }
    Ok(file)
}
