use super::input::{MAX_DEPTH, invalid, track};
use crate::Problem;
use serde::de::{Deserialize, DeserializeOwned, Deserializer};

pub(super) fn decode<T: DeserializeOwned>(mut body: &[u8]) -> Result<T, Problem> {
    let Tracked(value) = ciborium::de::from_reader_with_recursion_limit(&mut body, MAX_DEPTH).map_err(invalid)?;
    let value = value.map_err(invalid)?;
    if body.is_empty() { Ok(value) } else { Err(invalid("more bytes follow the value")) }
}

/// ciborium lends its deserializer only to a type that it deserialises.
struct Tracked<T>(Result<T, String>);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Tracked<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(track(deserializer)))
    }
}
