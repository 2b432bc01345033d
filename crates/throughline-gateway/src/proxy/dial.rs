//! Opens connections to an upstream.

use super::{Address, Failure, Settings};
use crate::server::{Io, certificates, provider};
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, RootCertStore};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use std::{fmt, io};
use throughline::extend::Mistake;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

static SYSTEM_ROOTS: LazyLock<Roots> = LazyLock::new(|| {
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    Roots(Arc::new(store))
});

/// The authorities that may sign an upstream's certificate.
#[derive(Clone)]
pub struct Roots(Arc<RootCertStore>);

impl Roots {
    /// Reads one or more certificates.
    pub fn from_pem(pem: &str) -> Result<Self, Mistake> {
        let mut store = RootCertStore::empty();
        for certificate in certificates(pem)? {
            store.add(certificate).map_err(|error| {
                Mistake::new(format!("a certificate cannot be used: {error}"), "name the authority's own certificate")
            })?;
        }
        Ok(Self(Arc::new(store)))
    }
}

impl fmt::Debug for Roots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Roots").field(&self.0.len()).finish()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Protocol {
    Http1,
    Http2,
}

pub(super) struct Dialer {
    host: String,
    port: u16,
    timeout: Duration,
    tls: Option<(TlsConnector, ServerName<'static>)>,
}

impl Dialer {
    pub(super) fn new(address: &Address, settings: &Settings) -> Result<Self, Mistake> {
        let tls = address.is_secure.then(|| secure(address, settings)).transpose()?;
        Ok(Self { host: address.host().to_owned(), port: address.port, timeout: settings.connect_timeout, tls })
    }

    pub(super) async fn dial(&self, protocol: Protocol) -> Result<Io, Failure> {
        self.in_time(Box::pin(self.connect(protocol))).await
    }

    /// Holds any part of opening a connection to `connect_timeout`.
    pub(super) async fn in_time<T>(&self, work: impl Future<Output = io::Result<T>>) -> Result<T, Failure> {
        let result = timeout(self.timeout, work).await.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        result.map_err(Failure::Unreachable)
    }

    pub(super) async fn connect(&self, protocol: Protocol) -> io::Result<Io> {
        let stream = TcpStream::connect((self.host.as_str(), self.port)).await?;
        stream.set_nodelay(true)?;
        let Some((connector, name)) = &self.tls else { return Ok(Box::new(stream)) };
        let offer = if protocol == Protocol::Http2 { &b"h2"[..] } else { b"http/1.1" };
        let stream = connector.with_alpn(vec![offer.to_vec()]).connect(name.clone(), stream).await?;
        if protocol == Protocol::Http2 && stream.get_ref().1.alpn_protocol() != Some(offer) {
            return Err(io::Error::other("it does not offer HTTP/2"));
        }
        Ok(Box::new(stream))
    }
}

fn secure(address: &Address, settings: &Settings) -> Result<(TlsConnector, ServerName<'static>), Mistake> {
    let unusable = |why: &dyn fmt::Display, remedy| Mistake::new(format!("{address} cannot use TLS: {why}"), remedy);
    let name = ServerName::try_from(address.host().to_owned())
        .map_err(|error| unusable(&error, "use the name that its certificate has"))?;
    let Roots(roots) = settings.root_certificate.as_ref().unwrap_or_else(|| &SYSTEM_ROOTS);
    if roots.is_empty() {
        return Err(unusable(&"this system trusts no authority", "install ca-certificates, or set `root_certificate`"));
    }
    let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let builder = builder.map_err(|error| unusable(&error, "use http://"))?.with_root_certificates(roots.clone());
    let config = match &settings.client_certificate {
        Some(certificate) => builder.with_client_cert_resolver(certificate.identity()),
        None => builder.with_no_client_auth(),
    };
    Ok((Arc::new(config).into(), name))
}
