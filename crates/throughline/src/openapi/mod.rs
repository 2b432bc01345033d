//! OpenAPI documents that say what the pipeline really sends.
