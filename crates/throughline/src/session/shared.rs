use super::Sessions;
use super::state::State;
use super::write::Write;
use crate::Error;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The session as it is kept among a request's attributes, in an `Arc`.
pub(super) struct Shared {
    pub(super) sessions: Arc<Sessions>,
    state: Mutex<State>,
}

/// Stands among a request's attributes in place of a session that could not be read.
#[derive(Clone)]
pub(super) struct Unavailable(pub(super) Error);

impl Shared {
    pub(super) fn new(sessions: Arc<Sessions>, state: State) -> Arc<Self> {
        Arc::new(Self { sessions, state: Mutex::new(state) })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Writes what was changed too late for the response: the client had left, or a stream was still running.
impl Drop for Shared {
    fn drop(&mut self) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        if !state.pending.is_empty()
            && let Some(write) = Write::take(state).without_cookie()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let sessions = self.sessions.clone();
            runtime.spawn(async move {
                if let Err(error) = write.run(&sessions).await {
                    tracing::error!(target: "throughline::session", error = ?format!("{error:#}"), "a change was lost");
                }
            });
        }
    }
}
