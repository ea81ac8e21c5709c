//! Many short lists that grow at their ends, side by side in one block of memory so that the cache holds them.

use super::vector::Entry;

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
    /// The end of the room that the list has.
    limit: u32,
}

#[derive(Debug, Default)]
pub(super) struct Lists {
    spans: Vec<Span>,
    entries: Vec<Entry>,
}

impl Lists {
    /// Makes `count` empty lists, with room for one entry each time that `wanted` names them.
    pub(super) fn reset(&mut self, count: usize, wanted: impl Iterator<Item = u32>) {
        self.spans.clear();
        self.spans.resize(count, Span::default());
        wanted.for_each(|list| self.spans[list as usize].limit += 1);
        let mut start = 0;
        for span in &mut self.spans {
            *span = Span { start, end: start, limit: start + span.limit };
            start = span.limit;
        }
        self.entries.resize(start as usize, (0, 0.0));
    }

    /// Adds empty lists, or drops the last ones, until there are `count`.
    pub(super) fn resize(&mut self, count: usize) {
        self.spans.resize(count, Span::default());
    }

    #[inline(always)]
    pub(super) fn get(&self, list: u32) -> &[Entry] {
        let span = self.spans[list as usize];
        &self.entries[span.start as usize..span.end as usize]
    }

    #[inline(always)]
    pub(super) fn push(&mut self, list: u32, entry: Entry) {
        let span = &mut self.spans[list as usize];
        if span.end == span.limit {
            // The list moves to the end of the block, with twice the room.
            let (start, length) = (self.entries.len() as u32, span.end - span.start);
            self.entries.extend_from_within(span.start as usize..span.end as usize);
            *span = Span { start, end: start + length, limit: start + 2 * length + 2 };
            self.entries.resize(span.limit as usize, (0, 0.0));
        }
        self.entries[span.end as usize] = entry;
        span.end += 1;
    }

    /// Removes the last entry of a list that has one.
    pub(super) fn pop(&mut self, list: u32) {
        self.spans[list as usize].end -= 1;
    }
}
