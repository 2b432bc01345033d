use super::{FILES, KEY};
use crate::harness::{Client, Folder, Gateway, echo, eventually, route_to, soon, upstream};
use axum::{Router, routing::get};
use std::cell::Cell;
use std::fs;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Command;
use tokio::sync::Barrier;

fn edition(number: u32) -> String {
    format!("[[headers]]\nset = {{ X-Edition = \"{number}\" }}\n")
}

async fn edition_of(gateway: &Gateway) -> u32 {
    gateway.get("/").send().await.header("x-edition").unwrap().parse().unwrap()
}

async fn wait_for_edition(gateway: &Gateway, number: u32) {
    eventually("the new policy", async || (edition_of(gateway).await == number).then_some(())).await;
}

#[tokio::test]
async fn a_policy_edited_under_load_loses_no_request_and_a_broken_edit_changes_nothing() {
    let route = route_to(upstream(echo()).await);
    let gateway = Gateway::start(&format!("{route}{}", edition(1))).await;
    let is_done = Cell::new(false);
    // Each client keeps one connection throughout, and lists the editions that answered on it.
    let load = async |mut client: Client| {
        let mut seen = Vec::new();
        loop {
            let is_last = is_done.get();
            let answer = client.send(gateway.request("POST", "/").body("sent")).await;
            assert_eq!(answer.json()["body"], "sent");
            seen.push(answer.header("x-edition").unwrap().parse::<u32>().unwrap());
            if is_last {
                return seen;
            }
        }
    };
    let edits = async {
        gateway.folder.policy(&format!("{route}{}", edition(2)));
        wait_for_edition(&gateway, 2).await;
        gateway.folder.policy(&format!("{route}timeuot = \"1s\"\n{}", edition(9)));
        gateway.wait_for_log("throughline.toml:5: unknown key `timeuot`").await;
        assert_eq!(edition_of(&gateway).await, 2);
        gateway.folder.policy(&format!("{route}{}", edition(3)));
        wait_for_edition(&gateway, 3).await;
        is_done.set(true);
    };
    let (http1, http2) = (Client::http1(gateway.address).await, Client::http2(gateway.address).await);
    let (over_http1, over_http2, ()) = tokio::join!(load(http1), load(http2), edits);
    for seen in [over_http1, over_http2] {
        assert!(seen.is_sorted() && seen.last() == Some(&3), "{seen:?}");
    }
}

#[tokio::test]
async fn a_request_in_flight_finishes_under_the_policy_that_it_began_with() {
    let barrier = Arc::new(Barrier::new(2));
    let shared = barrier.clone();
    let slow = get(async move || {
        shared.wait().await;
        shared.wait().await;
        "late"
    });
    let route = route_to(upstream(Router::new().route("/slow", slow)).await);
    let gateway = Gateway::start(&format!("{route}{}", edition(1))).await;
    let edit = async {
        soon("the request", barrier.wait()).await;
        gateway.folder.policy(&format!("{FILES}{}", edition(2)));
        wait_for_edition(&gateway, 2).await;
        barrier.wait().await;
    };
    let (answer, ()) = tokio::join!(gateway.get("/slow").send(), edit);
    assert_eq!((answer.text(), answer.header("x-edition")), ("late", Some("1")));
}

#[tokio::test]
async fn sighup_reloads_with_no_edit() {
    let gateway = Gateway::start(FILES).await;
    gateway.signal("HUP");
    gateway.wait_for_log("policy reloaded").await;
    assert_eq!(gateway.get("/throughline.toml").send().await.status, 200);
}

#[tokio::test]
async fn with_no_watch_an_edit_waits_for_sighup() {
    let folder = Folder::new();
    folder.policy(FILES);
    let mut command = Command::from(folder.command());
    let mut process = command.args(["serve", "--no-watch"]).stderr(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
    let mut log = BufReader::new(process.stderr.take().unwrap()).lines();
    let mut next_line = async || soon("a line", log.next_line()).await.unwrap().unwrap();
    assert!(next_line().await.contains("listening"));

    // Long enough for a watch to have refused this edit.
    folder.policy("broken");
    tokio::time::sleep(Duration::from_secs(1)).await;
    folder.policy(FILES);
    Command::new("sh").args(["-c", &format!("kill -HUP {}", process.id().unwrap())]).status().await.unwrap();
    assert!(next_line().await.ends_with("policy reloaded"));
}

/// Kubernetes updates a mounted ConfigMap in this way.
#[cfg(unix)]
#[tokio::test]
async fn a_swapped_link_is_noticed() {
    let folder = Folder::new();
    let link = |folder: &Folder, target, name| std::os::unix::fs::symlink(target, folder.path().join(name)).unwrap();
    folder.write("one/policy.toml", format!("{FILES}{}", edition(1)));
    folder.write("two/policy.toml", format!("{FILES}{}", edition(2)));
    link(&folder, "one", "data");
    link(&folder, "data/policy.toml", "throughline.toml");
    let gateway = Gateway::start_in(folder, &[]).await;

    link(&gateway.folder, "two", "next");
    fs::rename(gateway.folder.path().join("next"), gateway.folder.path().join("data")).unwrap();
    wait_for_edition(&gateway, 2).await;
}

#[tokio::test]
async fn a_policy_that_is_deleted_stays_until_there_is_another() {
    let gateway = Gateway::start(&format!("{FILES}{}", edition(1))).await;
    fs::remove_file(gateway.folder.path().join("throughline.toml")).unwrap();
    gateway.wait_for_log("policy not reloaded").await;
    assert_eq!(edition_of(&gateway).await, 1);
    gateway.folder.policy(&format!("{FILES}{}", edition(2)));
    wait_for_edition(&gateway, 2).await;
}

#[tokio::test]
async fn a_file_that_only_a_refused_policy_names_is_watched_too() {
    let gateway = Gateway::start(&format!("{FILES}{}", edition(1))).await;
    gateway.folder.policy(&format!("header_files = \"rules.toml\"\n{FILES}"));
    gateway.wait_for_log("cannot read rules.toml").await;
    gateway.folder.write("rules.toml", edition(2));
    wait_for_edition(&gateway, 2).await;
}

#[tokio::test]
async fn a_secret_is_rotated_by_writing_its_file() {
    let folder = Folder::new();
    folder.write("key", KEY);
    folder.policy(&format!("{FILES}[[access]]\n[auth.api_key]\nheader = \"X-Key\"\nkeys.ann.file = \"key\""));
    let gateway = Gateway::start_in(folder, &[]).await;
    let status = async |key| gateway.get("/key").header("x-key", key).send().await.status;
    assert_eq!(status(KEY).await, 200);

    gateway.folder.write("key", "another-key-long-enough");
    gateway.wait_for_log("policy reloaded").await;
    assert_eq!([status(KEY).await, status("another-key-long-enough").await], [401, 200]);
}

#[tokio::test]
async fn what_needs_a_restart_is_named_and_the_rest_applies() {
    let gateway = Gateway::start(&format!("{FILES}{}", edition(1))).await;
    gateway.folder.policy(&format!("workers = 3\n{FILES}{}", edition(2)));
    wait_for_edition(&gateway, 2).await;
    gateway.wait_for_log("the change to `workers` needs a restart").await;
}
