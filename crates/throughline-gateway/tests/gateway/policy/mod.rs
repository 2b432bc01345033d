//! The policy file and the commands.
