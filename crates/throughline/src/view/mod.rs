//! Pages that are rendered after the last hook has run.
