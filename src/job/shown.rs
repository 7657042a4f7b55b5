//! The files that are for looking at: a lattice's picture or film, and the HTML report.

pub use with_or_without::ShownFiles;

#[cfg(feature = "report")]
mod with_or_without {
    use std::path::PathBuf;

    use crate::error::{Result, require};
    use crate::io::Output;
    use crate::job::{Host, Job, Outcome};
    use crate::model::{Model, Value};
    use crate::report::picture::Canvas;
    use crate::report::{film, not_drawn};
    use crate::run::Camera;

    pub struct ShownFiles {
        picture: Option<Output>,
        film: Option<Output>,
        page: Option<Output>,
        /// Present if the model is on a lattice.
        canvas: Option<Canvas>,
    }

    impl ShownFiles {
        /// Checks, before the run, that the files can be made.
        pub fn new(job: &Job, model: &Model, host: &Host) -> Result<Self> {
            let pictures = [("picture", &job.picture), ("film", &job.film)];
            let drawn = pictures.iter().find_map(|(option, path)| path.as_ref().map(|_| option));
            let canvas = (drawn.is_some() || job.report.is_some()).then(|| Canvas::of(model)).flatten();
            if let Some(option) = drawn {
                require!(
                    canvas.is_some(),
                    "{} needs a lattice that is numbered row by row, such as torus:64x64",
                    host.terms.name(option)
                );
            }
            let output = |path: &Option<PathBuf>| {
                path.as_ref().map(|path| Output::check(&host.path(path))).transpose()
            };
            Ok(Self {
                picture: output(&job.picture)?,
                film: output(&job.film)?,
                page: output(&job.report)?,
                canvas,
            })
        }

        /// What makes the frames of the film, if there is to be one.
        pub fn camera(&self) -> Option<Camera> {
            let canvas = self.film.as_ref().and(self.canvas.clone())?;
            Some(Box::new(move |state| film::frame(&canvas, state)))
        }

        /// Leaves the file as it is if the run was stopped before its first frame.
        pub fn write_film(&self, frames: &[Vec<u8>]) -> Result<()> {
            let wanted = self.film.as_ref().zip(self.canvas.as_ref()).filter(|_| !frames.is_empty());
            wanted.map_or(Ok(()), |(file, canvas)| file.write(|out| film::write(out, canvas, frames)))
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
    use crate::run::Camera;

    pub struct ShownFiles;

    impl ShownFiles {
        pub fn new(job: &Job, _: &Model, _: &Host) -> Result<Self> {
            require!(
                job.picture.is_none() && job.film.is_none() && job.report.is_none(),
                "pictures, films and reports need the crate's feature `report`"
            );
            Ok(Self)
        }

        pub fn camera(&self) -> Option<Camera> {
            None
        }

        pub fn write_film(&self, _: &[Vec<u8>]) -> Result<()> {
            Ok(())
        }

        pub fn write<'a>(&self, _: &mut Outcome, _: impl FnOnce() -> Option<&'a [Value]>) -> Result<()> {
            Ok(())
        }
    }
}
