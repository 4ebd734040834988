//! Random catalogs that are mostly valid. Their paths are few, so that they often meet.

use std::rc::Rc;

use fastrand::Rng;
use pleat_reference::catalog::{Catalog, Hole, Layout, Record};
use pleat_reference::{Kind, Metadata, Owner};

pub(crate) fn invent(rng: &mut Rng) -> Vec<Catalog> {
    let mut inventor = Inventor { rng, paths: Vec::new(), owners: Vec::new(), continuation: None };
    let layout = inventor.layout();
    let blocks = inventor.rng.u8(..4);
    (0..blocks).map(|block| inventor.catalog(layout, block + 1 == blocks)).collect()
}

struct Inventor<'a> {
    rng: &'a mut Rng,
    paths: Vec<Vec<u8>>,
    owners: Vec<Rc<Owner>>,
    /// The path and offset that the next block must start with.
    continuation: Option<(Vec<u8>, u64)>,
}

impl Inventor<'_> {
    /// Whether to take a step that probably breaks a rule.
    fn slips(&mut self) -> bool {
        self.rng.u8(..100) == 0
    }

    fn one_in(&mut self, cases: u8) -> bool {
        self.rng.u8(..cases) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn layout(&mut self) -> Layout {
        self.pick(&[Layout::Tree, Layout::Tree, Layout::Tree, Layout::File, Layout::Stream])
    }

    fn catalog(&mut self, layout: Layout, is_last: bool) -> Catalog {
        let is_tree = layout == Layout::Tree || self.slips();
        let mut records = Vec::new();
        if let Some((path, offset)) = self.continuation.take().filter(|_| !self.slips()) {
            let offset = offset + u64::from(self.slips());
            let path = if self.slips() { self.path() } else { path };
            records.push(self.record(Kind::Continuation { offset }, path, layout));
        }
        let groups = if is_tree { self.rng.usize(..4) } else { 1 - records.len() };
        let mut last_group = 0;
        for _ in 0..groups {
            last_group = records.len();
            self.add_group(&mut records, layout, is_tree);
        }
        let goes_on = (!is_last && (!is_tree || self.rng.bool())) != self.slips();
        let piece = if self.slips() { 0 } else { last_group };
        if let Some(piece) = records.get_mut(piece).filter(|it| goes_on && it.kind.has_piece()) {
            piece.unfinished = true;
            let start = if let Kind::Continuation { offset } = piece.kind { offset } else { 0 };
            let lengths = piece.holes.iter().map(|hole| hole.length);
            let end = lengths.fold(start + piece.data_length, u64::saturating_add);
            self.continuation = Some((piece.path.clone(), end.min(1 << 63)));
        }
        Catalog { layout: if self.slips() { self.layout() } else { layout }, records }
    }

    fn add_group(&mut self, records: &mut Vec<Record>, layout: Layout, is_tree: bool) {
        let kind = if is_tree { self.first_kind() } else { Kind::File };
        let mut kinds = vec![kind];
        while is_tree && self.one_in(3) {
            let is_twin = (kinds[0] == Kind::File && self.rng.bool()) || self.slips();
            kinds.push(if is_twin { Kind::Twin } else { Kind::HardLink { target: Vec::new() } });
        }
        let mut latest = self.earlier_path();
        for mut kind in kinds {
            let is_bare = layout == Layout::Stream && !self.slips();
            let path = if is_bare { Vec::new() } else { self.path() };
            match &mut kind {
                Kind::HardLink { target } if self.one_in(6) => *target = self.earlier_path(),
                Kind::HardLink { target } => *target = latest.clone(),
                Kind::Directory => {}
                _ => latest = path.clone(),
            }
            records.push(self.record(kind, path.clone(), layout));
            self.paths.push(path);
        }
    }

    fn first_kind(&mut self) -> Kind {
        let (major, minor) = (self.rng.u32(..), self.rng.u32(..3));
        match self.rng.u8(..16) {
            0..3 => Kind::Directory,
            3 => Kind::SymbolicLink { target: self.pick(&["a", "../b", "/"]).into() },
            4 => Kind::Fifo,
            5 => Kind::CharacterDevice { major, minor },
            6 => Kind::BlockDevice { major, minor },
            7 => Kind::HardLink { target: Vec::new() },
            _ => Kind::File,
        }
    }

    fn earlier_path(&mut self) -> Vec<u8> {
        self.rng.choice(&self.paths).cloned().unwrap_or(b"missing".into())
    }

    fn path(&mut self) -> Vec<u8> {
        let name = self.rng.alphanumeric().to_string().into_bytes();
        let earlier = self.earlier_path();
        match self.rng.u8(..40) {
            0 => self
                .pick(&[".", ".", ".", "", "..", "/a", "a/", "a//b", "./a", "a/..", "..."])
                .into(),
            1..4 => earlier,
            4..8 => [earlier, name].join(&b'/'),
            8..10 => earlier.split(|&byte| byte == b'/').next().unwrap().to_vec(),
            10..12 => [vec![b'x'; self.rng.usize(126..130)], name].concat(),
            12..20 => [self.pick(&["d/", "d/e/", "d.", "\\\u{E9}"]).into(), name].concat(),
            _ => name,
        }
    }

    fn record(&mut self, kind: Kind, path: Vec<u8>, layout: Layout) -> Record {
        let is_taken = kind.is_entry() && self.paths.contains(&path);
        let replaces = if is_taken { !self.one_in(6) } else { self.slips() };
        let mut record = Record { kind, path, replaces, ..Record::default() };
        record.has_fields = self.one_in(10);
        if layout != Layout::Stream || self.slips() {
            record.metadata = self.metadata();
        }
        if record.kind.has_piece() && !self.one_in(5) {
            record.data_length = self.rng.u64(1..40);
        }
        record.unread = (record.kind.has_piece() && self.one_in(25)) || self.slips();
        let mut left = record.data_length;
        while (record.kind.has_piece() && self.one_in(5)) || self.slips() {
            let count = self.rng.u64(..=left);
            let is_huge = self.one_in(20);
            let length =
                if is_huge { (1 << 63) - self.rng.u64(..60) } else { self.rng.u64(1..300) };
            record.holes.push(Hole { count, length });
            left -= count;
        }
        record
    }

    fn owner(&mut self) -> Rc<Owner> {
        let owner = Owner {
            uid: self.pick(&[0, 1, u32::MAX]),
            gid: self.pick(&[0, 1]),
            user: self.pick(&["", "u", "v"]).into(),
            group: self.pick(&["", "u"]).into(),
        };
        let known = self.owners.iter().find(|known| ***known == owner).cloned();
        let owner = known.filter(|_| !self.one_in(4)).unwrap_or(Rc::new(owner));
        self.owners.push(owner.clone());
        owner
    }

    fn metadata(&mut self) -> Metadata {
        let names = ["user.a", "user.b"].into_iter().filter(|_| self.one_in(8));
        Metadata {
            attributes: names.map(|name| (name.into(), name[6..].into())).collect(),
            mode: self.pick(&[0, 0o644, 0o7777]),
            owner: self.rng.bool().then(|| self.owner()),
            seconds: self.pick(&[0, 0, -1, 1_700_000_000, i64::MIN, i64::MAX]),
            nanoseconds: self.pick(&[0, 0, 1, 999_999_999]),
        }
    }
}
