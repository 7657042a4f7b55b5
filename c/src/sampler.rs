//! Chains on a model from arrays, which the caller runs, clamps and gives new weights.

use std::ffi::{c_char, c_int};
use std::ptr::null_mut;

use foresample::{Error, Model, Pairwise, Quadratic, Result, Rule, Sampler, Schedule, Value, Weights};
use serde::Deserialize;

use crate::pointers::{array, object, room, text};
use crate::status::{bug, caught, status};

/// What a `foresample_sampler` points to.
struct Handle {
    sampler: Sampler,
    /// Whether a call has panicked, which may have left the chains half changed.
    is_poisoned: bool,
}

/// The options of a sampler. Each has the name and the default that it has in a job.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object of options")]
struct Options {
    beta: Option<f64>,
    seed: Option<u64>,
    chains: Option<usize>,
    rule: Option<Rule>,
    schedule: Option<Schedule>,
    threads: Option<usize>,
    no_pin: bool,
}

impl Options {
    fn start(self, model: Model) -> Result<Sampler> {
        let builder = Sampler::builder(model).chains(self.chains.unwrap_or(1)).pin(!self.no_pin);
        let builder = self.seed.into_iter().fold(builder, |builder, seed| builder.seed(seed));
        let builder = self.rule.into_iter().fold(builder, |builder, rule| builder.rule(rule));
        let builder = self.schedule.into_iter().fold(builder, |builder, schedule| builder.schedule(schedule));
        self.threads.into_iter().fold(builder, |builder, threads| builder.threads(threads)).build()
    }
}

/// Starts chains on the model that `build` makes at their beta, and writes their handle to `made`.
///
/// # Safety
/// `options` is null or a C string, and `made` is null or has room for a pointer.
unsafe fn create(
    options: *const c_char,
    made: *mut *mut Handle,
    build: impl FnOnce(f64) -> Result<Model>,
) -> c_int {
    status(|| {
        // SAFETY: the caller vouches for `made`.
        let made = unsafe { room("sampler", made, 1) }?[0].write(null_mut());
        // SAFETY: the caller vouches for `options`.
        let options = if options.is_null() { "{}" } else { unsafe { text("options", options) }? };
        let options: Options =
            serde_json::from_str(options).map_err(|cause| Error::Invalid(format!("options: {cause}")))?;
        let model = build(options.beta.unwrap_or(1.0))?;
        *made = Box::into_raw(Box::new(Handle { sampler: options.start(model)?, is_poisoned: false }));
        Ok(())
    })
}

/// Does `work` on the sampler of `handle`.
///
/// # Safety
/// `handle` is null, or is from [`create`], is not freed, and is in use by no other thread.
unsafe fn with_sampler(handle: *mut Handle, work: impl FnOnce(&mut Sampler) -> Result<()>) -> c_int {
    status(|| {
        // SAFETY: the caller vouches for `handle`.
        let handle = unsafe { object("sampler", handle) }?;
        if std::mem::replace(&mut handle.is_poisoned, true) {
            return Err(bug("an earlier call met it, so this sampler can only be freed"));
        }
        let done = work(&mut handle.sampler);
        handle.is_poisoned = false;
        done
    })
}

/// The variables that `numbers` name. The library checks that the model has them.
fn variables_of(name: &str, numbers: &[i32]) -> Result<Vec<usize>> {
    let variable = |(at, &number): (usize, &i32)| {
        usize::try_from(number)
            .map_err(|_| Error::Invalid(format!("{name}[{at}] is {number}, but variables count from 0")))
    };
    numbers.iter().enumerate().map(variable).collect()
}

fn edges_of(ends: &[i32]) -> Result<Vec<(usize, usize)>> {
    if !ends.len().is_multiple_of(2) {
        return Err(Error::Invalid(format!(
            "edges has {} numbers: it must have two for each edge",
            ends.len()
        )));
    }
    Ok(variables_of("edges", ends)?.chunks(2).map(|edge| (edge[0], edge[1])).collect())
}

/// The library's values of `numbers`, in which spins are -1 and 1.
fn values_of(name: &str, numbers: &[i32], model: &Model) -> Result<Vec<Value>> {
    let (has_spins, last) = (model.has_spins(), model.domain(0) as i32 - 1);
    let value = |(at, &number): (usize, &i32)| match has_spins {
        true if number == -1 || number == 1 => Ok(Value::from(number == 1)),
        false if (0..=last).contains(&number) => Ok(number as Value),
        true => Err(Error::Invalid(format!("{name}[{at}] is {number}: it must be -1 or 1"))),
        false => Err(Error::Invalid(format!("{name}[{at}] is {number}: it must be from 0 to {last}"))),
    };
    numbers.iter().enumerate().map(value).collect()
}

