//! Cross-origin requests, to the Fetch standard.
