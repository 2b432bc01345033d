//! Headers, CORS, cookies and logs.
