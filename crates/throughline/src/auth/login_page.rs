//! Sends a browser that is not signed in to a login page.
