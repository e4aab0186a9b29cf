//! Keeps the clock and the observer in charge while an outside solver runs.

use super::Reply;
use crate::base::{Clock, Fault};
use epicut_graph::ConicForm;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

/// With more coefficients than this, one factorization may outlast the second within which we stop.
const SLOW_TERMS: usize = 20_000;

/// Hears the count of a solver's steps after each, on the calling thread, and may stop it.
pub type Watcher<'a> = &'a mut dyn FnMut(usize) -> ControlFlow<()>;

/// What a solver asks after each step, with their count.
type ShouldStop = Box<dyn Fn(usize) -> bool + Send + Sync>;

enum Message {
    Step(usize, Sender<ControlFlow<()>>),
    Done(Result<Reply, Fault>),
}

/// How often the clock is read while a job runs, and how many times after the deadline.
const POLL: Duration = Duration::from_millis(20);
const LATE_POLLS: usize = 10;

fn caught<T>(solver: &'static str, job: impl FnOnce() -> T) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(job)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().map(|&text| text.to_owned());
        let message = text.or_else(|| panic.downcast_ref::<String>().cloned());
        Fault::Panicked {
            solver,
            message: message.unwrap_or_default(),
        }
    })
}

/// Runs a job that takes no callback on a thread, which is left behind if time runs out.
pub fn abandonable<T: Send + 'static>(
    solver: &'static str,
    clock: &Clock,
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<Option<T>, Fault> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(caught(solver, job)).is_ok());
    let mut polls_late = 0;
    while polls_late < LATE_POLLS {
        match receiver.recv_timeout(POLL) {
            Ok(result) => return result.map(Some),
            Err(RecvTimeoutError::Timeout) => polls_late += usize::from(clock.has_run_out()),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Ok(None)
}

/// Runs a job on a thread if it is large, so that it can be left behind when time runs out, or if it has a watcher,
/// since Clarabel's callback can borrow nothing.
pub fn watched(
    solver: &'static str,
    form: &ConicForm,
    clock: &Clock,
    mut watcher: Option<Watcher>,
    job: impl FnOnce(ShouldStop) -> Reply + Send + 'static,
) -> Result<Reply, Fault> {
    let job = move |should_stop| caught(solver, || job(should_stop));
    let is_slow =
        form.arena.term_count() + form.quadratic.len() >= SLOW_TERMS && clock.can_run_out();
    if !is_slow && watcher.is_none() {
        let own = clock.clone();
        return job(Box::new(move |_| own.has_run_out()));
    }
    let (sender, receiver) = mpsc::channel();
    let asker = sender.clone();
    // With no one left to answer, it stops.
    let should_stop = move |count| {
        let (answer, answered) = mpsc::channel();
        asker.send(Message::Step(count, answer)).is_err()
            || answered.recv() != Ok(ControlFlow::Continue(()))
    };
    std::thread::spawn(move || {
        sender
            .send(Message::Done(job(Box::new(should_stop))))
            .is_ok()
    });
    let mut polls_late = 0;
    // After the deadline it has a moment to hand over its last iterate.
    while polls_late < LATE_POLLS {
        match receiver.recv_timeout(POLL) {
            Ok(Message::Done(reply)) => return reply,
            Ok(Message::Step(count, answer)) => {
                let flow = watcher
                    .as_mut()
                    .map_or(ControlFlow::Continue(()), |watcher| watcher(count));
                let _ = answer.send(if clock.has_run_out() {
                    ControlFlow::Break(())
                } else {
                    flow
                });
            }
            Err(RecvTimeoutError::Timeout) => polls_late += usize::from(clock.has_run_out()),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    Ok(Reply::default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_fault() {
        let form = ConicForm::new(&[], &[]);
        let reply = watched("Clarabel", &form, &Clock::default(), None, |_| {
            panic!("out of range")
        });
        assert!(matches!(reply, Err(Fault::Panicked { message, .. }) if message == "out of range"));
    }
}
