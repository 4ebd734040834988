//! Edits a tree, and updates, cuts, prunes and converts its archive, as a string of choices says. A
//! model remembers each snapshot, and every one that should be there must restore exactly.

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::PathBuf;

use pleat_archive::{
    Archive, Encryption, ExtractOptions, Keys, Observer, Parity, Passphrase, PruneOptions,
    ReadOptions, UpdateOptions, Warning, pack, prune, update,
};
use tempfile::TempDir;

use crate::{Node, noise, snapshot, text};

type State = BTreeMap<PathBuf, Node>;

struct Game<'a> {
    choices: std::slice::Iter<'a, u8>,
    home: TempDir,
    options: UpdateOptions,
    /// What the archive must have.
    model: BTreeMap<u64, State>,
    /// The snapshot whose end has been cut off. With parity it may come back.
    torn: Option<(u64, State)>,
    highest: u64,
    /// Where the last update has started, if nothing else has happened to the file since.
    appended_at: Option<u64>,
}

/// An observer that keeps the warnings, and stops at the first error.
#[derive(Default)]
pub struct Warnings(pub Vec<Warning>);

impl Observer for Warnings {
    fn warning(&mut self, warning: Warning) {
        self.0.push(warning);
    }
}

/// Panics if the library and the model disagree. Returns the number of snapshots that it has made.
pub fn play(choices: &[u8]) -> u64 {
    let mut game = Game {
        choices: choices.iter(),
        home: TempDir::new().unwrap(),
        options: UpdateOptions::default().force(true),
        model: BTreeMap::new(),
        torn: None,
        highest: 0,
        appended_at: None,
    };
    game.start();
    while game.choices.len() > 0 {
        match game.choose(16) {
            0..3 => game.update(),
            3 => game.cut(),
            4 => game.prune(),
            5 if game.choose(2) == 0 => game.convert(),
            5 => game.check(),
            _ => game.edit(),
        }
    }
    game.check();
    game.highest
}

