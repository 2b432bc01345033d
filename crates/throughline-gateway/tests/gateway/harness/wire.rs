use super::soon;
use std::net::SocketAddr;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

/// A bare TCP connection, for saying exactly what goes over it.
pub struct Wire {
    pub stream: TcpStream,
    unread: Vec<u8>,
}

impl Wire {
    pub fn new(stream: TcpStream) -> Self {
        stream.set_nodelay(true).unwrap();
        Self { stream, unread: Vec::new() }
    }

    pub async fn connect(address: SocketAddr) -> Self {
        Self::new(TcpStream::connect(address).await.unwrap())
    }

    /// Says whether the peer took it.
    pub async fn write(&mut self, bytes: impl AsRef<[u8]>) -> bool {
        soon("room to write", self.stream.write_all(bytes.as_ref())).await.is_ok()
    }

    /// Reads up to and including `end`. `None` if the connection closes first.
    pub async fn until(&mut self, end: &str) -> Option<String> {
        loop {
            if let Some(at) = self.unread.windows(end.len()).position(|window| window == end.as_bytes()) {
                return Some(String::from_utf8_lossy(self.unread.drain(..at + end.len()).as_slice()).into_owned());
            }
            self.fill(end).await?;
        }
    }

    /// Reads a request's or a response's first line and headers.
    pub async fn head(&mut self) -> Option<String> {
        self.until("\r\n\r\n").await
    }

    /// Reads until the connection closes.
    pub async fn rest(&mut self) -> String {
        while self.fill("the connection to close").await.is_some() {}
        String::from_utf8_lossy(&std::mem::take(&mut self.unread)).into_owned()
    }

    async fn fill(&mut self, awaited: &str) -> Option<()> {
        soon(awaited, self.stream.read_buf(&mut self.unread)).await.is_ok_and(|length| length > 0).then_some(())
    }
}
