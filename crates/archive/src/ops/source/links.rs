//! Gives stray hard links, which are selected without their targets, the content that they stand for.
//!
//! The first pass holds strays back. Only if there are any, a second reads all names to learn which
//! entry each of them means, and a third gives those entries under the links' names. Entries are told
//! apart by [`EntryId`], since several may have one path. On a pipe, each stray is an error.
//!
//! For [`Purpose::Flatten`], every link that stands apart from its target counts as a stray.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::io::Read;
use std::mem;

use super::{Pass, Request};
use crate::container::read::snapshots::Wanted;
use crate::model::{
    Batch, Cause, Entry, EntryId, EntryKind, Error, Event, Joint, Member, Name, Progress, Purpose,
    Source, Warning,
};
use crate::runtime::{Input, Reservation};

/// The selected entries of an input of any format.
pub(in crate::ops) struct AnySource<R> {
    /// Until the end.
    pass: Option<Pass<R>>,
    request: Request,
    can_seek: bool,
    stage: Stage,
    /// That of the first pass.
    progress: Progress,
    faults: VecDeque<Error>,
    memory: Reservation,
}

enum Stage {
    First(Strays),
    Last(Targets),
}

impl<R: Read> AnySource<R> {
    pub(in crate::ops) fn open(input: Input<R>, request: Request) -> Result<Self, Error> {
        let can_seek = input.len().is_some();
        let pass = Pass::open(input, &request)?;
        Ok(Self {
            progress: pass.progress(),
            pass: Some(pass),
            can_seek,
            stage: Stage::First(Strays {
                flattens: request.purpose == Purpose::Flatten,
                ..Strays::default()
            }),
            faults: VecDeque::new(),
            memory: request.budget.reserve(),
            request,
        })
    }

    /// Takes one event from the current pass, and returns it unless it is of no concern.
    fn step(&mut self, mut pass: Pass<R>) -> Result<Option<Event>, Error> {
        self.request.budget.check_cancelled()?;
        let event = match (&mut self.stage, pass.next()) {
            (_, Some(Event::Fatal(error))) => return Err(error),
            (Stage::First(strays), mut event) => {
                self.progress = pass.progress();
                match &mut event {
                    Some(Event::Batch(batch)) => {
                        strays.take_from(batch, &mut self.faults, &self.memory)?;
                    }
                    Some(_) => {}
                    None => {
                        let Strays { by_path, has_flattened, .. } = mem::take(strays);
                        let links =
                            by_path.into_values().map(|(link, _)| (link.id, link)).collect();
                        self.pass = self.go_back(pass, links)?;
                        let remark = Warning::NotKept("hard links; each name gets a copy");
                        return Ok(has_flattened.then_some(Event::Warning(remark)));
                    }
                }
                event
            }
            (Stage::Last(targets), Some(Event::Batch(mut batch))) => {
                batch.members.retain_mut(|member| targets.rename(member));
                if let Some(limit) =
                    self.request.options.max_output.filter(|&it| targets.output > it)
                {
                    return Err(Cause::OutputLimit(limit).into());
                }
                batch.opens_archive = false;
                (!batch.members.is_empty()).then_some(Event::Batch(batch))
            }
            // Any other fault shows as a target that does not come.
            (Stage::Last(_), Some(_)) => None,
            (Stage::Last(targets), None) => {
                self.faults.extend(targets.links.values().flatten().map(Name::lacks_target));
                return Ok(None);
            }
        };
        self.pass = Some(pass);
        Ok(event)
    }

    /// Finds what each of `strays` stands for, and returns the pass that reads it, if any is found.
    fn go_back(
        &mut self,
        first: Pass<R>,
        mut strays: BTreeMap<EntryId, Name>,
    ) -> Result<Option<Pass<R>>, Error> {
        if strays.is_empty() || !self.can_seek {
            self.faults.extend(strays.values().map(Name::lacks_target));
            return Ok(None);
        }
        let mut targets = Targets { output: first.output(), ..Targets::default() };
        let mut request =
            Request { options: self.request.options.for_everything(), ..self.request.clone() };
        let mut pass = first.reopen(&Request { wanted: Wanted::Names, ..request.clone() })?;
        // For each path so far, the entry that has its content, and that entry's path if it is a link.
        let mut meanings: HashMap<Vec<u8>, (EntryId, Option<Vec<u8>>)> = HashMap::new();
        let memory = request.budget.reserve();
        while !strays.is_empty() {
            request.budget.check_cancelled()?;
            let batch = match pass.next() {
                None => break,
                Some(Event::Batch(batch)) => batch,
                Some(Event::Fatal(error)) => return Err(error),
                // What is lost may have replaced any path.
                Some(Event::Fault(error)) if error.cause().category().is_damage() => {
                    meanings.clear();
                    continue;
                }
                Some(_) => continue,
            };
            if batch.opens_archive {
                meanings.clear();
            }
            for Name { entry, id, .. } in batch.members.into_iter().flat_map(|it| it.names) {
                let (id_meant, path) = match entry.kind {
                    EntryKind::HardLink(target) => match meanings.get(&target) {
                        Some((id, path)) => (*id, Some(path.clone().unwrap_or(target))),
                        None => {
                            meanings.remove(&entry.path);
                            continue;
                        }
                    },
                    _ => (id, None),
                };
                if let Some(path) = &path
                    && let Some(link) = strays.remove(&id)
                {
                    self.memory.add(path.len())?;
                    request.options.members.push(path.clone());
                    targets.links.entry(id_meant).or_default().push(link);
                }
                memory.add(entry.path.len() + path.as_ref().map_or(0, Vec::len))?;
                meanings.insert(entry.path, (id_meant, path));
            }
        }
        self.faults.extend(strays.values().map(Name::lacks_target));
        let last = (!targets.links.is_empty()).then(|| pass.reopen(&request)).transpose();
        self.stage = Stage::Last(targets);
        last
    }
}

