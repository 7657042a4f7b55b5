//! Turns a job's source and options into a model.

mod bonds;
mod constrained;
mod evidence;
mod fields;
mod solutions;

use std::path::Path;
use std::sync::Arc;

use constrained::{bare_model, weighted_model};
pub use evidence::beside;
use evidence::{clamped, conditioned, with_evidence_beside};
use fields::{OF_SPINS, add_fields, build_in_fields, with_fields};
use solutions::at_beta;

use super::anneal::leaves_method_open;
use super::source::{Held, Matter};
use super::{Evidence, Field, Host, Job, ModelKind, Source, Task, generators};
use crate::error::{Error, Result, require};
use crate::graph::Graph;
use crate::io::{self, Content, Format, Labels, Numbering, Reading};
use crate::model::{Coloring, Constrained, FactorGraph, Hardcore, Ising, Model, Potts, Quadratic, Value};
use crate::run::Problem;
use crate::warning::WarningKind;

const POTTS_COLORS: usize = 3;

/// A model, and what it is called.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The model.
    pub model: Model,
    pub(crate) labels: Labels,
    /// The model's name in JSON.
    pub(crate) kind: String,
    /// A line with the model's name, the source and the parameters.
    pub(crate) title: String,
    /// The terms of a constrained model. If it is to be annealed, `model` has only their variables.
    pub(crate) rows: Option<Arc<Constrained>>,
    /// The terms of a factor graph or a constrained model that is to be annealed.
    pub(crate) problem: Option<Problem>,
    /// Whether the zeros of those tables plainly allow no state. The model is then without them.
    pub(crate) is_contradictory: bool,
    /// The total cost from which the file calls a state infeasible.
    pub(crate) ceiling: Option<f64>,
}

impl Loaded {
    /// Whether the source has an objective under linear rows or long clauses.
    pub fn is_constrained(&self) -> bool {
        self.rows.is_some()
    }

    /// The variables of each hard constraint that `state` breaks.
    pub(crate) fn broken_constraints(&self, state: &[Value]) -> Vec<Vec<String>> {
        let scopes = self.problem.as_ref().map(|problem| problem.broken(state));
        self.labels.of_scopes(scopes.unwrap_or_else(|| self.model.broken_constraints(state)))
    }

    /// What files call a value of a variable.
    pub(crate) fn value_name(&self, variable: usize, value: usize) -> String {
        let number = Numbering::of(&self.model, &self.labels, variable).number(value as Value);
        self.labels.value(variable, value).map_or_else(|| number.to_string(), String::from)
    }
}

/// Loads the model, and fills in the defaults of the options that it takes.
pub fn load(job: &mut Job, host: &mut Host) -> Result<Loaded> {
    load_with(if job.task == Task::Anneal { Rows::Kept } else { Rows::Weighed }, job, host)
}

/// Like [`load`], for a model that is only to be described. Constraints that cannot be sampled are then no error.
pub fn load_to_describe(job: &mut Job, host: &mut Host) -> Result<Loaded> {
    load_with(Rows::Kept, job, host)
}

/// What becomes of the terms of a constrained model.
#[derive(Clone, Copy, PartialEq)]
enum Rows {
    /// They stay as they are, beside a model that has only their variables.
    Kept,
    /// They become the factors of the model.
    Weighed,
}

