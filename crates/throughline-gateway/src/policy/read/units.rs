//! Values with a syntax of their own: durations, sizes, addresses and header names.

use super::Value;
use axum::http::HeaderName;
use ipnet::IpNet;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;
use toml::de::DeValue;

/// Short enough to add to any instant.
const LONGEST: Duration = Duration::from_secs(3650 * 86_400);

const SIZE_UNITS: [(&str, u64); 10] = [
    ("", 1),
    ("B", 1),
    ("kB", 1_000),
    ("MB", 1_000_000),
    ("GB", 1_000_000_000),
    ("TB", 1_000_000_000_000),
    ("KiB", 1 << 10),
    ("MiB", 1 << 20),
    ("GiB", 1 << 30),
    ("TiB", 1 << 40),
];

impl Value<'_> {
    pub(crate) fn duration(&self) -> Option<Duration> {
        let remedy = r#"write a number and a unit in quotes: "250ms", "30s", "5m", "24h" or "7d""#;
        let text = self.scalar()?.as_str().or_else(|| self.wrong_kind("a duration", remedy))?;
        // To humantime `M` is a month, where someone who writes "5M" means minutes.
        match humantime::parse_duration(text.to_ascii_lowercase().trim()) {
            Ok(duration) if duration <= LONGEST => Some(duration),
            Ok(_) => self.refuse(format!("is too long: {text:?}"), r#"write at most "3650d""#),
            Err(_) => self.refuse(format!("is not a duration: {text:?}"), remedy),
        }
    }

    /// A duration that is not zero, which other servers take to mean "never".
    pub(crate) fn timeout(&self) -> Option<Duration> {
        let duration = Some(self.duration()?).filter(|duration| !duration.is_zero());
        duration.or_else(|| self.refuse("is zero, so it would end at once", r#"for no practical limit, write "365d""#))
    }

    pub(crate) fn size(&self) -> Option<u64> {
        let remedy = r#"write a whole number of bytes, or one with a unit in quotes: "64KiB", "10MiB", "2GB""#;
        let (size, text) = match self.scalar()? {
            DeValue::Integer(number) => (u64::from_str_radix(number.as_str(), number.radix()).ok(), number.to_string()),
            DeValue::String(text) => (parse_size(text.trim()), format!("{text:?}")),
            _ => return self.wrong_kind("a size", remedy),
        };
        size.or_else(|| self.refuse(format!("is not a size: {text}"), remedy))
    }

    pub(crate) fn address(&self) -> Option<SocketAddr> {
        let text = self.scalar()?.as_str().or_else(|| self.wrong_kind("an address", crate::policy::ADDRESS_FORMS))?;
        let address = crate::policy::parse_address(text);
        address.or_else(|| self.refuse(format!("is not an address and port: {text:?}"), crate::policy::ADDRESS_FORMS))
    }

    pub(crate) fn network(&self) -> Option<IpNet> {
        let text = self.text()?.trim();
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok();
        let remedy = r#"write one such as "10.0.0.7", "10.0.0.0/8" or "fd00::/8""#;
        network.or_else(|| self.refuse(format!("has {text:?}, which is not an address or a range"), remedy))
    }

    /// Reads the key of this entry as a header's name.
    pub(crate) fn header_name(&self, key: &str) -> Option<HeaderName> {
        key.parse().ok().or_else(|| self.refuse("is not a header's name", "use letters, digits and `-`, as in X-User"))
    }
}

fn parse_size(text: &str) -> Option<u64> {
    let (number, unit) = text.split_at(text.find(|char: char| !char.is_ascii_digit()).unwrap_or(text.len()));
    let (_, factor) = SIZE_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim_start()))?;
    number.parse::<u64>().ok()?.checked_mul(*factor)
}
