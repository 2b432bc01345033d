//! State that a client keeps between requests.
