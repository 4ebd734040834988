//! A source on its way into another archive.

use std::collections::VecDeque;

use pleat_format::catalog::Layout;

use crate::model::{Batch, Entry, Event, PackOptions, Progress, Source};

/// Gives the entries of a source the metadata that the options ask for.
pub(in crate::ops) struct Repacked<'a, S> {
    source: S,
    options: &'a PackOptions,
    /// Events that have been read ahead.
    ahead: VecDeque<Event>,
    /// What to call a stream. It is used once.
    stream_name: Option<Entry>,
}

impl<'a, S: Source> Repacked<'a, S> {
    pub(in crate::ops) fn new(source: S, options: &'a PackOptions) -> Self {
        Self { source, options, ahead: VecDeque::new(), stream_name: None }
    }

    /// For an output in which everything needs a name.
    pub(in crate::ops) fn naming_stream(self, entry: Entry) -> Self {
        Self { stream_name: Some(entry), ..self }
    }

    /// The next batch, unless the source ends first or has too much else to tell.
    pub(in crate::ops) fn peek(&mut self) -> Option<&Batch> {
        // Only a tree can bring this many faults and warnings before its first entry.
        const MOST_AHEAD: usize = 64;
        while !matches!(self.ahead.back(), Some(Event::Batch(_))) && self.ahead.len() < MOST_AHEAD {
            let event = self.read()?;
            self.ahead.push_back(event);
        }
        if let Some(Event::Batch(batch)) = self.ahead.back() { Some(batch) } else { None }
    }

    /// Whether every event has been given.
    pub(in crate::ops) fn is_drained(&mut self) -> bool {
        self.peek().is_none() && self.ahead.is_empty()
    }

    /// The events of the next archive, among those that are joined.
    pub(in crate::ops) fn shard(&mut self) -> Shard<'_, 'a, S> {
        let batch = self.peek();
        // If its one file is left out, what remains is an empty tree.
        let layout = batch.filter(|it| !it.members.is_empty()).map_or(Layout::Tree, |it| it.layout);
        Shard { whole: self, layout, source_layout: None }
    }

    fn read(&mut self) -> Option<Event> {
        let mut event = self.source.next()?;
        if let Event::Batch(batch) = &mut event {
            for name in batch.members.iter_mut().flat_map(|member| &mut member.names) {
                if let Some(named) = self.stream_name.take_if(|_| name.entry.path.is_empty()) {
                    name.entry = named;
                }
                self.options.override_metadata(&mut name.entry.metadata);
            }
        }
        Some(event)
    }
}

impl<S: Source> Source for Repacked<'_, S> {
    fn next(&mut self) -> Option<Event> {
        self.ahead.pop_front().or_else(|| self.read())
    }

    fn progress(&self) -> Progress {
        self.source.progress()
    }
}

/// Ends where the next archive starts.
pub(in crate::ops) struct Shard<'w, 'a, S> {
    whole: &'w mut Repacked<'a, S>,
    /// What to write it as.
    pub(in crate::ops) layout: Layout,
    /// That of its first batch, once that has been given.
    source_layout: Option<Layout>,
}

impl<S: Source> Source for Shard<'_, '_, S> {
    fn next(&mut self) -> Option<Event> {
        let event = self.whole.next()?;
        if let Event::Batch(batch) = &event
            && let Some(layout) = self.source_layout.replace(batch.layout)
            && (batch.opens_archive || batch.layout != layout)
        {
            self.whole.ahead.push_front(event);
            return None;
        }
        Some(event)
    }

    fn progress(&self) -> Progress {
        self.whole.progress()
    }
}
