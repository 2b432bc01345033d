mod connection;
mod format;
mod scripts;
mod server;

use super::{Change, Key, Lifetime, Record, Store};
use crate::Error;
use connection::Connector;
use futures_util::future::try_join_all;
use redis::{FromRedisValue, ToRedisArgs};
use scripts::Script;
use server::Server;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// How many of one user's sessions are removed at a time.
const BATCH_LENGTH: isize = 256;

/// Keeps sessions in Redis 5 or later, where several processes can share them. Needs the feature `redis`.
///
/// It connects when it is first used, and again whenever the connection is lost. Clones share the connection. A request
/// that only reads its session costs one round trip.
///
/// ```
/// use std::time::Duration;
/// use throughline::session::{RedisStore, Sessions};
///
/// let store = RedisStore::new("rediss://app:secret@redis.internal:6380/2")?;
/// let sessions = Sessions::new(store.prefix("shop:").timeout(Duration::from_millis(500)));
/// # Ok::<_, throughline::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct RedisStore {
    connector: Arc<Connector>,
    prefix: Arc<str>,
    timeout: Duration,
}

impl RedisStore {
    /// One server: `redis://[[user]:password@]host[:port][/database]`, `rediss://…` for TLS, or `unix:///path`.
    ///
    /// It fails only if the address is malformed, and the error leaves the address out.
    pub fn new(url: impl AsRef<str>) -> Result<Self, Error> {
        Self::of(Server::single(url.as_ref())?)
    }

    /// A Redis Cluster, by the addresses of one or more of its nodes.
    pub fn cluster(urls: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        Self::of(Server::cluster(urls)?)
    }

    /// Starts every key with this text. The default is `throughline:`.
    ///
    /// Applications that use one Redis and one prefix accept each other's sessions.
    pub fn prefix(self, prefix: impl AsRef<str>) -> Self {
        Self { prefix: prefix.as_ref().into(), ..self }
    }

    /// Gives up on a command after this long, connecting included. The default is 2 seconds.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Trusts the authorities in this PEM text for TLS, in place of the system's.
    pub fn root_certificate(self, pem: impl AsRef<[u8]>) -> Result<Self, Error> {
        let server = self.connector.server().clone().with_roots(pem.as_ref())?;
        Ok(Self { connector: Connector::new(server)?, ..self })
    }

    /// Presents this certificate chain and private key, both PEM, to a server that asks for them.
    pub fn client_certificate(self, chain: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Result<Self, Error> {
        let server = self.connector.server().clone().with_identity(chain.as_ref(), key.as_ref())?;
        Ok(Self { connector: Connector::new(server)?, ..self })
    }

    fn of(server: Server) -> Result<Self, Error> {
        Ok(Self { connector: Connector::new(server)?, prefix: "throughline:".into(), timeout: Duration::from_secs(2) })
    }

    fn record_key(&self, key: impl fmt::Display) -> String {
        format!("{}session:{key}", self.prefix)
    }

    fn user_key(&self, user: impl fmt::Display) -> String {
        format!("{}user:{user}", self.prefix)
    }

    async fn query<T: FromRedisValue>(&self, command: &redis::Cmd) -> Result<T, Error> {
        Ok(self.connector.query(command, self.timeout).await?)
    }

    async fn run<T: FromRedisValue>(&self, script: &Script, key: &str, args: impl ToRedisArgs) -> Result<T, Error> {
        match self.connector.query(&script.by_hash(key, &args), self.timeout).await {
            // Sent whole, it reaches just the node that lacks it, and stays there.
            Err(error) if error.code() == Some("NOSCRIPT") => self.query(&script.whole(key, &args)).await,
            answer => Ok(answer?),
        }
    }
}

impl Store for RedisStore {
    async fn create(&self, key: Key, record: Record, lifetime: Lifetime) -> Result<(), Error> {
        let args = (lifetime.idle_millis, lifetime.absolute_millis, format::fields(&record)?);
        self.run::<()>(&scripts::CREATE, &self.record_key(key), args).await?;
        // The two keys may be on different nodes. In this order, a failure between them leaves only a record whose
        // secret nobody was told.
        let Some(principal) = record.principal() else { return Ok(()) };
        let user_key = self.user_key(format::user(principal.name()));
        self.run(&scripts::ENROL, &user_key, (key.to_string(), lifetime.absolute_millis)).await
    }

    async fn load(&self, key: Key) -> Result<Option<Record>, Error> {
        let found: Option<(u64, _)> = self.run(&scripts::LOAD, &self.record_key(key), NO_ARGS).await?;
        found.map(|(age, fields)| Ok(format::record(fields)?.with_age(Duration::from_millis(age)))).transpose()
    }

    async fn update(&self, key: Key, changes: &[Change]) -> Result<bool, Error> {
        let args: Vec<_> = changes.iter().map(format::change).collect();
        self.run(&scripts::UPDATE, &self.record_key(key), args).await
    }

    async fn update_if(&self, key: Key, change: &Change, expected: Option<&str>) -> Result<bool, Error> {
        self.run(&scripts::UPDATE_IF, &self.record_key(key), (format::change(change), expected)).await
    }

    async fn remove(&self, key: Key) -> Result<(), Error> {
        let user: Option<String> = self.run(&scripts::REMOVE, &self.record_key(key), NO_ARGS).await?;
        if let Some(user) = user {
            // The session is gone either way, and an entry that stays behind expires.
            let _ = self.query::<()>(redis::cmd("ZREM").arg(self.user_key(user)).arg(key.to_string())).await;
        }
        Ok(())
    }

    async fn remove_all(&self, name: &str) -> Result<(), Error> {
        let user_key = self.user_key(format::user(name));
        loop {
            let keys: Vec<String> =
                self.query(redis::cmd("ZRANGE").arg(&user_key).arg(0).arg(BATCH_LENGTH - 1)).await?;
            if keys.is_empty() {
                return Ok(());
            }
            let removals: Vec<_> = keys.iter().map(|key| redis::Cmd::del(self.record_key(key))).collect();
            try_join_all(removals.iter().map(|removal| self.query::<()>(removal))).await?;
            self.query::<()>(redis::cmd("ZREM").arg(&user_key).arg(&keys)).await?;
        }
    }
}

const NO_ARGS: Option<&str> = None;

/// Leaves the address out, since it may hold a password.
impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("RedisStore");
        debug.field("prefix", &self.prefix).field("timeout", &self.timeout).finish_non_exhaustive()
    }
}
