//! Reading, setting and removing cookies in any phase.