impl<R: Read> Source for AnySource<R> {
    fn next(&mut self) -> Option<Event> {
        while self.faults.is_empty() {
            let pass = self.pass.take()?;
            if let Some(event) = self.step(pass).unwrap_or_else(|error| Some(Event::Fatal(error))) {
                return Some(event);
            }
        }
        self.faults.pop_front().map(Event::Fault)
    }

    fn progress(&self) -> Progress {
        self.progress
    }
}

/// The links that are held back.
#[derive(Default)]
struct Strays {
    /// Each with the number of its archive, among those that are joined.
    by_path: HashMap<Vec<u8>, (Name, u64)>,
    archives: u64,
    /// Whether all links are to become copies, and whether there has been one.
    flattens: bool,
    has_flattened: bool,
}

impl Strays {
    fn take_from(
        &mut self,
        batch: &mut Batch,
        faults: &mut VecDeque<Error>,
        memory: &Reservation,
    ) -> Result<(), Error> {
        self.archives += u64::from(batch.opens_archive);
        let is_link =
            |name: &Name| self.flattens && matches!(name.entry.kind, EntryKind::HardLink(_));
        self.has_flattened |=
            self.flattens && batch.members.iter().flat_map(|it| &it.names).any(is_link);
        if self.by_path.is_empty()
            && !self.has_flattened
            && !batch.members.iter().any(Member::is_stray)
        {
            return Ok(());
        }
        for member in mem::take(&mut batch.members) {
            // A link to a stray must wait too.
            let is_stray = member.is_stray()
                || member.names.first().is_some_and(is_link)
                || matches!(&member.names[..], [Name { entry, .. }] if matches!(
                    &entry.kind, EntryKind::HardLink(target) if self.by_path.contains_key(target)
                ));
            // A stray would come after, and so undo, the entry that replaces it.
            for name in &member.names {
                let earlier = self.by_path.remove(&name.entry.path);
                if earlier.is_some_and(|(_, archive)| archive == self.archives && !name.replaces) {
                    faults.push_back(Error::about(&name.entry.path, Cause::Collision));
                }
            }
            if !is_stray {
                batch.members.push(member);
                continue;
            }
            for link in member.names {
                memory.add_entry(&link.entry)?;
                self.by_path.insert(link.entry.path.clone(), (link, self.archives));
            }
        }
        Ok(())
    }
}

/// The entries that the last pass is for.
#[derive(Default)]
struct Targets {
    /// The links to each that has not come yet.
    links: BTreeMap<EntryId, Vec<Name>>,
    /// How many regular files the current content is wanted for, if it is, and how far it has come.
    current: Option<(u64, u64)>,
    /// The bytes that the files of both passes hold so far.
    output: u64,
}

impl Targets {
    /// Puts links in place of the names of `member`. Returns whether any of them wants it.
    fn rename(&mut self, member: &mut Member) -> bool {
        if matches!(member.joint, Joint::Start | Joint::Orphan) {
            for target in mem::take(&mut member.names) {
                let mut links = self.links.remove(&target.id).into_iter().flatten();
                let Some(first) = links.next() else { continue };
                let kind = EntryKind::HardLink(first.entry.path.clone());
                member.names.push(Name {
                    entry: Entry { path: first.entry.path, ..target.entry },
                    ..first
                });
                member.names.extend(links.map(|link| Name {
                    entry: Entry { kind: kind.clone(), ..link.entry },
                    ..link
                }));
            }
            let copies = member.names.iter().filter(|name| name.is_file()).count();
            self.current = (!member.names.is_empty()).then_some((copies as u64, 0));
        }
        if let (Some((copies, counted)), Some(piece)) = (&mut self.current, &member.piece) {
            let added = piece.end().saturating_sub(mem::replace(counted, piece.end()));
            self.output = self.output.saturating_add(added.saturating_mul(*copies));
        }
        self.current.is_some()
    }
}
