use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Ends operations from another thread. They fail with [`Cause::Cancelled`](crate::Cause::Cancelled)
/// once the blocks in hand are done, and remove their unfinished files. All clones are one token.
///
/// ```
/// use pleat_archive::{CancelToken, Cause, WriteOptions, Writer};
///
/// let (token, mut options) = (CancelToken::new(), WriteOptions::default());
/// options.cancel = Some(token.clone());
/// let writer = Writer::new(Vec::new(), &options)?;
/// std::thread::spawn(move || token.cancel()).join().unwrap();
/// assert_eq!(writer.finish().unwrap_err().cause(), &Cause::Cancelled);
/// # Ok::<(), pleat_archive::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends every operation that has this token, now and later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
