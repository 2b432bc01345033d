//! Rules for the headers of responses and requests.
