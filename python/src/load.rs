//! `load`: files to results. Their headers are read first, so that each thread can then take a file from its bytes
//! to its place among the results, and holds no other.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyList};
use texwarp::jobs::keywords::{
    Batch, Call, Encoded, Few, Header, Signature, Source, check_room, for_each_file, threads,
};
use texwarp::sharing::Gpu;
use texwarp::{
    ArrayShape, ArrayView, ArrayViewMut, ErrorKind, Notice, NumberType, Resize, ResizeFilter,
};

use crate::array::Array;
use crate::dispatch::{end_on_gpu, engine_for};
use crate::errors::{OrRaise, exception, require};
use crate::function::{Given, Setting};
use crate::keywords::Arguments;
use crate::outputs::{Arrangement, Results};
use crate::package::{Order, relay, step, warn};
use crate::run::Outputs;
use crate::signals::interruptible;
use crate::traps;

/// File objects are read up to about so many bytes ahead, and at least one for each thread.
const READ_AHEAD_BYTES: usize = 32 << 20;

/// One of a call's sources.
pub struct File {
    name: PathBuf,
    bytes: Option<Encoded>,
}

impl File {
    /// With the bytes that had to be read or copied for it.
    pub fn of(item: &Bound<PyAny>, index: Option<usize>) -> PyResult<(Self, usize)> {
        let (name, bytes): (PathBuf, Option<Bound<PyAny>>) =
            step!(item.py(), _files.opened(item, index))?.extract()?;
        let is_copy = bytes.as_ref().is_some_and(|bytes| !bytes.is(item));
        let bytes: Option<PyBackedBytes> =
            bytes.as_ref().map(|bytes| bytes.extract()).transpose()?;
        let held = bytes
            .as_ref()
            .filter(|_| is_copy)
            .map_or(0, |bytes| bytes.len());
        let bytes = bytes.map(|bytes| Encoded(Arc::new(bytes)));
        Ok((Self { name, bytes }, held))
    }

    pub fn source(&self) -> Source<'_> {
        Source {
            name: &self.name,
            bytes: self.bytes.as_ref(),
        }
    }
}

pub fn call<'py>(
    signature: &'static Signature,
    sources: &Bound<'py, PyAny>,
    given: &mut Given<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = sources.py();
    let (items, is_listed): (Vec<Bound<PyAny>>, bool) =
        step!(py, _files.listed(sources))?.extract()?;
    check_room(items.len() / 4).or_raise()?;
    let skips: bool = step!(py, _files.skips(given.take(Setting::Errors)))?.extract()?;
    let mut order = Order::new(py, given.take(Setting::Stream))?;
    let mut arrangement = Arrangement::new(signature.name, given, is_listed, false, &mut order)?;
    if let Some(gpu) = step!(py, _files.gpu_number(given.take(Setting::ToDevice)))?.extract()? {
        require!(
            arrangement.out.is_none(),
            PyTypeError,
            "give out or to_device, not both"
        );
        arrangement.gpu = Some(gpu);
        order.get()?;
    }
    let engine = engine_for(py, given, &arrangement)?.bind(py);
    let arguments = Arguments::new(signature, &given.options, is_listed)?;
    let mut loader = Loader {
        py,
        engine: &engine.get().0,
        calls: arguments.calls(items.len())?,
        arrangement: &arrangement,
        stream: order.begin(engine, arrangement.gpu)?,
        skipped: skips.then(Vec::new),
        outputs: Outputs::new(),
        stacked: None,
        shape_without_files: arguments.call.shape_without_files(),
        filled: Vec::new(),
        places: 0,
        notices: Vec::new(),
    };
    let outcome = loader.load(&items, is_listed);
    let (mut outputs, filled) = (std::mem::take(&mut loader.outputs), &loader.filled);
    // Even after an error, the GPU may be writing the results.
    if let Some(gpu) = arrangement.gpu {
        // SAFETY: the user keeps the stream alive.
        let pending =
            unsafe { Gpu::new(loader.engine, gpu).and_then(|gpu| gpu.pending(loader.stream)) };
        end_on_gpu(
            &order,
            pending.or_raise()?,
            &arrangement,
            Vec::new(),
            &mut outputs,
        )?;
    }
    outcome?;
    traps::check_normalization(py, &arrangement, NumberType::U8, || Ok(None))?;
    loader.warn()?;

    let result = |place: usize| match &arrangement.out {
        Some(out) => out.items[place].clone(),
        None => outputs[place][0].array.clone(),
    };
    // A list that is given as `out` has an array for each file, whatever becomes of the others.
    let place = |&(place, index): &(usize, usize)| {
        if arrangement.out.is_some() {
            index
        } else {
            place
        }
    };
    let results = match (&arrangement.out, &filled[..]) {
        (Some(out), _) if filled.len() == items.len() => out.given.clone(),
        _ if arrangement.is_stacked => step!(py, _files.first(result(0), filled.len()))?,
        _ if is_listed => PyList::new(py, filled.iter().map(place).map(result))?.into_any(),
        (_, [_]) => result(0),
        _ => py.None().into_bound(py),
    };
    let Some(mut skipped) = loader.skipped else {
        return Ok(results);
    };
    let causes = PyDict::new(py);
    skipped.sort_by_key(|&(index, _)| index);
    for (index, error) in skipped {
        causes.set_item(index, error.into_value(py))?;
    }
    Ok((results, causes).into_pyobject(py)?.into_any())
}