fn spin_terms(linear: &[f64], edges: &[(usize, usize)], quadratic: &[f64]) -> Result<Quadratic> {
    if quadratic.len() != edges.len() {
        let (found, wanted) = (quadratic.len(), edges.len());
        return Err(Error::Invalid(format!(
            "J has {found} numbers: it must have {wanted}, one for each edge"
        )));
    }
    let mut terms = Quadratic::spin(linear.len())?;
    linear.iter().enumerate().try_for_each(|(spin, &bias)| terms.add_linear(spin, bias).map(drop))?;
    for (edge, (&(u, v), &bias)) in edges.iter().zip(quadratic).enumerate() {
        // A loop would be a constant, which has no place among the weights that can be set later.
        if u == v {
            return Err(Error::Invalid(format!("edge {edge} joins variable {u} to itself")));
        }
        terms.add_quadratic(u, v, bias)?;
    }
    Ok(terms)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_ising(
    linear: *const f64,
    linear_len: usize,
    edges: *const i32,
    edges_len: usize,
    quadratic: *const f64,
    quadratic_len: usize,
    options: *const c_char,
    sampler: *mut *mut Handle,
) -> c_int {
    // SAFETY: the header asks for arrays of these lengths, a C string, and room for a pointer. Any may be null.
    unsafe {
        create(options, sampler, |beta| {
            let edges = edges_of(array("edges", edges, edges_len)?)?;
            spin_terms(array("h", linear, linear_len)?, &edges, array("J", quadratic, quadratic_len)?)?
                .build(beta)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_pairwise(
    values: usize,
    unary: *const f64,
    unary_len: usize,
    edges: *const i32,
    edges_len: usize,
    tables: *const f64,
    tables_len: usize,
    options: *const c_char,
    sampler: *mut *mut Handle,
) -> c_int {
    // SAFETY: the header asks for arrays of these lengths, a C string, and room for a pointer. Any may be null.
    unsafe {
        create(options, sampler, |beta| {
            let (unary, edges) =
                (array("unary", unary, unary_len)?, edges_of(array("edges", edges, edges_len)?)?);
            Pairwise::new(values, unary.into(), &edges, array("tables", tables, tables_len)?)?.build(beta)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_free_sampler(sampler: *mut Handle) {
    if !sampler.is_null() {
        // SAFETY: the header asks for a sampler that is freed only once. It came from `Box::into_raw`.
        let handle = unsafe { Box::from_raw(sampler) };
        // Dropping joins the workers. There is no status to give if that fails.
        let _ = caught(|| {
            drop(handle);
            Ok(())
        });
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_sweep(sampler: *mut Handle, sweeps: u64) -> c_int {
    // SAFETY: the header asks for null or a live sampler that no other thread uses.
    unsafe { with_sampler(sampler, |sampler| sampler.run(sweeps)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_get_states(
    sampler: *mut Handle,
    states: *mut i32,
    states_len: usize,
) -> c_int {
    let copy = |sampler: &mut Sampler| {
        let (chains, n, has_spins) =
            (sampler.chains(), sampler.model().variables(), sampler.model().has_spins());
        if states_len != chains * n {
            return Err(Error::Invalid(format!(
                "states has room for {states_len} values: it must have {chains} x {n}, by chain and variable"
            )));
        }
        // SAFETY: the header asks for null or room of this length.
        let states = unsafe { room("states", states, states_len) }?;
        for (place, &value) in states.iter_mut().zip((0..chains).flat_map(|chain| sampler.chain_state(chain)))
        {
            place.write(if has_spins { 2 * i32::from(value) - 1 } else { value.into() });
        }
        Ok(())
    };
    // SAFETY: the header asks for null or a live sampler that no other thread uses.
    unsafe { with_sampler(sampler, copy) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_set_states(
    sampler: *mut Handle,
    states: *const i32,
    states_len: usize,
) -> c_int {
    // SAFETY: the header asks for a live sampler that no other thread uses, and an array of this length. Either may be null.
    unsafe {
        with_sampler(sampler, |sampler| {
            sampler.set_states(&values_of("states", array("states", states, states_len)?, sampler.model())?)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_clamp(
    sampler: *mut Handle,
    variables: *const i32,
    variables_len: usize,
    values: *const i32,
    values_len: usize,
) -> c_int {
    // SAFETY: the header asks for a live sampler that no other thread uses, and arrays of these lengths. Any may be null.
    unsafe {
        with_sampler(sampler, |sampler| {
            let variables = variables_of("variables", array("variables", variables, variables_len)?)?;
            sampler.clamp(
                &variables,
                &values_of("values", array("values", values, values_len)?, sampler.model())?,
            )
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_unclamp(sampler: *mut Handle) -> c_int {
    // SAFETY: the header asks for null or a live sampler that no other thread uses.
    unsafe { with_sampler(sampler, Sampler::unclamp) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn foresample_set_weights(
    sampler: *mut Handle,
    of_variables: *const f64,
    of_variables_len: usize,
    of_edges: *const f64,
    of_edges_len: usize,
) -> c_int {
    // SAFETY: the header asks for a live sampler that no other thread uses, and arrays of these lengths. Any may be null.
    unsafe {
        with_sampler(sampler, |sampler| {
            let of_variables = array("of_variables", of_variables, of_variables_len)?;
            let of_edges = array("of_edges", of_edges, of_edges_len)?;
            sampler.set_weights(match sampler.model().has_spins() {
                true => Weights::Quadratic { linear: of_variables, quadratic: of_edges },
                false => Weights::Pairwise { unary: of_variables, tables: of_edges },
            })
        })
    }
}
