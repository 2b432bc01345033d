//! The inspector, and the observers that it is made of.

mod observer;