fn load_with(use_of_rows: Rows, job: &mut Job, host: &mut Host) -> Result<Loaded> {
    let Held { matter, mut labels, remarks, format, .. } = open(job, host)?;
    remarks.into_iter().for_each(|remark| host.warn(WarningKind::Input.saying(remark)));
    let name = job.source.name.clone();
    let content = if let Matter::Content(content) = &matter { Some(&**content) } else { None };
    check_fit(job, content, host).map_err(|error| about(name.as_deref(), error))?;

    if let Some(temperature) = job.temperature.take() {
        require!(
            job.beta.is_none(),
            "{} excludes {}",
            host.terms.name("temperature"),
            host.terms.name("beta")
        );
        require!(!temperature.is_nan(), "the temperature is NaN: it must be a number");
        job.beta = Some(1.0 / temperature);
    }
    let beta = job.beta.filter(|_| job.task.has_one_beta());
    let mut contradictory = None;
    let (model, takes): (Model, &[&str]) = match &matter {
        Matter::Built(model) => match beta.filter(|_| model.beta().is_some()) {
            Some(beta) => (model.with_beta(beta)?, &["beta"]),
            None => (model.clone(), &[]),
        },
        Matter::Content(content) => match (&**content, beta.unwrap_or(1.0)) {
            (Content::Graph(graph), beta) => {
                let graph = bonds::altered(graph, job, host)?;
                let kept = graph.dilution().map(|dilution| labels.of_some(&dilution.sites)).transpose()?;
                let built = on_graph((graph, &labels), beta, job, host)?;
                labels = kept.unwrap_or(labels);
                built
            }
            (Content::Quadratic(terms), beta) if terms.has_spins() => {
                let model = build_in_fields(terms, beta, &fields::sum(&labels, job, host)?);
                (model.map_err(|error| about(name.as_deref(), error))?, OF_SPINS)
            }
            (Content::Quadratic(terms), beta) => {
                (terms.build(beta).map_err(|error| about(name.as_deref(), error))?, &["beta"])
            }
            (Content::Pairwise(arrays), beta) => {
                (arrays.build(beta).map_err(|error| about(name.as_deref(), error))?, &["beta"])
            }
            (Content::Constrained(rows), beta) => {
                let model = match use_of_rows {
                    Rows::Kept => bare_model((rows, &labels), beta, job, host),
                    Rows::Weighed => weighted_model((rows, &labels), (format, beta), job, host),
                };
                (model.map_err(|error| about(name.as_deref(), error))?, &["beta"])
            }
            (Content::Factors(tables), beta) => {
                let mut changed = clamped(tables, &labels, job, host)?;
                if tables.has_spins() {
                    add_fields(
                        changed.get_or_insert_with(|| tables.clone()),
                        &fields::sum(&labels, job, host)?,
                    )?;
                }
                let tables = changed.as_ref().unwrap_or(tables);
                let model = match at_beta(tables, (format, beta), job, host) {
                    Err(Error::Infeasible(_)) if job.task == Task::Anneal && leaves_method_open(job) => {
                        contradictory.insert(tables.clone()).without_zeros()?.build(beta)
                    }
                    model => model,
                };
                let takes = if tables.has_spins() { OF_SPINS } else { &["beta"] };
                (model.map_err(|error| about(name.as_deref(), error))?, takes)
            }
        },
    };
    // The model of a formula's solutions has no use for a beta, and does not keep the infinite one.
    if job.task.has_one_beta() && takes.contains(&"beta") && beta != Some(f64::INFINITY) {
        job.beta = model.beta();
    }
    if let Some(span) = model.span().filter(|span| span.is_too_wide()) {
        host.warn(WarningKind::Input.saying(format!(
            "the terms span too many digits, from about {:.0e} to {:.0e}: rounding may hide the small ones from the chains. \
             Make the large ones smaller",
            span.small, span.largest
        )));
    }
    let rows =
        if let Some(Content::Constrained(rows)) = content { Some(Arc::new(rows.clone())) } else { None };
    let own_name = if rows.is_some() { "constrained" } else { model.name() };
    let kind = job.model.map_or_else(|| own_name.into(), |kind| kind.to_string());
    let model = match job.task {
        Task::Anneal => model.with_energy("annealing")?,
        Task::Scan => model.with_energy("a scan")?,
        Task::Sample | Task::Evolve | Task::Resume => model,
    };
    // A colouring has become a Potts model by now, if it is to be annealed or scanned.
    let model = match content {
        Some(Content::Factors(_) | Content::Constrained(_)) => model,
        _ => conditioned(model, &labels, job, host).map_err(|error| about(name.as_deref(), error))?,
    };
    let title = name.map_or_else(|| kind.clone(), |name| format!("{kind} on {}", name.display()));
    let of_graph = [("j2", job.j2), ("coupling", job.coupling), ("dilute", job.dilute)];
    let of_graph = of_graph.into_iter().filter_map(|(option, value)| Some(format!(", {option} {}", value?)));
    let title = title + &String::from_iter(of_graph);
    let title = title + &parameters(job, (&kind, takes), host);
    for (option, is_given) in [("format", job.format.is_some()), ("problem", job.problem.is_some())] {
        if is_given && format.is_none() {
            host.warn(
                WarningKind::UnusedOption
                    .saying(format!("{} applies only to a file", host.terms.name(option))),
            );
        }
    }
    if format == Some(Format::OrLibrary) && !job.maximize {
        host.warn(WarningKind::Input.saying(format!(
            "OR-Library's problems are to be maximised, but a low energy is favoured here: anneal with {}",
            host.terms.on("maximize")
        )));
    }
    if let Some(Evidence::File(path)) = &job.evidence {
        host.warn_of_unread_columns(path, &labels)?;
    }
    let ceiling = match content {
        Some(Content::Factors(tables)) => tables.ceiling,
        _ => rows.as_ref().and_then(|rows| rows.objective.ceiling),
    };
    if let Some(ceiling) = ceiling.filter(|_| use_of_rows == Rows::Weighed) {
        host.warn(WarningKind::Input.saying(format!(
            "the file allows no state whose costs add up to {ceiling} or more, but such states can be drawn"
        )));
    }
    let is_contradictory = contradictory.is_some();
    let problem = match &rows {
        _ if job.task != Task::Anneal => None,
        Some(rows) => Some(Problem::Rows(
            rows.clone(),
            model.factor_graph().into_iter().flat_map(FactorGraph::observed).collect(),
        )),
        None => contradictory
            .or_else(|| model.factor_graph().cloned())
            .map(|tables| Problem::Tables(tables.into())),
    };
    Ok(Loaded { model, labels, kind, title, rows, problem, is_contradictory, ceiling })
}