struct Loader<'a, 'py> {
    py: Python<'py>,
    engine: &'a texwarp::Engine,
    /// For each source.
    calls: Vec<&'a Call>,
    arrangement: &'a Arrangement<'py>,
    stream: usize,
    /// The bad files by their indices, if they are to be left out.
    skipped: Option<Vec<(usize, PyErr)>>,
    /// The one stack, with the shape of its images; or else an array for each place.
    outputs: Outputs<'py>,
    stacked: Option<ArrayShape>,
    shape_without_files: ArrayShape,
    /// Each file whose header is sound gets the next place. These have been filled, each from the file at an index.
    filled: Vec<(usize, usize)>,
    places: usize,
    /// Each with the first file that it is about, and how many others there are.
    notices: Vec<(Notice, PathBuf, usize)>,
}

impl Loader<'_, '_> {
    fn load(&mut self, items: &[Bound<PyAny>], is_listed: bool) -> PyResult<()> {
        if let Some(out) = self
            .arrangement
            .out
            .as_ref()
            .filter(|_| !self.arrangement.is_stacked)
        {
            let (arrays, files) = (out.arrays.len(), items.len());
            require!(
                arrays == files,
                PyValueError,
                "out has {arrays} arrays, and there are {files} files"
            );
        }
        let (mut files, mut held) = (Vec::new(), 0);
        for (index, item) in items.iter().enumerate() {
            match File::of(item, is_listed.then_some(index)) {
                Ok((file, bytes)) => {
                    files.push((index, file));
                    held += bytes;
                }
                Err(error) => self.skip(index, error)?,
            }
            if index + 1 == items.len()
                || (held >= READ_AHEAD_BYTES && files.len() >= threads(self.engine))
            {
                self.load_files(&files)?;
                (files, held) = (Vec::new(), 0);
            }
        }
        match self.arrangement.is_stacked {
            true => self.close_gaps(),
            false => Ok(()),
        }
    }

    /// Fails unless the error is a bad file's, and those are left out.
    fn skip(&mut self, index: usize, error: PyErr) -> PyResult<()> {
        match &mut self.skipped {
            Some(skipped) if error.is_instance_of::<PyOSError>(self.py) => {
                skipped.push((index, error))
            }
            _ => return Err(error),
        }
        Ok(())
    }

    /// Gives what `work` makes of each index, on all threads. An error that is not to be skipped stops them.
    fn in_parallel<T: Send + Sync>(
        &self,
        count: usize,
        work: impl Fn(usize) -> texwarp::Result<T> + Sync,
    ) -> PyResult<Vec<texwarp::Result<T>>> {
        let outcomes = Vec::from_iter((0..count).map(|_| OnceLock::new()));
        let (engine, skips, first_fatal) = (
            self.engine,
            self.skipped.is_some(),
            AtomicUsize::new(usize::MAX),
        );
        let step = |index: usize| {
            if index < first_fatal.load(Ordering::Relaxed)
                && let Err(error) = outcomes[index].get_or_init(|| work(index))
                && !(skips && matches!(error.kind(), ErrorKind::Io | ErrorKind::Format))
            {
                first_fatal.fetch_min(index, Ordering::Relaxed);
            }
        };
        interruptible(self.py, || {
            for_each_file(engine, count, &step);
            match outcomes
                .get(first_fatal.load(Ordering::Relaxed))
                .and_then(OnceLock::get)
            {
                Some(Err(error)) => Err(error.clone()),
                _ => Ok(()),
            }
        })?;
        Ok(outcomes
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect())
    }

