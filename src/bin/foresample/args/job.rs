//! Turns the arguments into a job.

use foresample::job::{Evidence, Field, Job, Protocol, Task};

use super::{
    AnnealArgs, ChainArgs, EngineArgs, EvolveArgs, FileArgs, ModelArgs, MoveArgs, ResumeArgs, SampleArgs,
    ScanArgs, StudyArgs,
};

/// Moves the options that have the same name and type in both.
macro_rules! pass {
    ($args:ident => $job:ident: $($option:ident),*) => { $($job.$option = $args.$option;)* };
}

impl ModelArgs {
    pub fn into_job(self, task: Task, source: &str) -> Job {
        let mut job = Job::new(task, source);
        pass!(self => job: model, beta, fugacity, colors, weights, graph_seed, format, problem);
        pass!(self => job: temperature, coupling, fields, random_field, dilute, j2, single_bonds);
        (job.field, job.evidence) = (self.field.map(Field::Uniform), self.evidence.map(Evidence::File));
        job
    }
}

impl ChainArgs {
    pub fn add_to(self, mut job: Job) -> Job {
        pass!(self => job: rule, schedule, seed);
        (job.chains, job.init) = (self.chains.map(|chains| chains as usize), self.init.into());
        job
    }
}

impl MoveArgs {
    fn add_to(self, mut job: Job) -> Job {
        pass!(self => job: moves, memory);
        job
    }
}

impl StudyArgs {
    fn add_to(self, mut job: Job) -> Job {
        job.shares = self.shares;
        (job.conserve, job.order) = (self.conserve, self.order.map(Into::into));
        job
    }
}

impl EngineArgs {
    fn add_to(self, mut job: Job) -> Job {
        pass!(self => job: simd, no_pin);
        (job.threads, job.engine) =
            (self.threads.map(|threads| threads as usize), self.engine.unwrap_or_default());
        job
    }
}

impl FileArgs {
    fn add_to(self, mut job: Job) -> Job {
        pass!(self => job: picture, report, checkpoint, checkpoint_every);
        job
    }
}

impl From<SampleArgs> for Job {
    fn from(args: SampleArgs) -> Self {
        let mut job = args.model.into_job(Task::Sample, &args.source.unwrap_or_default());
        pass!(args => job: sweeps, burn_in, thin, time, at_least, seconds, until_converged, temper, rungs);
        pass!(args => job: first_pass, perfect, perfect_limit, samples, marginals);
        args.files.add_to(args.engine.add_to(args.study.add_to(args.moves.add_to(args.chain.add_to(job)))))
    }
}

impl From<AnnealArgs> for Job {
    fn from(args: AnnealArgs) -> Self {
        let mut job = args.model.into_job(Task::Anneal, &args.source);
        pass!(args => job: sweeps, beta_range, temperature_range, cooling, betas, seconds, target_energy, maximize, best, samples);
        pass!(args => job: rounds, no_polish);
        job.top = args.top.map(|top| top as usize);
        args.files.add_to(args.engine.add_to(args.moves.add_to(args.chain.add_to(job))))
    }
}

impl From<ScanArgs> for Job {
    fn from(args: ScanArgs) -> Self {
        let mut job = args.model.into_job(Task::Scan, &args.source);
        pass!(args => job: beta_range, points, betas, sweeps, burn_in, seconds, until_converged, first_pass, report);
        pass!(args => job: temperature_range, sizes, disorder, temper, rungs, csv, checkpoint, checkpoint_every);
        pass!(args => job: vary, range);
        args.engine.add_to(args.study.add_to(args.moves.add_to(args.chain.add_to(job))))
    }
}

impl From<EvolveArgs> for Job {
    fn from(args: EvolveArgs) -> Self {
        let mut job = args.model.into_job(Task::Evolve, &args.source);
        pass!(args => job: times, time_range, points, reference_time, seconds, rule, seed, csv, film);
        (job.runs, job.init) = (args.runs.map(|runs| runs as usize), args.init.into());
        job.protocol = args.protocol.map(Protocol::File);
        args.files.add_to(args.engine.add_to(args.study.add_to(job)))
    }
}

impl From<ResumeArgs> for Job {
    fn from(args: ResumeArgs) -> Self {
        let mut job = Job::new(Task::Resume, args.checkpoint);
        pass!(args => job: sweeps, seconds, until_converged, checkpoint_every);
        args.engine.add_to(job)
    }
}
