//! Brings the store into line with what a request did.

use super::id::Id;
use super::state::{State, carried_over};
use super::{Change, Key, Sessions};
use crate::Error;
use crate::auth::Principal;
use futures_util::future::try_join_all;

/// What the store has not been told yet.
#[derive(Default)]
pub(super) struct Pending {
    pub(super) changes: Vec<Change>,
    pub(super) fate: Fate,
    /// Who was signed in before the fate changed.
    pub(super) former: Option<Principal>,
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
    spares: Vec<Key>,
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
        Self { key, spares: state.spares.clone(), principal, pending: std::mem::take(&mut state.pending) }
    }

    pub(super) async fn run(self, sessions: &Sessions) -> Result<Written, Error> {
        let Self { key, spares, principal, pending: Pending { changes, fate, former, everywhere } } = self;
        let store = &sessions.store;
        let is_same_user = former.zip(principal.as_ref()).is_some_and(|(old, new)| old.name() == new.name());
        let earlier = match key {
            Some(key) if fate == Fate::Kept => {
                return Ok(if store.update(key, &changes).await? { Written::Updated } else { Written::Nothing });
            }
            // Read again, for what other requests did while this one ran.
            Some(key) if fate == Fate::Renamed || is_same_user => store.load(key).await?,
            _ => None,
        };
        if let Some(name) = everywhere {
            store.remove_all(&name).await?;
        }
        // This login may rest on nothing but the session, so it must not undo that session's end.
        if is_same_user && earlier.is_none() {
            return Ok(Written::Nothing);
        }
        let remove_old = || try_join_all(key.iter().chain(&spares).map(|&key| store.remove(key)));
        // First, so that a logout holds in a store that is too full for the session after it.
        if fate == Fate::Ended {
            remove_old().await?;
        }

        let mut record = carried_over(&earlier.filter(|_| fate == Fate::Renamed).unwrap_or_default(), principal);
        changes.iter().for_each(|change| record.apply(change));
        if record.principal().is_none() && record.attributes().next().is_none() {
            return Ok(if fate == Fate::Kept { Written::Nothing } else { Written::Ended });
        }
        let id = Id::generate(record.principal().is_some())?;
        store.create(id.key(), record, sessions.lifetime()).await?;
        if fate == Fate::Renamed {
            // A logout everywhere since the read above has missed the new session, but not the old.
            if let Some(key) = key.filter(|_| is_same_user)
                && !store.update(key, &[]).await?
            {
                return store.remove(id.key()).await.map(|()| Written::Nothing);
            }
            // Last, so that a login that fails half way leaves the client with the session that it had.
            remove_old().await?;
        }
        Ok(Written::Created(id))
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
