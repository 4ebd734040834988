//! Mounts a tree through FUSE. Root asks the kernel itself, and anybody else `fusermount3`.

mod attributes;
mod requests;

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::Path;

use fuser::{Config, MountOption, Session, SessionUnmounter};
use pleat_archive::tree::Tree;
use pleat_archive::{Error, IoError};

use requests::Server;

const DEVICE: &str = "/dev/fuse";
/// Even on one core, a slow block must not hold up other readers.
const FEWEST_THREADS: usize = 4;
const MOST_THREADS: usize = 16;

pub(crate) struct Mount(SessionUnmounter);

impl Mount {
    /// Serves `tree` at `directory` on threads of its own. `name` is what `df` shows. `on_failure`
    /// hears of each read that fails, and `on_end` that the kernel has let go.
    pub(crate) fn new(
        tree: Tree,
        (name, directory): (&str, &Path),
        threads: Option<NonZeroUsize>,
        on_failure: impl Fn(u64, Error) + Send + Sync + 'static,
        on_end: impl FnOnce(io::Result<()>) + Send + 'static,
    ) -> io::Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let threads = threads.map_or_else(|| cores().max(FEWEST_THREADS), NonZeroUsize::get);
        let mut config = Config::default();
        config.n_threads = Some(threads.min(MOST_THREADS));
        // The kernel is not asked to check permissions: it lets in only this user, who can read the
        // whole archive anyway.
        config.mount_options = vec![
            MountOption::RO,
            MountOption::NoSuid,
            MountOption::NoDev,
            MountOption::FSName(name.replace([',', '\\'], "_")),
            MountOption::Subtype("pleat".into()),
        ];
        let server = Server::new(tree, Box::new(on_failure));
        let mut session = Session::new(server, directory, &config).map_err(explained)?;
        let unmounter = session.unmount_callable();
        std::thread::Builder::new().spawn(move || on_end(session.run()))?;
        Ok(Self(unmounter))
    }

    /// Detaches the tree even if it is in use.
    pub(crate) fn unmount(&mut self) -> io::Result<()> {
        self.0.unmount()
    }
}

/// Says what to do about a failure to mount.
fn explained(error: io::Error) -> io::Error {
    let device = File::options().read(true).write(true).open(DEVICE).map_err(IoError::from);
    io::Error::other(match device {
        Err(cause) if cause.get().kind() == io::ErrorKind::PermissionDenied => {
            format!("{DEVICE}: {cause}; install fuse3, and have root run `chmod 666 {DEVICE}`")
        }
        Err(cause) => format!(
            "{DEVICE}: {cause}; install fuse3 and run `modprobe fuse`, or give the container that device"
        ),
        Ok(_) if error.kind() == io::ErrorKind::NotFound => {
            "fusermount3 is missing; install fuse3".into()
        }
        Ok(_) => error.to_string().trim().into(),
    })
}