/// Refuses the options that would make it another model.
fn check_fit(job: &Job, content: Option<&Content>, host: &Host) -> Result<()> {
    let is_binary = matches!(content, Some(Content::Quadratic(terms)) if !terms.has_spins());
    let is_that_qubo = is_binary && job.model == Some(ModelKind::Qubo);
    for (option, is_given) in [
        ("model", job.model.is_some() && !is_that_qubo),
        ("weights", job.weights.is_some()),
        ("coupling", job.coupling.is_some()),
        ("j2", job.j2.is_some()),
        ("dilute", job.dilute.is_some()),
    ] {
        require!(
            !is_given || matches!(content, Some(Content::Graph(_))),
            "{} does not apply: it needs a graph, but this is a whole model already",
            host.terms.name(option)
        );
    }
    Ok(())
}

/// The model, and the parameters that it takes. The `labels` are those of the graph before any dilution.
fn on_graph(
    (graph, labels): (Graph, &Labels),
    beta: f64,
    job: &mut Job,
    host: &mut Host,
) -> Result<(Model, &'static [&'static str])> {
    let kind = *job.model.get_or_insert(ModelKind::Ising);
    if graph.is_weighted() && matches!(kind, ModelKind::Hardcore | ModelKind::Coloring) {
        host.warn(WarningKind::Input.saying(format!("the graph's weights play no part in the {kind} model")));
    }
    Ok(match kind {
        ModelKind::Ising | ModelKind::Maxcut => {
            let build = if kind == ModelKind::Ising { Ising::new } else { Ising::max_cut };
            let sites = graph.dilution().map(|dilution| &dilution.sites[..]);
            (with_fields(build(graph.clone(), beta)?, labels, sites, job, host)?.into(), OF_SPINS)
        }
        ModelKind::Qubo => {
            let mut terms = Quadratic::binary(graph.vertex_count())?;
            graph.edges().try_for_each(|(u, v, weight)| terms.add_quadratic(u, v, weight).map(drop))?;
            (terms.build(beta)?, &["beta"])
        }
        ModelKind::Potts => {
            (Potts::new(graph, *job.colors.get_or_insert(POTTS_COLORS), beta)?.into(), &["colors", "beta"])
        }
        ModelKind::Hardcore if !job.task.has_one_beta() => (Hardcore::new(graph, 1.0)?.into(), &[]),
        ModelKind::Hardcore => {
            (Hardcore::new(graph, *job.fugacity.get_or_insert(1.0))?.into(), &["fugacity"])
        }
        ModelKind::Coloring => {
            let colors = *job.colors.get_or_insert(graph.max_degree() + 2);
            (Coloring::new(graph, colors)?.into(), &["colors"])
        }
    })
}

