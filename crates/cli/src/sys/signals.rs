//! Signals: unfinished files are removed before the process dies.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, Once, PoisonError};
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// The fatal signal that has arrived, or zero.
static CAUGHT: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
/// Whether such a signal only stops the work, and the process then ends by itself.
static ONLY_STOPS: AtomicBool = AtomicBool::new(false);

type Undo = Option<Arc<dyn Fn() + Send + Sync>>;
static UNDO: Mutex<Undo> = Mutex::new(None);

/// Sets what else is done before the process dies of a signal.
pub(super) fn undo_on_signals(undo: Undo) {
    *UNDO.lock().unwrap_or_else(PoisonError::into_inner) = undo;
}

/// Turns `ulimit -f` from sudden death into a failed write, which can be cleaned up after.
pub(crate) fn survive_file_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

/// From now on, a signal that ends the process first removes its unfinished files.
pub(crate) fn clean_up_on_signals() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let fatal = fatal_signals();
        let (send, receive) = std::sync::mpsc::channel::<Signals>();
        let watch = move || {
            if let Some(signal) =
                receive.recv().ok().and_then(|mut signals| signals.forever().next())
                && !ONLY_STOPS.load(Ordering::SeqCst)
            {
                die_of(signal);
            }
        };
        // Without the thread, the signals must keep their default effect.
        if std::thread::Builder::new().spawn(watch).is_ok()
            && let Ok(signals) = Signals::new(&fatal)
        {
            let _ = send.send(signals);
            for signal in fatal {
                let _ = signal_hook::flag::register_usize(signal, CAUGHT.clone(), signal as usize);
            }
        }
    });
}

/// From now on, a signal that would end the process calls `stop` instead.
#[cfg(feature = "mount")]
pub(crate) fn stop_on_signals(stop: impl Fn() + Send + 'static) -> io::Result<()> {
    let mut signals = Signals::new(fatal_signals())?;
    ONLY_STOPS.store(true, Ordering::SeqCst);
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| stop())).map(drop)
}

fn fatal_signals() -> Vec<i32> {
    super::native::heeded(&[SIGHUP, SIGINT, SIGTERM, SIGXCPU])
}

/// Does not wait for the thread that watches for signals. Ctrl-C also ends the program that feeds
/// this one, and the end of input that follows must not pass for success.
pub(crate) fn die_if_signalled() {
    if let signal @ 1.. = CAUGHT.load(Ordering::SeqCst)
        && !ONLY_STOPS.load(Ordering::SeqCst)
    {
        die_of(signal as i32);
    }
}

fn die_of(signal: i32) {
    UNDO.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(|undo| undo());
    pleat_archive::abandon_pending_files(Duration::MAX);
    let _ = emulate_default_handler(signal);
    std::process::abort();
}

/// A reader that has seen enough, such as `head`, is no cause for a message.
pub(crate) fn die_if_pipe_is_broken(error: &io::Error) {
    if error.kind() == io::ErrorKind::BrokenPipe {
        die_of(SIGPIPE);
    }
}
