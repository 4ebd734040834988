//! Threads whose results come back in the order of their jobs.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(200);

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// Locks a mutex whose data stays valid even if another thread panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs jobs that each borrow a thread's own state `S` and give a `T`.
///
/// No thread starts until two jobs are waiting, so that a one-block input costs none.
pub(crate) struct Pool<S, T> {
    /// Dropped to tell the threads to end.
    jobs: Option<Sender<Job<S>>>,
    queue: Arc<Mutex<Receiver<Job<S>>>>,
    results: VecDeque<Receiver<T>>,
    threads: Vec<JoinHandle<()>>,
    most_threads: usize,
    submitted: usize,
    own_state: S,
}

impl<S: Default + 'static, T: Send + 'static> Pool<S, T> {
    pub(crate) fn new(most_threads: usize) -> Self {
        let (jobs, queue) = mpsc::channel();
        Self {
            jobs: Some(jobs),
            queue: Arc::new(Mutex::new(queue)),
            results: VecDeque::new(),
            threads: Vec::new(),
            most_threads,
            submitted: 0,
            own_state: S::default(),
        }
    }

    /// Starts the threads now, for work that is known to be large.
    pub(crate) fn start(&mut self) {
        while self.most_threads > 1 && self.threads.len() < self.most_threads.min(2) {
            self.spawn();
        }
    }

    /// The number of results not yet taken.
    pub(crate) fn len(&self) -> usize {
        self.results.len()
    }

    pub(crate) fn submit(&mut self, job: impl FnOnce(&mut S) -> T + Send + 'static) {
        let (sender, result) = mpsc::sync_channel(1);
        self.results.push_back(result);
        self.submitted += 1;
        if let Some(jobs) = &self.jobs {
            // Neither send can fail while the pool lives, and after that nobody wants the result.
            let _ = jobs.send(Box::new(move |state| drop(sender.send(job(state)))));
        }
        let useful = self.most_threads.min(self.submitted).min(self.results.len());
        while useful > 1 && self.threads.len() < useful.min(self.most_threads) {
            self.spawn();
        }
    }

    /// Puts a result that needs no work in line behind the others.
    pub(crate) fn push(&mut self, value: T) {
        let (sender, result) = mpsc::sync_channel(1);
        drop(sender.send(value));
        self.results.push_back(result);
    }

    /// Starts a thread if there is none, so that the caller is free to watch a slow job.
    pub(crate) fn start_one(&mut self) {
        if self.threads.is_empty() {
            self.spawn();
        }
    }

    /// Runs a job whose result nobody waits for, unless no thread can be had for it.
    pub(crate) fn detach(&mut self, job: impl FnOnce(&mut S) + Send + 'static) {
        if self.threads.len() < self.most_threads {
            self.spawn();
        }
        if let Some(jobs) = self.jobs.as_ref().filter(|_| !self.threads.is_empty()) {
            let _ = jobs.send(Box::new(job));
        }
    }

    /// Waits for the oldest result.
    pub(crate) fn next(&mut self) -> Option<T> {
        self.next_with(|| ())
    }

    /// As [`Self::next`], and calls `tick` a few times a second while it waits.
    pub(crate) fn next_with(&mut self, mut tick: impl FnMut()) -> Option<T> {
        let result = self.results.pop_front()?;
        if self.threads.is_empty() {
            if let Ok(ready) = result.try_recv() {
                return Some(ready);
            }
            if let Ok(job) = lock(&self.queue).try_recv() {
                job(&mut self.own_state);
            }
        }
        loop {
            match result.recv_timeout(TICK) {
                Err(mpsc::RecvTimeoutError::Timeout) => tick(),
                ready => return Some(ready.expect("a worker thread panicked")),
            }
        }
    }

    fn spawn(&mut self) {
        let queue = Arc::clone(&self.queue);
        let next_job = move || lock(&queue).recv();
        let work = move || {
            let mut state = S::default();
            while let Ok(job) = next_job() {
                job(&mut state);
            }
        };
        match thread::Builder::new().spawn(work) {
            Ok(thread) => self.threads.push(thread),
            Err(_) => self.most_threads = self.threads.len(),
        }
    }
}

impl<S, T> Drop for Pool<S, T> {
    fn drop(&mut self) {
        self.jobs = None;
        lock(&self.queue).try_iter().for_each(drop);
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Calls `work` on runs of `grain` items, on up to `threads` threads, and waits for all.
pub(crate) fn for_each_run<T: Send>(
    threads: usize,
    items: &mut [T],
    grain: usize,
    work: impl Fn(&mut [T]) + Sync,
) {
    let helpers = threads.min(items.len().div_ceil(grain)).saturating_sub(1);
    let runs = Mutex::new(items.chunks_mut(grain));
    let drain = || std::iter::from_fn(|| lock(&runs).next()).for_each(&work);
    thread::scope(|scope| {
        // A thread that cannot start leaves its share to the others.
        (0..helpers).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, drain)));
        drain();
    });
}

/// Runs `aside` on another thread, if `threads` allow one, while the caller runs `main`.
pub(crate) fn alongside<A: Send, B>(
    threads: usize,
    aside: impl FnOnce() -> A + Send,
    main: impl FnOnce() -> B,
) -> (A, B) {
    let aside = Mutex::new(Some(aside));
    let run = || lock(&aside).take().map(|aside| aside());
    thread::scope(|scope| {
        let helper = (threads > 1).then(|| thread::Builder::new().spawn_scoped(scope, run).ok());
        let second = main();
        let first = helper.flatten().map_or_else(run, |helper| helper.join().ok().flatten());
        (first.expect("a worker thread panicked"), second)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_on_any_number_of_threads() {
        for threads in [1, 2, 8] {
            let mut pool = Pool::<(), u64>::new(threads);
            for number in 0..100 {
                match number % 3 {
                    0 => pool.push(number),
                    _ => pool.submit(move |()| {
                        (0..(100 - number) * 1000)
                            .fold(number, |kept, _| std::hint::black_box(kept))
                    }),
                }
            }
            assert!(std::iter::from_fn(|| pool.next()).eq(0..100));
        }
    }
}
