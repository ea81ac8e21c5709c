//! The storage of a document. A value takes 32 bytes and no allocation, so a file of many tiny values is cheap to
//! hold until the reader comes to its first mistake.

use std::borrow::Cow;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::formats::text::place_in;
use crate::formats::{Fault, limits};

/// So many items of a table are found by looking at each.
const FEW_ITEMS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Number,
    List,
    Table,
    /// TOML's `[[key]]`, which later headers may extend.
    OpenList,
    /// TOML's `[key]` or `key.other`, which later lines may extend.
    OpenTable,
    Null,
    Boolean,
    Date,
}

/// A value's place in the tree. The limits on files keep it, and every offset, within 32 bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Id(u32);

/// A key of a table, where it is written.
#[derive(Clone, Copy, Default)]
pub(super) struct Key {
    start: u32,
    length: u16,
    /// Its place in `Tree::keys`.
    name: u32,
}

impl Key {
    pub(super) fn place(self) -> Range<usize> {
        self.start as usize..self.start as usize + usize::from(self.length)
    }
}

struct Slot {
    place: Range<u32>,
    /// For a string or a number, its range in the text with `Tree::decoded` appended. For a list or a table, its last
    /// item and the count of its items.
    content: (u32, u32),
    /// The items of a list or a table form a ring.
    next: u32,
    // The parts of a `Key`, which would take a word more as one field.
    key_start: u32,
    key_length: u16,
    key_name: u32,
    kind: Kind,
}

pub(super) struct Tree<'a> {
    text: &'a str,
    slots: Vec<Slot>,
    /// The strings and numbers that are not written as they are meant.
    decoded: String,
    keys: Vec<Cow<'a, str>>,
    key_by_name: FxHashMap<Cow<'a, str>, u32>,
    /// By table and key, the items beyond its first few.
    later: FxHashMap<(u32, u32), Id>,
}

impl<'a> Tree<'a> {
    /// The first value that is added.
    pub(super) const ROOT: Id = Id(0);

    pub(super) fn new(text: &'a str) -> Tree<'a> {
        Tree {
            text,
            slots: Vec::new(),
            decoded: String::new(),
            keys: Vec::new(),
            key_by_name: FxHashMap::default(),
            later: FxHashMap::default(),
        }
    }

    /// Adds a value that is in no list or table yet. A list or a table starts empty.
    pub(super) fn add(&mut self, kind: Kind, place: Range<usize>) -> Result<Id, Fault> {
        let id = self.slots.len();
        limits::check_count(id + 1, "values", limits::VALUES).map_err(|fault| fault.at(place.clone()))?;
        let place = place.start as u32..place.end as u32;
        self.slots.push(Slot { place, content: (0, 0), next: 0, key_start: 0, key_length: 0, key_name: 0, kind });
        Ok(Id(id as u32))
    }

    /// Adds a string or a number.
    pub(super) fn add_scalar(&mut self, kind: Kind, content: &str, place: Range<usize>) -> Result<Id, Fault> {
        let id = self.add(kind, place)?;
        let start = if self.text.as_bytes().as_ptr_range().contains(&content.as_ptr()) {
            place_in(self.text, content).start
        } else {
            self.decoded += content;
            self.text.len() + self.decoded.len() - content.len()
        };
        self.slot_mut(id).content = (start as u32, (start + content.len()) as u32);
        Ok(id)
    }

    pub(super) fn add_key(&mut self, name: Cow<'a, str>, place: Range<usize>) -> Result<Key, Fault> {
        let (start, length) = (place.start as u32, u16::try_from(place.len()).unwrap_or(u16::MAX));
        if let Some(&name) = self.key_by_name.get(&name) {
            return Ok(Key { start, length, name });
        }
        let index = self.keys.len();
        limits::check_count(index + 1, "different keys", limits::KEYS).map_err(|fault| fault.at(place))?;
        self.key_by_name.insert(name.clone(), index as u32);
        self.keys.push(name);
        Ok(Key { start, length, name: index as u32 })
    }

    /// Makes `item` the last of a list or, with its key, of a table.
    pub(super) fn append(&mut self, parent: Id, key: Option<Key>, item: Id) -> Result<(), Fault> {
        let (last, count) = self.slot(parent).content;
        limits::check_count(count as usize + 1, "items in one list or table", limits::ITEMS)
            .map_err(|fault| fault.at(self.place(item)))?;
        self.later.extend(key.filter(|_| count as usize >= FEW_ITEMS).map(|key| ((parent.0, key.name), item)));
        let first = if count == 0 { item.0 } else { std::mem::replace(&mut self.slot_mut(Id(last)).next, item.0) };
        let (slot, key) = (self.slot_mut(item), key.unwrap_or_default());
        (slot.next, slot.key_start, slot.key_length, slot.key_name) = (first, key.start, key.length, key.name);
        self.slot_mut(parent).content = (item.0, count + 1);
        Ok(())
    }

    /// Sets where a list or a table ends.
    pub(super) fn close(&mut self, id: Id, end: usize) {
        self.slot_mut(id).place.end = end as u32;
    }

    pub(super) fn kind(&self, id: Id) -> Kind {
        self.slot(id).kind
    }

    pub(super) fn place(&self, id: Id) -> Range<usize> {
        let place = &self.slot(id).place;
        place.start as usize..place.end as usize
    }

    /// The content of a string or a number.
    pub(super) fn scalar(&self, id: Id) -> &str {
        let (start, end) = self.slot(id).content;
        match (start as usize).checked_sub(self.text.len()) {
            Some(offset) => &self.decoded[offset..end as usize - self.text.len()],
            None => &self.text[start as usize..end as usize],
        }
    }

    /// The values of a list or a table, in the order of the file. Null has none.
    pub(super) fn items(&self, id: Id) -> impl Iterator<Item = Id> + use<'_> {
        let ((mut at, count), slots) = (self.slot(id).content, &self.slots);
        (0..count).map(move |_| {
            at = slots[at as usize].next;
            Id(at)
        })
    }

    /// The last value of a list that has one.
    pub(super) fn last(&self, list: Id) -> Id {
        Id(self.slot(list).content.0)
    }

    /// The key of a table's value.
    pub(super) fn key(&self, item: Id) -> Key {
        let slot = self.slot(item);
        Key { start: slot.key_start, length: slot.key_length, name: slot.key_name }
    }

    pub(super) fn key_name(&self, key: Key) -> &str {
        &self.keys[key.name as usize]
    }

    pub(super) fn find(&self, table: Id, key: Key) -> Option<Id> {
        self.items(table)
            .take(FEW_ITEMS)
            .chain(self.later.get(&(table.0, key.name)).copied())
            .find(|&item| self.slot(item).key_name == key.name)
    }

    fn slot(&self, id: Id) -> &Slot {
        &self.slots[id.0 as usize]
    }

    fn slot_mut(&mut self, id: Id) -> &mut Slot {
        &mut self.slots[id.0 as usize]
    }
}
