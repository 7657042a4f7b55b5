//! Settings under which a chain may not reach every state.

use super::Plan;
use super::plan::Method;
use crate::chain::{Exchange, Rule, Schedule};

use crate::model::Kind;
use crate::warning::{Terms, Warning, WarningKind};

/// The options that add tempering to a run.
pub fn tempering(has_blocks: bool, terms: Terms) -> String {
    let blocks = if has_blocks { format!(" with {}", terms.word("moves", "blocks")) } else { String::new() };
    terms.on("temper") + &blocks
}

pub fn about_chain(plan: &Plan, terms: Terms) -> Vec<Warning> {
    let (model, rule, schedule, blocks) = (&plan.settings.model, plan.rule, plan.schedule, plan.blocks());
    if plan.has_swendsen_wang()
        || matches!(plan.method, Method::Perfect)
        || blocks.is_some_and(|is| is.is_exact())
    {
        return Vec::new();
    }
    if let Method::Exchanges(exchange) = plan.method {
        // Exchanges of neighbours are run for their dynamics, which need not reach every state.
        let is_constrained = model.has_ties() || matches!(model.kind, Kind::Hardcore(_) | Kind::Coloring(_));
        return Vec::from_iter((exchange == Exchange::AnyPair && is_constrained && !plan.is_tempered()).then(|| {
            WarningKind::Reducible.saying(format!(
                "where hard constraints leave little room, exchanges may not reach every state with these counts; tempering ({}) softens them",
                tempering(false, terms)
            ))
        }));
    }
    let mut warnings = Vec::new();
    let safe_colors = model.graph().max_degree() + 2;
    if let Kind::Coloring(coloring) = &model.kind
        && usize::from(coloring.colors) < safe_colors
        && !plan.is_tempered()
    {
        warnings.push(format!(
            "with {} colours, fewer than max degree + 2 = {safe_colors}, the chain may not reach every colouring",
            coloring.colors
        ));
    }
    if blocks.map_or(model.has_ties(), |blocks| blocks.leaves_ties(model)) && !plan.is_tempered() {
        warnings.push(format!(
            "the {} of this model tie more variables together than can be updated as one, so a chain may not reach every state; tempering ({}) softens them",
            if model.is_pairwise() { "infinite energies" } else if model.has_sums() { "hard constraints" } else { "zeros" },
            tempering(blocks.is_some(), terms)
        ));
    }
    let never_rejects = model.beta() == Some(0.0);
    if rule == Rule::Flip && schedule == Schedule::Sweep {
        warnings.push(
            "the flip rule with the sweep schedule is not ergodic on some models (a ring, or beta 0), and \
             may miss states; metropolis and gibbs are safe"
                .into(),
        );
    } else if rule == Rule::Flip && never_rejects {
        warnings.push(
            "at beta 0 the flip rule accepts every step, so the chain is periodic and its draws miss states; \
             metropolis and gibbs are safe"
                .into(),
        );
    }
    warnings.into_iter().map(|message| WarningKind::Reducible.saying(message)).collect()
}
