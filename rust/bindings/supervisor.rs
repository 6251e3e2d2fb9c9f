//! Runs the engine on threads of its own, while the calling thread minds Ctrl-C and the progress callback.

use std::cell::OnceCell;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::runtime::{Control, Error, OutOfMemory, Progress, Result, is_memory_limited, on_threads, release_memory};

const POLL: Duration = Duration::from_millis(50);

/// The first Python exception of a run, kept to be raised unchanged.
#[derive(Default)]
pub struct Failure(Mutex<Option<PyErr>>);

thread_local! {
    /// That of the run which this thread works for.
    static FAILURE: OnceCell<Arc<Failure>> = const { OnceCell::new() };
}

/// Stops the run that this thread works for, with an error that a compiled function could not raise. False if there is none.
#[pyfunction]
pub fn fail(error: Bound<PyAny>) -> bool {
    FAILURE.with(|own| own.get().map(|failure| failure.keep(PyErr::from_value(error)))).is_some()
}

impl Failure {
    /// Lets the threads of the present pool `fail`.
    pub fn watch_threads(self: &Arc<Self>) {
        rayon::broadcast(|_| FAILURE.with(|own| drop(own.set(self.clone()))));
    }

    pub fn keep(&self, error: PyErr) -> Error {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        Error::Cancelled
    }

    pub fn happened(&self) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }

    fn take(&self) -> Option<PyErr> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

pub fn supervise<T: Send>(
    py: Python,
    threads: Option<usize>,
    callback: Option<&Py<PyAny>>,
    failure: &Failure,
    work: impl FnOnce(Progress) -> Result<T> + Send,
) -> PyResult<T> {
    let control = Control::default();
    let outcome = py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = channel::<()>();
            let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                let _running = running;
                on_threads(threads, || work(control.progress()))
            });
            let worker = match worker {
                Err(_) if is_memory_limited() => return Ok(Ok(Err(Error::OutOfMemory))),
                started => started?,
            };
            let mut told = (0.0, "");
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                let state = control.state();
                let attend = |py: Python| match callback {
                    Some(callback) if state != told && state.0 < 1.0 => {
                        py.check_signals().and_then(|()| callback.call1(py, state).map(drop))
                    }
                    _ => py.check_signals(),
                };
                if failure.happened() || Python::attach(attend).map_err(|error| failure.keep(error)).is_err() {
                    control.cancel();
                }
                told = state;
            }
            let outcome =
                worker.join().or_else(|cause| cause.downcast().map(|_: Box<OutOfMemory>| Err(Error::OutOfMemory)));
            release_memory();
            Ok::<_, std::io::Error>(outcome)
        })
    })?;
    match (failure.take(), outcome) {
        (Some(error), _) => Err(error),
        (None, Ok(Ok(value))) => Ok(value),
        (None, Ok(Err(Error::Invalid(cause)))) => Err(PyValueError::new_err(cause)),
        (None, Ok(Err(Error::OutOfMemory))) => {
            Err(PyMemoryError::new_err("the image needs more memory than this process's limit allows"))
        }
        (None, _) => Err(PyRuntimeError::new_err("the engine failed unexpectedly; this is a bug in unblur")),
    }
}
