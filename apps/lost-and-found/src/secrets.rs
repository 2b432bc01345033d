//! Random text from the operating system.

use throughline::Error;

/// 32 characters, of which none looks like another.
const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";

/// 100 bits, in groups that are easy to copy.
pub fn password() -> Result<String, Error> {
    Ok([text(5)?, text(5)?, text(5)?, text(5)?].join("-"))
}

/// Five bits for each character.
pub fn text(length: usize) -> Result<String, Error> {
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes)?;
    Ok(bytes.iter().map(|&byte| char::from(ALPHABET[usize::from(byte) % ALPHABET.len()])).collect())
}