impl Game<'_> {
    fn choose(&mut self, count: usize) -> usize {
        usize::from(*self.choices.next().unwrap_or(&0)) % count
    }

    fn archive(&self) -> PathBuf {
        self.home.path().join("archive")
    }

    fn open(&self, snapshot: Option<u64>) -> Archive<File> {
        let options = ReadOptions::default().keys(self.options.keys.clone()).snapshot(snapshot);
        Archive::open(self.archive()).unwrap().with_options(options)
    }

    fn start(&mut self) {
        fs::create_dir_all(self.home.path().join("t/a")).unwrap();
        self.options.pack.directory = self.home.path().into();
        self.options.pack.write.block_size = Some(1024 << self.choose(5));
        self.options.pack.write.parity =
            Parity::from_percent(if self.choose(4) == 0 { 5 } else { 0 });
        if self.choose(4) == 0 {
            let passphrase = || Passphrase::new("open").unwrap();
            self.options.keys = Keys::default().passphrase(passphrase());
            self.options.pack.write.encryption =
                Some(Encryption::passphrase(passphrase()).weakened());
        }
        (0..6).for_each(|_| self.edit());
        if self.choose(2) == 0 {
            return self.update();
        }
        pack(["t"], File::create(self.archive()).unwrap(), &self.options.pack, &mut ()).unwrap();
        self.note(1);
    }

    fn note(&mut self, number: u64) {
        assert!(number > self.highest, "the number {number} has been used before");
        self.model.insert(number, snapshot(self.home.path().join("t")));
        self.highest = number;
    }

    /// One of a few paths, so that they often meet.
    fn path(&mut self) -> PathBuf {
        let directory = ["t", "t/a", "t/b", "t/a/b"][self.choose(4)];
        self.home.path().join(directory).join(["a", "b", "f", "g", "h"][self.choose(5)])
    }

    fn file(&mut self) -> Option<PathBuf> {
        let all = snapshot(self.home.path().join("t"));
        let files: Vec<_> =
            all.into_iter().filter(|it| it.1.contents.is_some()).map(|it| it.0).collect();
        let index = self.choose(files.len().max(1));
        files.get(index).map(|file| self.home.path().join("t").join(file))
    }

    /// Many of these fail, as where a file is in the way. The model goes by what is on the disk.
    fn edit(&mut self) {
        let (kind, path, seed) = (self.choose(12), self.path(), self.choose(4) as u64);
        let len = self.choose(100).pow(2) * 2;
        let is_link = |path: &PathBuf| path.is_symlink();
        let _ = match (kind, self.file()) {
            _ if is_link(&path) => fs::remove_file(path),
            (0, _) => fs::create_dir_all(path),
            (1, _) => fs::remove_dir_all(&path).or_else(|_| fs::remove_file(path)),
            (2, _) => symlink("/nowhere/at/all", path),
            (3, _) => fs::rename(self.path(), path),
            (4, Some(file)) => fs::hard_link(file, path),
            (5, Some(file)) if file != path => {
                fs::read(file).and_then(|bytes| fs::write(path, bytes))
            }
            (6, Some(file)) => {
                fs::set_permissions(file, Permissions::from_mode(0o600 + seed as u32))
            }
            (7, Some(file)) => fs::read(&file).and_then(|mut bytes| {
                let at = len.min(bytes.len());
                bytes.splice(at..at, noise(20, seed));
                fs::write(file, bytes)
            }),
            // Beyond the end, this leaves a hole.
            (8, Some(file)) => {
                let file = File::options().write(true).open(file);
                file.and_then(|file| file.write_all_at(&noise(30, seed), 2 * len as u64))
            }
            (9, _) => fs::write(path, noise(len, seed)),
            _ => fs::write(path, text(len, seed)),
        };
    }

    fn update(&mut self) {
        let start = self.archive().exists().then(|| self.open(None).has_snapshots().unwrap());
        let start = start.filter(|&has_snapshots| has_snapshots).map(|_| self.len());
        self.options.verify = self.choose(8) == 0;
        let made = update(self.archive(), ["t"], &self.options, &mut ()).unwrap();
        self.appended_at = start.map(|_| self.len() - made.added_bytes);
        self.note(made.number);
        self.take_back_torn();
        self.torn = None;
        self.restore(None);
    }

    fn len(&self) -> u64 {
        self.archive().metadata().unwrap().len()
    }

    fn cut(&mut self) {
        let Some(start) = self.appended_at.take() else { return };
        // The opening frame stays, since only that tells which number has been used.
        let start = start + 24;
        let len = start + (self.len() - start - 1) * self.choose(256) as u64 / 255;
        File::options().write(true).open(self.archive()).unwrap().set_len(len).unwrap();
        self.torn = self.model.pop_last();
        self.restore(None);
    }

    fn take_back_torn(&mut self) {
        let listed = self.open(None).snapshots(&mut ()).unwrap();
        let is_back = |(number, _): &mut (u64, State)| listed.iter().any(|it| it.number == *number);
        self.model.extend(self.torn.take_if(is_back));
    }

    fn prune(&mut self) {
        let (mask, write) = (self.choose(256), self.options.pack.write.clone());
        let options = PruneOptions::default().write(write).keys(self.options.keys.clone());
        let wanted: Vec<_> =
            self.model.keys().copied().filter(|number| mask >> (number % 8) & 1 == 1).collect();
        prune(self.archive(), |_| wanted.clone(), &options, &mut ()).unwrap();
        self.take_back_torn();
        let latest = *self.model.last_key_value().unwrap().0;
        self.model.retain(|number, _| *number == latest || wanted.contains(number));
        self.appended_at = None;
        self.check();
    }

    fn convert(&mut self) {
        // The unfinished update would go, and with it the knowledge of its number.
        if self.torn.is_none() {
            let mut bytes = Vec::new();
            self.open(None).convert(&mut bytes, &self.options.pack, &mut ()).unwrap();
            fs::write(self.archive(), bytes).unwrap();
            self.appended_at = None;
            self.check();
        }
    }

    fn check(&self) {
        let listed = self.open(None).snapshots(&mut ()).unwrap();
        assert!(listed.iter().map(|it| &it.number).eq(self.model.keys()), "{listed:?}");
        self.open(None).verify(&mut ()).unwrap();
        self.model.keys().for_each(|&number| self.restore(Some(number)));
    }

    fn restore(&self, number: Option<u64>) {
        let (out, mut warnings) = (TempDir::new_in(self.home.path()).unwrap(), Warnings::default());
        let options = ExtractOptions::default().preserve(true);
        self.open(number).extract(out.path(), &options, &mut warnings).unwrap();
        match (&self.torn, &warnings.0[..]) {
            (Some(_), [Warning::UnfinishedUpdate(_)]) | (None, []) => {}
            (_, warnings) => panic!("the warnings are {warnings:?}"),
        }
        let expected = number.map_or(self.model.values().next_back(), |it| self.model.get(&it));
        assert_eq!(Some(&snapshot(out.path().join("t"))), expected, "snapshot {number:?}");
    }
}
