//! One triangular factor: its entries in a single list, which can grow and shrink at its end, and by rows and columns.

use super::elimination::Element;
use super::lists::Lists;
use super::vector::Entry;

/// The entries of a triangular matrix by rows or by columns. They are listed only when a solve needs them so.
#[derive(Debug, Default)]
struct Index {
    lists: Lists,
    /// How many of the matrix's entries are listed.
    listed: usize,
}

impl Index {
    /// `file` gives the list of an element and its entry there.
    fn update(&mut self, elements: &[Element], size: usize, file: impl Fn(&Element) -> (u32, Entry)) -> &Lists {
        match self.listed {
            0 => self.lists.reset(size, elements.iter().map(|element| file(element).0)),
            _ => self.lists.resize(size),
        }
        elements[self.listed..].iter().map(file).for_each(|(list, entry)| self.lists.push(list, entry));
        self.listed = elements.len();
        &self.lists
    }

    /// Takes the elements from `length` on out of the lists.
    fn truncate(&mut self, elements: &[Element], length: usize, file: impl Fn(&Element) -> (u32, Entry)) {
        elements[..self.listed].iter().skip(length).for_each(|element| self.lists.pop(file(element).0));
        self.listed = self.listed.min(length);
    }
}

/// A triangular matrix without its diagonal.
#[derive(Debug, Default)]
pub(super) struct Triangle {
    /// An element's lower index is the higher index of no later element, so substitution can take them in order.
    pub(super) elements: Vec<Element>,
    rows: Index,
    columns: Index,
}

impl Triangle {
    pub(super) fn load(&mut self, elements: impl Iterator<Item = Element>) {
        self.elements.clear();
        self.elements.extend(elements);
        (self.rows.listed, self.columns.listed) = (0, 0);
    }

    pub(super) fn truncate(&mut self, length: usize) {
        self.rows.truncate(&self.elements, length, in_row);
        self.columns.truncate(&self.elements, length, in_column);
        self.elements.truncate(length);
    }

    pub(super) fn by_rows(&mut self, size: usize) -> &Lists {
        self.rows.update(&self.elements, size, in_row)
    }

    pub(super) fn by_columns(&mut self, size: usize) -> &Lists {
        self.columns.update(&self.elements, size, in_column)
    }
}

fn in_row(element: &Element) -> (u32, Entry) {
    (element.row, (element.column, element.value))
}

fn in_column(element: &Element) -> (u32, Entry) {
    (element.column, (element.row, element.value))
}
