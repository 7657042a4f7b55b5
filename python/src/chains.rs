//! The library's chains, kept between calls, across `fork` and in pickles.

use std::sync::{Mutex, MutexGuard, TryLockError};

use foresample::job::front::{self, Kept};
use foresample::job::{Host, Start};
use foresample::{Control, Resumable, Weights};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::arrays::{all_narrow, bytes_of, copied, values};
use crate::guard::{KEYWORDS, detached, hosted};
use crate::job::{Request, invalid};
use crate::outcome::{array, export};
use crate::source::Source;
use crate::training::{Pairing, weights};

/// Markov chains that can be run on.
#[pyclass(frozen, module = "foresample._native")]
pub struct Chains {
    control: Control,
    held: Mutex<Held>,
}

/// Chains, and the process in which their workers live.
struct Held {
    chains: Option<front::Chains>,
    process: u32,
}

impl Held {
    fn new(chains: front::Chains) -> Self {
        Self { chains: Some(chains), process: std::process::id() }
    }

    fn chains(&mut self) -> &mut front::Chains {
        self.chains.as_mut().expect("only dropping takes the chains")
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        // A child of `fork` would wait for ever for workers that it does not have.
        if self.process != std::process::id() {
            std::mem::forget(self.chains.take());
        }
    }
}

impl Chains {
    /// The chains, rebuilt with workers of their own if this is a child of `fork`.
    fn hold(&self, py: Python<'_>) -> PyResult<MutexGuard<'_, Held>> {
        let mut held = match self.held.try_lock() {
            Ok(held) => held,
            Err(TryLockError::Poisoned(held)) => held.into_inner(),
            Err(TryLockError::WouldBlock) => {
                return Err(PyRuntimeError::new_err("the sampler is in use by another thread"));
            }
        };
        if held.process != std::process::id() {
            let old = held.chains();
            *held = Held::new(detached(py, move || old.rebuilt(Host::new().control(&self.control)))?);
        }
        Ok(held)
    }

    /// Does `work` on the chains. It must be brief, since Ctrl-C does not stop it.
    fn briefly<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut front::Chains) -> foresample::Result<T> + Send,
    ) -> PyResult<T> {
        let mut held = self.hold(py)?;
        let chains = held.chains();
        detached(py, move || work(chains))
    }

    /// Does `work` on the chains, and tells whether Ctrl-C came meanwhile.
    fn with<T: Send>(
        &self,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut front::Chains, Host) -> foresample::Result<T> + Send,
    ) -> PyResult<(T, bool)> {
        let mut held = self.hold(listener.py())?;
        let chains = held.chains();
        hosted(listener, &self.control, |host| work(chains, host))
    }

    fn reweigh<T: Copy + Into<f64> + Sync>(
        &self,
        weights: Weights<T>,
        listener: &Bound<'_, PyAny>,
    ) -> PyResult<(Source, bool)> {
        self.with(listener, |chains, host| {
            chains.set_weights(weights, host).map(|()| Source(chains.job().source.clone()))
        })
    }
}

#[pymethods]
impl Chains {
    #[staticmethod]
    fn start(request: Request, listener: &Bound<'_, PyAny>) -> PyResult<(Self, bool)> {
        let control = Control::new();
        let (chains, is_interrupted) =
            hosted(listener, &control, |host| front::Chains::new(request.job()?, None, host))?;
        Ok((Self { control, held: Mutex::new(Held::new(chains)) }, is_interrupted))
    }

    /// From a pickle.
    #[new]
    fn new(py: Python<'_>, job: &str, saved: &[u8]) -> PyResult<Self> {
        let control = Control::new();
        let host = || Host::new().terms(KEYWORDS).control(&control);
        let chains = detached(py, || {
            front::Chains::new(serde_json::from_str(job).map_err(invalid)?, Some(saved), host())
        })?;
        Ok(Self { control, held: Mutex::new(Held::new(chains)) })
    }

    fn __getnewargs__(&self, py: Python<'_>) -> PyResult<(String, Vec<u8>)> {
        self.briefly(py, |chains| {
            let mut job = chains.job().clone();
            job.init = Start::Zeros;
            Ok((serde_json::to_string(&job).map_err(invalid)?, chains.sampler().save()))
        })
    }

