//! A part of a node that only a worker looks into. A master passes bytes on far faster than what they stand for.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Packed<T> {
    /// Shared, so that a master can list its nodes for a checkpoint without copying them.
    Open(Arc<T>),
    Sealed(Bytes),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bytes(Arc<[u8]>);

impl<T> Packed<T> {
    pub(super) fn open(&self) -> Option<&Arc<T>> {
        if let Packed::Open(content) = self { Some(content) } else { None }
    }

    pub(crate) fn seal(&mut self, encode: impl FnOnce(&T) -> Vec<u8>) {
        if let Packed::Open(content) = self {
            *self = Packed::Sealed(Bytes(encode(content).into()));
        }
    }

    pub(crate) fn unseal(&mut self, decode: fn(&[u8]) -> Result<T, String>) -> Result<(), String> {
        if let Packed::Sealed(Bytes(bytes)) = self {
            *self = Packed::Open(Arc::new(decode(bytes)?));
        }
        Ok(())
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is_shared_with(&self, other: &Packed<T>) -> bool {
        match (self, other) {
            (Packed::Open(one), Packed::Open(other)) => Arc::ptr_eq(one, other),
            (Packed::Sealed(Bytes(one)), Packed::Sealed(Bytes(other))) => Arc::ptr_eq(one, other),
            _ => false,
        }
    }

    pub(super) fn footprint(&self, of_open: impl FnOnce(&T) -> usize) -> usize {
        match self {
            Packed::Open(content) => of_open(content),
            Packed::Sealed(Bytes(bytes)) => bytes.len(),
        }
    }
}

impl<T> Clone for Packed<T> {
    fn clone(&self) -> Packed<T> {
        match self {
            Packed::Open(content) => Packed::Open(content.clone()),
            Packed::Sealed(bytes) => Packed::Sealed(bytes.clone()),
        }
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'a> Deserialize<'a> for Bytes {
    /// It borrows first, so that a false length takes no memory.
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Bytes, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Bytes(bytes.into()))
    }
}
