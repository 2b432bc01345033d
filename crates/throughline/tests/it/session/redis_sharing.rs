//! Two processes with the same sessions. Each test runs a second copy of itself as the other one.

use super::redis_server::{Cluster, Process, Redis, TIMEOUT};
use super::shop::{Browser, shop};
use crate::support::{Server, serve};
use futures_util::future::join_all;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use throughline::session::{RedisStore, Sessions};
use tokio::io::AsyncReadExt;

const URLS: &str = "THROUGHLINE_TEST_REDIS";

#[tokio::test]
#[ignore = "needs redis-server"]
async fn two_processes_share_sessions_through_one_server() {
    serve_if_this_is_the_copy().await;
    let redis = Redis::start(&[]);
    share("two_processes_share_sessions_through_one_server", &[redis.url()]).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn two_processes_share_sessions_through_a_cluster() {
    serve_if_this_is_the_copy().await;
    let cluster = Cluster::start();
    share("two_processes_share_sessions_through_a_cluster", &cluster.urls()).await;
    assert!(cluster.nodes.iter().all(|node| node.query::<u32>(&["DBSIZE"]) > 0), "every node has its part");
}

async fn open(urls: &[String]) -> Server {
    let store = if let [url] = urls { RedisStore::new(url) } else { RedisStore::cluster(urls) };
    serve(shop(Sessions::new(store.timeout(TIMEOUT)))).await
}

/// The copy serves until its input closes, so it cannot outlive the test.
async fn serve_if_this_is_the_copy() {
    let Ok(urls) = std::env::var(URLS) else { return };
    let server = open(&urls.split(' ').map(str::to_owned).collect::<Vec<_>>()).await;
    println!("\nlistening on {}", server.address);
    let _ = tokio::io::stdin().read_u8().await;
    std::process::exit(0);
}

async fn share(test: &str, urls: &[String]) {
    let test = format!("{}::{test}", module_path!().split_once("::").unwrap().1);
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args([&test, "--exact", "--ignored", "--nocapture"]).env(URLS, urls.join(" "));
    let mut copy = Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(copy.0.stdout.as_mut().unwrap()).lines();
    let address = lines.find_map(|line| line.unwrap().strip_prefix("listening on ")?.parse().ok()).unwrap();
    let (near, mut far) = (open(urls).await, serve(throughline::Pipeline::new()).await);
    far.address = address;

    let here = Browser::signed_in(&near, "ada").await;
    let there = here.copy_to(&far);
    assert_eq!(there.get("/me").await.brief(), (200, "ada"));

    let keys: Vec<_> = (0..20).map(|n| n.to_string()).collect();
    let both = || [&here, &there].into_iter().cycle();
    join_all(keys.iter().zip(both()).map(|(key, browser)| browser.remember(key, key))).await;
    assert_eq!(join_all(keys.iter().zip(both().skip(1)).map(|(key, browser)| browser.recall(key))).await, keys);

    let others = join_all((0..60).map(|_| Browser::signed_in(&far, "bob"))).await;
    there.post("/logout-everywhere").await;
    assert_eq!(here.get("/me").await.status, 401);
    assert_eq!(others[0].copy_to(&near).get("/me").await.brief(), (200, "bob"));
}
