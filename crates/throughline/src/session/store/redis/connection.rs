//! One connection that all requests share, made when it is needed and replaced when it fails.

use super::server::Server;
use crate::extend::Mistake;
use redis::aio::MultiplexedConnection;
use redis::cluster_async::ClusterConnection;
use redis::{AsyncConnectionConfig, Cmd, FromRedisValue, RedisResult};
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use std::io;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;
use tokio::sync::OnceCell;

/// The longest pause before a cluster's client tries a command again.
const MAX_RETRY_WAIT_MILLIS: u64 = 200;

pub(super) struct Connector {
    server: Server,
    current: RwLock<Slot>,
}

type Slot = Arc<OnceCell<Connection>>;

#[derive(Clone)]
enum Connection {
    Single(MultiplexedConnection),
    Cluster(ClusterConnection),
}

impl Connector {
    /// Checks all that can be checked without connecting.
    pub(super) fn new(server: Server) -> Result<Arc<Self>, Mistake> {
        let checked =
            if server.is_cluster { server.cluster_client().build().map(drop) } else { server.client().map(drop) };
        let remedy = "give every node the same scheme and password, and any certificate and key in PEM form";
        checked.map_err(|error| Mistake::new(format!("the settings for Redis cannot be used: {error}"), remedy))?;
        Ok(Arc::new(Self { server, current: RwLock::default() }))
    }

    pub(super) fn server(&self) -> &Server {
        &self.server
    }

    pub(super) async fn query<T: FromRedisValue>(&self, command: &Cmd, timeout: Duration) -> RedisResult<T> {
        let mut slot = self.slot();
        let attempts = async {
            let was_open = slot.initialized();
            match self.attempt(&slot, command, timeout).await {
                // Redis closes idle connections, and restarts. Every command of ours is safe to send twice.
                Err(_) if was_open && !Arc::ptr_eq(&slot, &self.slot()) => {
                    slot = self.slot();
                    self.attempt(&slot, command, timeout).await
                }
                answer => answer,
            }
        };
        tokio::time::timeout(timeout, attempts).await.unwrap_or_else(|_| {
            // A peer that vanished without a word would otherwise hold the connection for many minutes.
            self.discard(&slot);
            Err(io::Error::new(io::ErrorKind::TimedOut, format!("Redis did not answer within {timeout:?}")).into())
        })
    }

    async fn attempt<T: FromRedisValue>(&self, slot: &Slot, command: &Cmd, timeout: Duration) -> RedisResult<T> {
        let answer = match slot.get_or_try_init(|| Box::pin(self.connect(timeout))).await?.clone() {
            Connection::Single(mut connection) => command.query_async(&mut connection).await,
            Connection::Cluster(mut connection) => command.query_async(&mut connection).await,
        };
        // After a failover the old primary refuses writes, and its name leads to the new one.
        let is_demoted = |error: &redis::RedisError| error.to_string().to_ascii_uppercase().contains("READONLY");
        answer.inspect_err(|error| {
            if error.is_io_error() || error.is_unrecoverable_error() || is_demoted(error) {
                self.discard(slot);
            }
        })
    }

    async fn connect(&self, timeout: Duration) -> RedisResult<Connection> {
        // The client uses the process's provider, and panics if two are compiled in and none was chosen.
        if self.server.uses_tls() && CryptoProvider::get_default().is_none() {
            let _ = aws_lc_rs::default_provider().install_default();
        }
        if self.server.is_cluster {
            // One node that is silent must leave time to reach the others.
            let client = self.server.cluster_client().connection_timeout(timeout / 2).response_timeout(timeout);
            let client = client.min_retry_wait(10).max_retry_wait(MAX_RETRY_WAIT_MILLIS).build()?;
            return client.get_async_connection().await.map(Connection::Cluster);
        }
        let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        self.server.client()?.get_multiplexed_async_connection_with_config(&config).await.map(Connection::Single)
    }

    fn slot(&self) -> Slot {
        self.current.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A cluster's client mends its own connections, node by node, and is kept.
    fn discard(&self, failed: &Slot) {
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        if Arc::ptr_eq(&current, failed) && matches!(failed.get(), Some(Connection::Single(_))) {
            *current = Slot::default();
        }
    }
}
