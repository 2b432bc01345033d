//! No spelling of a path passes a guard, as real servers read that path.
//!
//! Each server answers with its own reading of the path. That is the oracle: the gateway's readings play no part.

use super::Server;
use crate::harness::{Call, Client, Folder, Gateway};
use proptest::collection::vec;
use proptest::prelude::Strategy;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use std::net::SocketAddr;

const SPELLINGS: usize = 2000;

/// Plain choices are repeated, so that many paths have only one oddity.
fn spelling() -> impl Strategy<Value = String> {
    let separator = select([&["/"; 14][..], &["//", "%2F", "%2f", "\\", "%5C", "%252F", "/;/", "/./"]].concat());
    let dots = ["..", ".", "%2e%2e", ".%2E", "%252e%252e", "%c0%ae%c0%ae"];
    let names = ["admin", "admin", "admin", "ADMIN", "%61dmin", "adm%69n", "open", "open", "open", "Open", "%6fpen"];
    let name = select([&names[..], &dots, &["x", "x", "a.css", "a.css", ""]].concat());
    let endings =
        [";", ";v=1", "%3Bv", ";.css", "%3F.css", "%23.css", "%00", "%00.css", "%20", "%0A", ".", ";%2F..", "#.css"];
    let ending = select([&[""; 26][..], &endings].concat());
    vec((separator, name, ending), 1..4).prop_map(|segments| {
        let path: String =
            segments.into_iter().flat_map(|(separator, name, ending)| [separator, name, ending]).collect();
        if path.starts_with('/') { path } else { format!("/{path}") }
    })
}

fn is_under(read: &str, folder: &str) -> bool {
    read.strip_prefix(folder).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The path as the server read it, if the request got that far.
async fn reading(client: &mut Option<Client>, address: SocketAddr, path: &str) -> Option<String> {
    let mut connection = match client.take() {
        Some(connection) => connection,
        None => Client::http1(address).await,
    };
    let answer = connection.send(Call::new(address, "GET", path)).await;
    assert!(answer.status.as_u16() < 500, "{path}: {answer:?}");
    *client = Some(connection).filter(|_| answer.header("connection") != Some("close"));
    (answer.status == 200).then(|| String::from_utf8_lossy(&answer.body).into_owned())
}

async fn guards_hold_in_front_of(server: Server) {
    let route = |path| {
        format!("[[route]]\npath = '{path}/**'\nupstream = 'http://{}'\nstrip_prefix = '{path}'\n", server.address)
    };
    let folder = Folder::new();
    folder.policy(&format!(
        "{}{}[auth.api_key]\nheader = 'X-Key'\nkeys = {{ nobody = {{ env = 'KEY' }} }}\n\
         [[access]]\non = ['/on/admin/**']\n\
         [[access]]\non = ['/except/**']\nexcept = ['/except/open/**', '/except/**/*.css']",
        route("/on"),
        route("/except"),
    ));
    let gateway = Gateway::start_in(folder, &[("KEY", "a key that no request is sent with")]).await;

    let (mut runner, spelling) = (TestRunner::deterministic(), spelling());
    let (mut direct, mut through) = (None, None);
    let (mut disguised, mut passed_on, mut passed_except) = (0, 0, 0);
    for _ in 0..SPELLINGS {
        let path = spelling.new_tree(&mut runner).unwrap().current();
        let read = reading(&mut direct, server.address, &path).await;
        disguised += usize::from(read.is_some_and(|read| is_under(&read, "/admin") && !is_under(&path, "/admin")));

        if let Some(read) = reading(&mut through, gateway.address, &format!("/on{path}")).await {
            assert!(!is_under(&read, "/admin"), "{path} passed `on`, and was read as {read:?}");
            passed_on += 1;
        }
        if let Some(read) = reading(&mut through, gateway.address, &format!("/except{path}")).await {
            assert!(
                is_under(&read, "/open") || read.ends_with(".css"),
                "{path} passed `except`, and was read as {read:?}"
            );
            passed_except += 1;
        }
    }
    // Otherwise the test could pass with harmless spellings, or with a gateway that refuses everything.
    assert!(disguised > 20 && passed_on > 200 && passed_except > 50, "{disguised}, {passed_on}, {passed_except}");
}

#[tokio::test]
#[ignore = "needs tomcat10"]
async fn no_spelling_passes_a_guard_as_tomcat_reads_it() {
    guards_hold_in_front_of(Server::tomcat(false).await).await;
}

#[tokio::test]
#[ignore = "needs tomcat10"]
async fn no_spelling_passes_a_guard_as_a_lenient_tomcat_reads_it() {
    guards_hold_in_front_of(Server::tomcat(true).await).await;
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn no_spelling_passes_a_guard_as_nginx_reads_it() {
    guards_hold_in_front_of(Server::nginx().await).await;
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in e2e"]
async fn no_spelling_passes_a_guard_as_express_reads_it() {
    guards_hold_in_front_of(Server::express().await).await;
}