    /// Takes no draws, and tells whether Ctrl-C came.
    fn run(&self, sweeps: u64, listener: &Bound<'_, PyAny>) -> PyResult<bool> {
        Ok(self.with(listener, |chains, host| chains.run(sweeps, host))?.1)
    }

    fn sample<'py>(
        &self,
        length: Request,
        keep_states: bool,
        listener: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (outcome, is_interrupted) =
            self.with(listener, |chains, host| chains.sample(&length.job()?, host.keeping(keep_states)))?;
        export(listener.py(), outcome, is_interrupted)
    }

    fn set_model(&self, request: Request, listener: &Bound<'_, PyAny>) -> PyResult<bool> {
        Ok(self.with(listener, |chains, host| chains.set_model(request.job()?, host))?.1)
    }

    /// Gives the source with the new weights, and tells whether Ctrl-C came.
    fn set_weights(
        &self,
        made_of: &str,
        arrays: Vec<Bound<'_, PyAny>>,
        listener: &Bound<'_, PyAny>,
    ) -> PyResult<(Source, bool)> {
        if let Some(narrow) = all_narrow(&arrays).transpose()? {
            return self.reweigh(weights(made_of, &narrow)?, listener);
        }
        let wide = arrays.iter().map(|array| Ok(copied(array)?.numbers)).collect::<PyResult<Vec<_>>>()?;
        self.reweigh(weights(made_of, &wide)?, listener)
    }

    fn made_of(&self, py: Python<'_>) -> PyResult<&'static str> {
        self.briefly(py, |chains| chains.made_of())
    }

    fn pairing(&self, py: Python<'_>) -> PyResult<Pairing> {
        self.briefly(py, |chains| chains.pairing().map(Pairing))
    }

    /// The means and the pairs, as `float64`, and whether Ctrl-C came.
    fn moments<'py>(
        &self,
        pairing: &Pairing,
        sweeps: u64,
        listener: &Bound<'py, PyAny>,
    ) -> PyResult<(Bound<'py, PyByteArray>, Bound<'py, PyByteArray>, bool)> {
        let (averages, is_interrupted) =
            self.with(listener, |chains, host| chains.moments(&pairing.0, sweeps, host))?;
        let bytes = |numbers: &[f64]| bytes_of(listener.py(), numbers, |number| number.to_ne_bytes());
        Ok((bytes(&averages.means)?, bytes(&averages.pairs)?, is_interrupted))
    }

    fn has_spins(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.hold(py)?.chains().sampler().model().has_spins())
    }

    /// From `uint16`, counted from 0.
    fn set_states(&self, py: Python<'_>, states: &[u8]) -> PyResult<()> {
        self.briefly(py, |chains| chains.sampler_mut().set_states(&values(states)))
    }

    /// With no variables, it lets all go.
    fn clamp(&self, py: Python<'_>, variables: Vec<usize>, clamped: &[u8]) -> PyResult<()> {
        self.briefly(py, |chains| chains.sampler_mut().clamp(&variables, &values(clamped)))
    }

    /// The present states, and the bytes of a value.
    fn states<'py>(&self, py: Python<'py>) -> PyResult<(Option<Bound<'py, PyByteArray>>, usize)> {
        let kept = self.briefly(py, |chains| {
            let sampler = chains.sampler();
            let mut kept = Kept::new(sampler.model(), chains.labels(), sampler.chains(), true);
            let added =
                (0..sampler.chains()).try_for_each(|chain| kept.add_state(chain, sampler.chain_state(chain)));
            added.map(|()| kept)
        })?;
        Ok((kept.states.map(|states| array(py, states, 1)).transpose()?, kept.item_size))
    }

    /// The seed, the number of chains and the sweeps so far.
    fn counts(&self, py: Python<'_>) -> PyResult<(u64, usize, u64)> {
        let mut held = self.hold(py)?;
        let sampler = held.chains().sampler();
        Ok((sampler.seed(), sampler.chains(), sampler.sweeps()))
    }
}
