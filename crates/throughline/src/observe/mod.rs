//! Request ids, the access log and metrics.
