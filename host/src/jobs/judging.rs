//! A job whose output another program has written, and which is judged in place of being run.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use texwarp_core::{Notice, Result, Shape, TextureKind, require};
use texwarp_io::file::Reading;

use super::args::{OperationArgs, Profile, unused};
use super::job::Job;
use super::settings::Settings;
use super::source::{Access, Contents, Opened, cube_of_faces, texture_to_sample};
use super::{names, safety};
use crate::data::ArrayView;
use crate::engine::{ArraySource, Engine, Texture, TextureFile, masked_view};
use crate::judge::{Claim, Curves, Reader, Request, SlicedPyramid, Subject, Trial};
use crate::ops::AnyOperation;
use crate::{Tolerance, Verdict};

impl Settings {
    /// As [`Settings::jobs`], with their file in place of each output. It may have any format that is read.
    pub fn jobs_to_judge(
        self: &Arc<Self>,
        patterns: &[PathBuf],
        theirs: &Path,
    ) -> Result<Vec<Job>> {
        require!(
            self.files.profile == Profile::Keep,
            "--judge takes a result in its input's colour space: leave out --profile"
        );
        require!(
            !self.args.is_given("compress"),
            "compressed blocks have no one right answer: leave out --compress, or use `texwarp compare`"
        );
        self.jobs_with(patterns, theirs, |input| {
            Ok(names::output(input, theirs, self.files.format))
        })
    }
}

impl Job {
    /// All that judging it may read.
    pub(crate) fn files_to_judge(&self) -> Vec<PathBuf> {
        let own = [Some(self.input()), self.settings.args.operand()];
        (own.into_iter().flatten().map(PathBuf::from))
            .chain(safety::files_of(self))
            .collect()
    }

    pub(crate) fn makes_samples(&self) -> bool {
        matches!(self.settings.args, OperationArgs::Sample(_))
    }

    /// With what was dropped as the files were read. `cpu` is an engine of that back end.
    pub(crate) fn judge(
        &self,
        cpu: &Engine,
        tolerance: Tolerance,
    ) -> Result<(Verdict, Vec<Notice>)> {
        let mut notices = Vec::new();
        let verdict = self.verdict(cpu, tolerance, &mut notices)?;
        Ok((verdict, notices))
    }

    fn verdict(
        &self,
        cpu: &Engine,
        tolerance: Tolerance,
        notices: &mut Vec<Notice>,
    ) -> Result<Verdict> {
        let args = &self.settings.args;
        if let Some(render) = self.render() {
            let scene = self.open_scene(cpu)?;
            notices.extend_from_slice(scene.notices());
            notices.extend(unused::unused_in_judging(
                args,
                &self.settings.files,
                TextureKind::D2,
            ));
            return scene.verdict(&render, |own| self.their_picture(own, notices), tolerance);
        }
        let reading = Reading {
            indices_for: None,
            ..self.reading()
        };
        let input = match self.texture_file()? {
            TextureFile::Whole => self.open(cpu, Access::Decoded(reading))?,
            _ => self.open(cpu, Access::Texture)?,
        };
        notices.extend_from_slice(&input.description.notices);
        notices.extend(unused::unused_in_judging(
            args,
            &self.settings.files,
            input.kind(),
        ));
        notices.extend(self.may_be_data(&input.description));
        let texture = match (&input.contents, args) {
            (Contents::Texture(texture), _) => Some(texture.clone()),
            (Contents::Pixels(data), OperationArgs::Sample(args)) if input.is_image() => {
                Some(texture_to_sample(cpu, args, data)?)
            }
            (Contents::Pixels(data), OperationArgs::Panorama(args)) => {
                let texture = match args.makes_cube(input.size) {
                    true => Texture::from_levels(cpu, data)?,
                    false => cube_of_faces(cpu, data)?,
                };
                let theirs = |own: &Shape| self.their_picture(own, notices);
                return args.operation().verdict(&texture, theirs, tolerance);
            }
            _ => None,
        };
        let operation = self
            .operation(&input.description)?
            .expect("only scenes and panoramas have none");
        let mut trial = Trial::new(tolerance)?;
        if let (Contents::Pixels(data), AnyOperation::Mips(mips)) = (&input.contents, &operation)
            && !data.layout().is_flat()
        {
            let pyramid = SlicedPyramid::new(cpu, mips, data);
            let levels = self
                .their_results(pyramid.shapes(), 1, notices)?
                .into_iter();
            let claims = levels
                .zip(pyramid.shapes())
                .map(|(level, &own)| Claim::new(level, own, true));
            let claims = claims.collect::<Result<_>>()?;
            return trial.add(pyramid, claims).map(|()| trial.verdict());
        }

        let sources = match &texture {
            Some(texture) => vec![texture.into()],
            None => pictures(&input, &operation)?,
        };
        let description = &input.description;
        let curves = (description
            .metadata
            .lights_of_half_codes(&description.shape))
        .filter(|_| !args.makes_numbers())
        .map(|lights| Arc::new(Curves(lights)));
        let (reader, mut theirs) = (Reader::new(cpu), None);
        for &source in &sources {
            let mut request = Request::new(cpu, &reader, source, &operation)?;
            request.curves.clone_from(&curves);
            let theirs = match &mut theirs {
                Some(theirs) => theirs,
                none => none.insert(
                    self.their_results(request.shapes(), sources.len(), notices)?
                        .into_iter(),
                ),
            };
            let claim = |(&own, pixels)| {
                let mut claim = Claim::new(pixels, own, request.converts())?;
                // Floats hold the linear light, and integers its codes.
                if request.curves.is_some() && !claim.pixels.shape.number.is_float() {
                    claim.curves.clone_from(&request.curves);
                }
                Ok(claim)
            };
            let claims = request
                .shapes()
                .iter()
                .zip(theirs)
                .map(claim)
                .collect::<Result<_>>()?;
            trial.add(request, claims)?;
        }
        Ok(trial.verdict())
    }
}

/// Each image of an input that has been decoded.
fn pictures<'a>(input: &'a Opened, operation: &AnyOperation) -> Result<Vec<ArraySource<'a>>> {
    let Contents::Pixels(data) = &input.contents else {
        return Ok(Vec::new());
    };
    if let [mask] = &input.description.metadata.tags.masks[..] {
        return Ok(vec![masked_view(&data.levels[0], mask, operation)?.into()]);
    }
    let (all, count) = (data.levels[0].view(), input.description.pictures());
    let picture = |index| ArrayView::of_pixels(all.slice(index, count)).into();
    Ok((0..count).map(picture).collect())
}