    fn load_files(&mut self, files: &[(usize, File)]) -> PyResult<()> {
        let calls = &self.calls;
        let headers = self.in_parallel(files.len(), |i| {
            calls[files[i].0].read_header(files[i].1.source())
        })?;
        let (mut jobs, first) = (Vec::with_capacity(files.len()), self.places);
        for ((index, file), header) in files.iter().zip(headers) {
            match header {
                Ok(header) => {
                    self.make_room(*index, file, &header)?;
                    jobs.push((*index, file, header));
                }
                Err(error) => self.skip(*index, exception(error))?,
            }
        }
        let (arrangement, is_stacked) = (self.arrangement, self.arrangement.is_stacked);
        // SAFETY: each view goes to the engine, for a file of its own.
        let view = |place: usize| unsafe {
            match is_stacked {
                true => arrangement.view(&self.outputs[0][0], Some(place)),
                false => arrangement.view(&self.outputs[place][0], None),
            }
        };
        let views = (first..self.places)
            .map(view)
            .collect::<PyResult<Vec<_>>>()?;
        let (engine, calls, stream) = (self.engine, &self.calls, self.stream);
        let outcomes = self.in_parallel(jobs.len(), |i| {
            let (index, file, header) = &jobs[i];
            let loaded = calls[*index].decode(file.source(), header)?;
            let mut batch = Batch::default();
            let outcome = batch
                .add(
                    ArrayView::from(loaded.image.view()).into(),
                    &loaded.operation,
                )
                .map(drop);
            // SAFETY: the picture has been read when this returns. The caller keeps the output until a GPU has written it.
            (outcome.and_then(|()| unsafe { batch.queue(engine, &views[i..=i], stream) }))
                .map_err(|error| error.in_file(&file.name))?;
            Ok(loaded.notices.clone())
        })?;
        drop(views);
        for (place, ((index, file, _), outcome)) in (first..).zip(jobs.iter().zip(outcomes)) {
            match outcome {
                Ok(notices) => {
                    self.filled.push((place, *index));
                    notices
                        .into_iter()
                        .for_each(|notice| self.note(notice, file));
                }
                Err(error) => self.skip(*index, exception(error))?,
            }
        }
        Ok(())
    }

    /// Gives a file the next place.
    fn make_room(&mut self, index: usize, file: &File, header: &Header) -> PyResult<()> {
        let (shape, is_stacked) = (header.result, self.arrangement.is_stacked);
        self.places += 1;
        match self.stacked {
            Some(first) if first == shape => Ok(()),
            Some(first) => Err(PyValueError::new_err(format!(
                "{} gives {}x{}, and the files before it {}x{}: for one stack, give size, fill, pad or center_crop",
                file.name.display(),
                shape.width,
                shape.height,
                first.width,
                first.height
            ))),
            None if is_stacked => self.allocate(0, shape, self.calls.len()),
            None => self.allocate(index, shape, 1),
        }
    }

    fn allocate(&mut self, index: usize, shape: ArrayShape, images: usize) -> PyResult<()> {
        let results = Results {
            shapes: Few::One(shape),
            images,
            has_channel_axis: false,
            is_masked: false,
            are_points: false,
        };
        (self.outputs).push(
            self.arrangement
                .outputs(self.py, self.engine, index, &results)?,
        );
        self.stacked = self.arrangement.is_stacked.then_some(shape);
        Ok(())
    }

    /// Moves the stack's images up, over the places of files that proved bad only as they were decoded.
    fn close_gaps(&mut self) -> PyResult<()> {
        if self.stacked.is_none() && self.arrangement.out.is_none() {
            return self.allocate(0, self.shape_without_files, 0);
        }
        let (engine, stream, copy) = (
            self.engine,
            self.stream,
            Resize::scale(1.0).filter(ResizeFilter::Nearest),
        );
        let moves = self.filled.iter().map(|filled| filled.0).enumerate();
        for (to, from) in moves.filter(|(to, from)| to != from) {
            let output = &self.outputs[0][0];
            let stack = Array::of(&output.array)?;
            // SAFETY: the view goes to the engine.
            let (from, to): (_, ArrayViewMut) = (stack.view(output.axes, Some(from))?, unsafe {
                stack.view_mut(output.axes, Some(to))
            }?);
            // SAFETY: the caller keeps the stack until a GPU has written it.
            interruptible(self.py, || unsafe {
                engine.queue_on([(from, &copy)], [to], stream)
            })?;
        }
        Ok(())
    }

    fn note(&mut self, notice: Notice, file: &File) {
        match self.notices.iter_mut().find(|(known, ..)| *known == notice) {
            Some((.., others)) => *others += 1,
            None => self.notices.push((notice, file.name.clone(), 0)),
        }
    }

    fn warn(&self) -> PyResult<()> {
        for (notice, name, others) in &self.notices {
            let more = if *others > 0 {
                format!(" and {others} more")
            } else {
                String::new()
            };
            warn(self.py, &format!("{}{more}: {notice}", name.display()))?;
        }
        relay(self.py, &self.engine.take_notices())
    }
}
