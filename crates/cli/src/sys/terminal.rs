//! Reading a secret from the terminal, whatever the standard streams are.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::Arc;

use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};

use super::signals::{clean_up_on_signals, undo_on_signals};

/// The process's terminal, which does not show what is typed until this is dropped.
pub(crate) struct HiddenInput {
    terminal: Arc<File>,
    restore: Arc<dyn Fn() + Send + Sync>,
}

impl HiddenInput {
    /// Shows `question`. Fails if the process has no terminal.
    pub(crate) fn ask(question: &str) -> io::Result<Self> {
        let terminal = Arc::new(File::options().read(true).write(true).open("/dev/tty")?);
        let (usual, same) = (tcgetattr(&terminal)?, Arc::clone(&terminal));
        let mut hidden = usual.clone();
        hidden.local_modes.remove(LocalModes::ECHO);
        hidden.local_modes.insert(LocalModes::ECHONL | LocalModes::ICANON);
        let restore = Arc::new(move || _ = tcsetattr(&same, OptionalActions::Now, &usual));
        let input = Self { terminal, restore };
        undo_on_signals(Some(Arc::clone(&input.restore)));
        clean_up_on_signals();
        tcsetattr(&input.terminal, OptionalActions::Now, &hidden)?;
        (&*input.terminal).write_all(question.as_bytes())?;
        Ok(input)
    }
}

impl Read for HiddenInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self.terminal).read(buffer)
    }
}

impl Drop for HiddenInput {
    fn drop(&mut self) {
        (self.restore)();
        undo_on_signals(None);
    }
}
