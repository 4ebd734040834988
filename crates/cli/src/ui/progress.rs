//! The progress bar, which appears on a terminal once the work has lasted a second.

use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use pleat_archive::Progress;

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(200);
const WITH_TOTAL: &str = "{msg} [{wide_bar}] {percent:>3}% {bytes:>10} of {total_bytes} {bytes_per_sec:>12} {eta:>3} left";
/// Until something is done, there is no speed to tell the time left by.
const AT_THE_START: &str = "{msg} [{wide_bar}] {percent:>3}% {bytes:>10} of {total_bytes}";
const WITHOUT_TOTAL: &str = "{msg} {spinner} {bytes} {bytes_per_sec} {elapsed}";
/// Characters of a name that leave the bar room on a narrow terminal.
const LONGEST_LABEL: usize = 24;

struct Running {
    bar: ProgressBar,
    /// Dropped to stop the ticker.
    stop: Sender<()>,
    ticker: JoinHandle<()>,
}

pub(crate) struct Bar {
    is_wanted: bool,
    running: RefCell<Option<Running>>,
}

fn style(template: &str) -> ProgressStyle {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    style.progress_chars("=> ").tick_chars("|/-\\ ")
}

impl Bar {
    pub(crate) fn new(is_wanted: bool) -> Self {
        Self { is_wanted: is_wanted && io::stderr().is_terminal(), running: RefCell::new(None) }
    }

    pub(crate) fn start(&self, name: &str) {
        self.stop();
        if !self.is_wanted {
            return;
        }
        let label = match name.char_indices().nth_back(LONGEST_LABEL) {
            Some((cut, _)) => format!("…{}", &name[cut..]),
            None => name.into(),
        };
        let bar = ProgressBar::hidden().with_style(style(WITHOUT_TOTAL)).with_message(label);
        let (stop, stopped) = mpsc::channel();
        let shown = bar.clone();
        let tick = move || {
            if stopped.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                shown.tick();
                while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    shown.tick();
                }
            }
        };
        self.running.replace(thread::Builder::new().spawn(tick).ok().map(|ticker| Running {
            bar,
            stop,
            ticker,
        }));
    }

    pub(crate) fn update(&self, Progress { done, total, .. }: Progress) {
        if let Some(Running { bar, .. }) = &*self.running.borrow() {
            if let Some(total) = total.filter(|_| bar.length().is_none() || bar.position() == 0) {
                bar.set_length(total);
                bar.set_style(style(if done == 0 { AT_THE_START } else { WITH_TOTAL }));
            }
            bar.set_position(done);
        }
    }

    pub(crate) fn stop(&self) {
        if let Some(Running { bar, stop, ticker }) = self.running.take() {
            drop(stop);
            drop(ticker.join());
            bar.finish_and_clear();
        }
    }

    /// Takes the bar off the screen while `print` runs.
    pub(crate) fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &*self.running.borrow() {
            Some(Running { bar, .. }) => bar.suspend(print),
            None => print(),
        }
    }
}