/// Lists the parameters that the model `takes`, and warns of any other that is given.
fn parameters(job: &Job, (kind, takes): (&str, &[&str]), host: &mut Host) -> String {
    let field = job.field.as_ref().map(|field| match field {
        Field::Uniform(field) => field.to_string(),
        Field::Each(_) => "by vertex".into(),
    });
    let (terms, mut listed) = (host.terms, String::new());
    for (option, value) in [
        ("colors", job.colors.map(|colors| colors.to_string())),
        ("beta", job.beta.map(|beta| beta.to_string())),
        ("field", field),
        ("fields", job.fields.as_ref().map(|path| path.display().to_string())),
        ("random_field", job.random_field.map(|deviation| deviation.to_string())),
        ("fugacity", job.fugacity.map(|fugacity| fugacity.to_string())),
    ] {
        let Some(value) = value else { continue };
        let place = if option == "beta" && !job.task.has_one_beta() {
            let [single, range, list] =
                ["temperature", "beta_range", "betas"].map(|option| terms.name(option));
            format!("here, nor has {single}: the betas come from {range} or {list}")
        } else if option == "fugacity" && kind == "hardcore" && !job.task.has_one_beta() {
            format!(
                "here: the fugacity is exp(beta), and the betas come from {} or {}",
                terms.name("beta_range"),
                terms.name("betas")
            )
        } else if !takes.contains(&option) {
            format!("on this {kind} model")
        } else {
            listed.extend(
                (option != "field" || value != "0")
                    .then(|| format!(", {} {value}", option.replace('_', " "))),
            );
            continue;
        };
        host.warn_unused(option, &place);
    }
    listed
}

/// Reads a file that names variables. For a model from memory it may also give them by number, unless dilution has
/// shifted the numbers.
pub fn by_label<T>(
    source: &Source,
    labels: &Labels,
    mut read: impl FnMut(&Labels) -> Result<T>,
) -> Result<T> {
    let is_diluted = source.labels().is_some_and(|whole| whole.len() != labels.len());
    read(labels).or_else(|error| match source.name {
        None if !is_diluted => read(&labels.by_position()).map_err(|_| error),
        _ => Err(error),
    })
}

impl Job {
    /// Reads or generates the source now, so that runs need not. A checkpoint still holds only its name.
    #[doc(hidden)]
    pub fn open(&mut self, host: Host) -> Result<()> {
        self.open_once(&host)
    }

    /// Forgets any fields unless the source is a graph. Runs that were saved in formats 1 and 2 left them out of other models.
    pub(super) fn drop_fields_of_terms(&mut self, host: &Host) -> Result<()> {
        let has_field = self.field.as_ref().is_some_and(|field| *field != Field::Uniform(0.0));
        if (has_field || self.fields.is_some() || self.random_field.is_some())
            && generators::of(self, host).is_none()
        {
            self.open_once(host)?;
            if !matches!(self.source.content(), Some(Content::Graph(_))) {
                (self.field, self.fields, self.random_field) = (None, None, None);
            }
        }
        Ok(())
    }

    pub(super) fn open_once(&mut self, host: &Host) -> Result<()> {
        self.source.held = Some(open(self, host)?);
        Ok(())
    }
}

fn open(job: &Job, host: &Host) -> Result<Held> {
    // A lattice that was stored has only its edges, so it is generated again where its geometry is needed.
    let lacks_shape = job.j2.is_some()
        && generators::is_lattice(job, host)
        && matches!(job.source.content(), Some(Content::Graph(graph)) if graph.shape().is_none());
    let name = match &job.source {
        Source { held: Some(held), .. } if !lacks_shape => return Ok(held.clone()),
        Source { name: Some(name), .. } if name != "" => name,
        _ => return Err(Error::Invalid("the job has no source: give a file or a generator".into())),
    };
    let (path, text) = (host.path(name), name.to_string_lossy());
    if let Some((generator, size)) = generators::of(job, host) {
        let graph = generators::generate(&generator, &size, job, host);
        let graph = graph.map_err(|error| about(Some(name), error))?;
        return Ok(Held::numbered(Matter::Content(Content::Graph(graph).into())));
    }
    let as_qubo = job.model == Some(ModelKind::Qubo);
    let reading = Reading {
        terms: host.terms,
        format: job.format,
        as_qubo,
        problem: job.problem,
        as_released: host.reads_as_released,
    };
    if text != "-" {
        let file = io::read_model_in(io::open(&path)?, &text, reading)?;
        return Ok(with_evidence_beside(file, job, host)?.into());
    }
    require!(
        host.world.is_none(),
        "across ranks the model must be a file that all can read, not standard input"
    );
    Ok(io::read_model_in(std::io::stdin().lock(), "standard input", reading)?.into())
}

/// Puts the source's name in front of an error about it.
fn about(name: Option<&Path>, mut error: Error) -> Error {
    if let (Some(name), Error::Invalid(cause) | Error::Infeasible(cause) | Error::OutOfMemory(cause)) =
        (name, &mut error)
    {
        *cause = format!("{}: {cause}", name.display());
    }
    error
}
