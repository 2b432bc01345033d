//! Brings the store into line with what a request did.

use super::id::Id;
use super::state::{State, carried_over};
use super::{Change, Key, Record, Sessions};
use crate::Error;
use crate::auth::Principal;

/// What the store has not been told yet.
#[derive(Default)]
pub(super) struct Pending {
    pub(super) changes: Vec<Change>,
    pub(super) fate: Fate,
    /// The user to sign out everywhere.
    pub(super) everywhere: Option<String>,
}

/// What becomes of the session that the request came with.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    #[default]
    Kept,
    /// Its attributes move to a new id.
    Renamed,
    Ended,
}

impl Pending {
    pub(super) fn is_empty(&self) -> bool {
        self.changes.is_empty() && self.fate == Fate::Kept && self.everywhere.is_none()
    }
}

pub(super) struct Write {
    key: Option<Key>,
    principal: Option<Principal>,
    pending: Pending,
}

/// What the client's cookie must become.
pub(super) enum Written {
    /// The session that it names was there to be changed.
    Updated,
    /// There was nothing to write to, as when another request has ended the session. Its answer sees to the cookie.
    Nothing,
    Created(Id),
    Ended,
}

impl Write {
    pub(super) fn take(state: &mut State) -> Self {
        let (key, principal) = (state.stored.map(|(_, key)| key), state.record.principal().cloned());
        Self { key, principal, pending: std::mem::take(&mut state.pending) }
    }

    pub(super) async fn run(self, sessions: &Sessions) -> Result<Written, Error> {
        let Self { key, principal, pending: Pending { changes, fate, everywhere } } = self;
        let store = &sessions.store;
        let earlier = match (key, fate) {
            (Some(key), Fate::Kept) => {
                return Ok(if store.update(key, &changes).await? { Written::Updated } else { Written::Nothing });
            }
            // Read again, for what other requests stored while this one checked a password.
            (Some(key), Fate::Renamed) => store.load(key).await?,
            _ => None,
        };
        if let Some(name) = everywhere {
            store.remove_all(&name).await?;
        }
        let mut record: Record = carried_over(&earlier.unwrap_or_default(), principal);
        changes.iter().for_each(|change| record.apply(change));

        let mut written = if fate == Fate::Kept { Written::Nothing } else { Written::Ended };
        if record.principal().is_some() || record.attributes().next().is_some() {
            let id = Id::generate(record.principal().is_some())?;
            store.create(id.key(), record, sessions.lifetime()).await?;
            written = Written::Created(id);
        }
        // Last, so that a login that fails half way leaves the client with the session that it had.
        if let Some(key) = key {
            store.remove(key).await?;
        }
        Ok(written)
    }

    /// What can still be done when no cookie can be sent: a logout holds, but no session begins.
    pub(super) fn without_cookie(mut self) -> Option<Self> {
        match self.pending.fate {
            Fate::Kept => self.key.is_some().then_some(self),
            Fate::Renamed => None,
            Fate::Ended => {
                self.pending.changes.clear();
                Some(Self { principal: None, ..self })
            }
        }
    }
}
