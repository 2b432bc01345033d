//! Sessions, the cross-site check and the login page.
