//! `--mount`: serves an archive as a file system until it is told to stop.

use std::collections::HashSet;
use std::io;
use std::path::Path;
use std::sync::mpsc;

use pleat_archive::tree::Tree;
use pleat_archive::{Error, IndexedArchive};

use crate::args::Args;
use crate::files::naming::stream_name;
use crate::files::source::Source;
use crate::sys::{self, fuse::Mount};
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;

/// What the other threads tell the one that has the console.
enum News {
    /// The inode with this number could not be read.
    Failed(u64, Error),
    Signal,
    Unmounted(io::Result<()>),
}

pub(crate) fn run(
    source: Source,
    directory: &Path,
    args: &Args,
    console: &Console,
) -> Result<(), Failure> {
    let refused = Failure::io(directory, "mount");
    if !directory.metadata().map_err(&refused)?.is_dir() {
        return Err(refused(io::ErrorKind::NotADirectory.into()));
    }
    let name = source.name.clone();
    let mut job = Job::unpacking(console, &name, directory);
    let tree = read_tree(source, args, &mut job)?;
    console.bar.stop();

    let (tell, news) = mpsc::channel();
    let (of_signal, of_failure) = (tell.clone(), tell.clone());
    sys::stop_on_signals(move || drop(of_signal.send(News::Signal))).map_err(&refused)?;
    let mount = Mount::new(
        tree,
        (&shown(&name).to_string(), directory),
        args.resources().threads,
        move |inode, error| drop(of_failure.send(News::Failed(inode, error))),
        move |result| drop(tell.send(News::Unmounted(result))),
    );
    let mut mount = mount.map_err(&refused)?;
    if console.verbosity > 0 {
        console.say(format_args!("{}: mounted on {}", shown(&name), shown(directory)));
    }

    // The kernel asks for a damaged page again and again.
    let mut reported = HashSet::new();
    let mut served = Ok(());
    for news in news {
        match news {
            News::Failed(inode, error) if reported.insert(inode) => job.report(&error),
            News::Failed(..) => {}
            News::Signal => break,
            News::Unmounted(result) => {
                served = result.map_err(Failure::io(directory, "serve"));
                break;
            }
        }
    }
    mount.unmount().map_err(Failure::io(directory, "unmount")).and(served)
}

fn read_tree(source: Source, args: &Args, job: &mut Job<'_>) -> Result<Tree, Failure> {
    let mut naming = args.extract_options(false);
    naming.stream_name = Some(stream_name(&source.name, args));
    let options = source.read_options(args);
    let mut tree = Tree::new(&naming);
    let source = source.into_random_access()?;
    let added = match args.unpacking.snapshots {
        true => IndexedArchive::snapshots(source, &options, job).and_then(|all| {
            all.into_iter()
                .try_for_each(|(number, it)| tree.add(number.to_string().as_bytes(), it, job))
        }),
        false => IndexedArchive::with_options(source, &options, job)
            .and_then(|it| tree.add(b"", it, job)),
    };
    job.check(added).map(|()| tree)
}
