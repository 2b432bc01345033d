use super::{Client, Pair, api, tokens};
use crate::session::redis_format::restore;
use crate::session::redis_server::Redis;
use crate::session::shop::MINUTE;
use crate::support::{assert_contains, mistakes};
use futures_util::future::join_all;
use serde_json::{Value, json};
use throughline::session::RedisStore;

#[tokio::test]
#[ignore = "needs redis-server"]
async fn two_servers_rotate_one_family_and_redis_holds_no_token() {
    let redis = Redis::start(&[]);
    let servers =
        join_all([(); 2].map(async |()| Client::of(&tokens().store(redis.store()).grace(5 * MINUTE)).await)).await;
    let first = servers[0].login("ada").await;
    let tabs = join_all(servers.iter().cycle().take(10).map(|server| server.refresh(&first))).await;
    assert!(tabs.iter().all(|tab| tab.refresh == tabs[0].refresh));

    let key = redis.query::<Vec<String>>(&["KEYS", "*:session:*"]).remove(0);
    let stored = format!("{key} {:?}", redis.query::<Vec<String>>(&["HGETALL", &key]));
    assert!([&first, &tabs[0]].iter().flat_map(|pair| pair.refresh.split('.')).all(|part| !stored.contains(part)));

    redis.skip(6 * MINUTE);
    assert!(servers[1].is_refused(&first).await && servers[0].is_refused(&tabs[0]).await);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_family_in_format_1_is_read_and_a_later_format_is_left_alone() {
    let mut fixture: Value = serde_json::from_str(include_str!("../../data/token-family-v1.json")).unwrap();
    let [spent, current] = ["spent", "current"]
        .map(|name| Pair { access: String::new(), refresh: fixture[name].as_str().unwrap().into() });
    let redis = Redis::start(&[]);
    let client = Client::of(&tokens().store(redis.store()).grace(5 * MINUTE)).await;

    let chain = std::mem::replace(&mut fixture["fields"][".chain"], json!(r#"{"version":2}"#));
    restore(&redis, &fixture);
    assert_eq!(client.try_refresh(&current).await.status, 500);
    assert_eq!(redis.query::<u32>(&["DBSIZE"]), 2);

    fixture["fields"][".chain"] = chain;
    restore(&redis, &fixture);
    assert_eq!(client.refresh(&spent).await.refresh, current.refresh);
    assert_eq!(client.me(&client.refresh(&current).await).await.json()["data"]["roles"], json!(["clerk"]));
}

#[test]
fn a_mistake_in_the_store_fails_the_build() {
    assert_contains(&mistakes(api(&tokens().store(RedisStore::new("nowhere")))), "the Redis address is malformed");
}
