//! Threads that share numbered jobs. The calling thread works too, and takes the share of a helper that wakes late.

use crate::model::oracle::Oracle;
use crate::model::tape::{Externs, NoExterns};
use crate::run::Run;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// More threads than this only wait for each other.
const MOST_THREADS: usize = 256;

/// Work that needs an oracle.
pub(crate) trait Job: Sync {
    type Done: Send;

    fn on<E: Externs + ?Sized>(&self, oracle: &mut Oracle<E>, k: usize) -> Self::Done;
}

pub(crate) struct WorkerPool<'a> {
    helpers: Option<rayon::ThreadPool>,
    /// One for the caller, and one for each helper.
    oracles: Vec<Mutex<Oracle<'a, NoExterns>>>,
}

impl<'a> WorkerPool<'a> {
    /// The default is one thread for each core.
    pub fn new(run: &Run<'a>, threads: Option<usize>) -> Self {
        let threads =
            threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(threads.clamp(1, MOST_THREADS) - 1);
        let helpers = (threads > 1).then(|| builder.build().ok()).flatten();
        let count = 1 + helpers
            .as_ref()
            .map_or(0, rayon::ThreadPool::current_num_threads);
        let oracle = |_| Mutex::new(Oracle::new(run.problem, &NoExterns, run.oracle.derived));
        Self {
            helpers,
            oracles: (0..count).map(oracle).collect(),
        }
    }

    /// The results in order. `work` takes the number of the thread and that of the job.
    fn share<T: Send>(&self, count: usize, work: impl Fn(usize, usize) -> T + Sync) -> Vec<T> {
        let Some(helpers) = self.helpers.as_ref().filter(|_| count > 1) else {
            return (0..count).map(|k| work(0, k)).collect();
        };
        let next = AtomicUsize::new(0);
        let done = Mutex::new(Vec::with_capacity(count));
        let take_jobs = &|thread: usize| {
            let jobs = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|&k| k < count);
            let own: Vec<_> = jobs.map(|k| (k, work(thread, k))).collect();
            done.lock()
                .unwrap_or_else(PoisonError::into_inner)
                .extend(own);
        };
        helpers.in_place_scope(|scope| {
            for thread in 1..self.oracles.len().min(count) {
                scope.spawn(move |_| take_jobs(thread));
            }
            take_jobs(0);
        });
        let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
        done.sort_unstable_by_key(|result| result.0);
        done.into_iter().map(|result| result.1).collect()
    }

    pub fn map<T: Send>(&self, count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        self.share(count, |_, k| work(k))
    }

    /// Does a job `count` times: on the threads, unless the functions are the user's own.
    pub fn work<J: Job>(&self, run: &mut Run, count: usize, job: &J) -> Vec<J::Done> {
        if run.problem.structure.has_promise {
            return (0..count).map(|k| job.on(&mut run.oracle, k)).collect();
        }
        self.share(count, |thread, k| {
            job.on(
                &mut self.oracles[thread]
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner),
                k,
            )
        })
    }
}
