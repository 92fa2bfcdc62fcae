//! Data for the scripts: JSON, deflated, in base64, which has no character that could end its element.

use std::collections::HashMap;
use std::hash::Hash;
use std::io::{self, BufWriter};

use base64::{engine::general_purpose::STANDARD, write::EncoderStringWriter};
use flate2::{Compression, write::ZlibEncoder};
use serde::{Serialize, Serializer};

pub(super) fn pack(data: &impl Serialize) -> io::Result<String> {
    let text = EncoderStringWriter::new(&STANDARD);
    let mut json = BufWriter::new(ZlibEncoder::new(text, Compression::default()));
    serde_json::to_writer(&mut json, data)?;
    let deflated = json.into_inner().map_err(io::IntoInnerError::into_error)?;
    Ok(deflated.finish()?.into_inner())
}

/// A list whose items are made only as they are written.
pub(super) struct Lazy<I>(pub I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Lazy<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// A list that holds each value once, since a capture repeats a few frames many times.
pub(super) struct Distinct<T>(HashMap<T, usize>);

impl<T> Default for Distinct<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Eq + Hash> Distinct<T> {
    pub fn place(&mut self, value: T) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }
}

impl<T> Distinct<T> {
    /// In the order of their places.
    pub fn values(&self) -> Vec<&T> {
        let mut values: Vec<_> = self.0.iter().collect();
        values.sort_unstable_by_key(|&(_, place)| place);
        values.into_iter().map(|(value, _)| value).collect()
    }
}

impl<T: Serialize> Serialize for Distinct<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.values())
    }
}
