//! Python's strings. The stable interface of Python 3.9 lends no text, but only copies it.

use std::borrow::Cow;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyString;
use texwarp::Backend;
use texwarp::jobs::keywords::Signature;

use crate::outputs::LAYOUTS;

/// The names that options take, in the order of their addresses. Python interns most literals, so a
/// caller's string is usually one of these objects.
static WORDS: PyOnceLock<Vec<(Py<PyString>, &'static str)>> = PyOnceLock::new();

/// The module does so as it is imported.
pub fn load(py: Python) {
    let keywords = Signature::all()
        .iter()
        .flat_map(|signature| &signature.keywords);
    let choices = keywords.flat_map(|keyword| keyword.spec.choices.iter().copied());
    let words = choices
        .chain(Backend::ALL.iter().map(|backend| backend.name()))
        .chain(LAYOUTS);
    let mut words: Vec<_> = words
        .map(|word| (PyString::intern(py, word).unbind(), word))
        .collect();
    words.sort_unstable_by_key(|(object, _)| object.as_ptr());
    words.dedup_by_key(|(object, _)| object.as_ptr());
    WORDS.get_or_init(py, || words);
}

pub fn text(object: &Bound<PyAny>) -> PyResult<Cow<'static, str>> {
    let words = WORDS
        .get(object.py())
        .expect("they were loaded with the module");
    match words.binary_search_by_key(&object.as_ptr(), |(word, _)| word.as_ptr()) {
        Ok(index) => Ok(words[index].1.into()),
        Err(_) => object.extract::<String>().map(Cow::Owned),
    }
}
