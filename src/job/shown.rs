//! The files that are for looking at: a lattice's picture, and the HTML report.

pub use with_or_without::ShownFiles;

#[cfg(feature = "report")]
mod with_or_without {
    use std::path::PathBuf;

    use crate::error::{Result, require};
    use crate::io::Output;
    use crate::job::{Host, Job, Outcome};
    use crate::model::{Model, Value};
    use crate::report::not_drawn;
    use crate::report::picture::Canvas;

    pub struct ShownFiles {
        picture: Option<Output>,
        page: Option<Output>,
        /// Present if the model is on a lattice.
        canvas: Option<Canvas>,
    }

    impl ShownFiles {
        /// Checks, before the run, that the files can be made.
        pub fn new(job: &Job, model: &Model, host: &Host) -> Result<Self> {
            let is_wanted = job.picture.is_some() || job.report.is_some();
            let canvas = is_wanted.then(|| Canvas::of(model)).flatten();
            require!(
                job.picture.is_none() || canvas.is_some(),
                "{} needs a lattice that is numbered row by row, such as torus:64x64",
                host.terms.name("picture")
            );
            let output = |path: &Option<PathBuf>| {
                path.as_ref().map(|path| Output::check(&host.path(path))).transpose()
            };
            Ok(Self { picture: output(&job.picture)?, page: output(&job.report)?, canvas })
        }

        /// It asks for the `state` only to draw it.
        pub fn write<'a>(
            &self,
            outcome: &mut Outcome,
            state: impl FnOnce() -> Option<&'a [Value]>,
        ) -> Result<()> {
            let picture = self.canvas.as_ref().and_then(|canvas| Some(canvas.png(state()?)));
            outcome.picture = picture.transpose().map_err(not_drawn)?;
            if let Some((file, picture)) = self.picture.as_ref().zip(outcome.picture.as_ref()) {
                file.write(|out| out.write_all(picture))?;
            }
            let Some(file) = &self.page else { return Ok(()) };
            let html = outcome.html()?;
            file.write(|out| out.write_all(html.as_bytes()))
        }
    }
}

#[cfg(not(feature = "report"))]
mod with_or_without {
    use crate::error::{Result, require};
    use crate::job::{Host, Job, Outcome};
    use crate::model::{Model, Value};

    pub struct ShownFiles;

    impl ShownFiles {
        pub fn new(job: &Job, _: &Model, _: &Host) -> Result<Self> {
            require!(
                job.picture.is_none() && job.report.is_none(),
                "pictures and reports need the crate's feature `report`"
            );
            Ok(Self)
        }

        pub fn write<'a>(&self, _: &mut Outcome, _: impl FnOnce() -> Option<&'a [Value]>) -> Result<()> {
            Ok(())
        }
    }
}
