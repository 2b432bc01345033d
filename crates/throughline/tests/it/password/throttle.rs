use super::{ARGON2, BCRYPT, PASSWORD, cheap};
use crate::support::serve;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::FutureExt;
use futures_util::future::join_all;
use std::time::Duration;
use throughline::auth::{Basic, Passwords, Principal};
use throughline::{Pipeline, Route};
use tokio::time::advance;

const MINUTE: Duration = Duration::from_secs(60);

/// The verdict, or the seconds in a 429's `Retry-After`.
async fn attempt(passwords: &Passwords, name: &str, password: &str) -> Result<bool, u64> {
    passwords.verify(name, password, (name != "eve").then_some(BCRYPT)).await.map_err(|error| {
        let problem = error.to_problem();
        assert_eq!(problem.status(), 429);
        problem.headers()["retry-after"].to_str().unwrap().parse().unwrap()
    })
}

#[tokio::test(start_paused = true)]
async fn repeated_failures_get_429_until_retry_after_for_known_and_unknown_names_alike() {
    let passwords = cheap();
    for name in ["ada", "eve"] {
        for _ in 0..5 {
            assert_eq!(attempt(&passwords, name, "wrong").await, Ok(false));
        }
        assert_eq!(attempt(&passwords.clone(), name, PASSWORD).await, Err(60));
        assert_eq!(attempt(&passwords, "bob", PASSWORD).await, Ok(true));
        advance(Duration::from_millis(59_500)).await;
        assert_eq!(attempt(&passwords, name, "wrong").await, Err(1));
        advance(Duration::from_millis(500)).await;
        assert_eq!(attempt(&passwords, name, "wrong").await, Ok(false));
        assert_eq!(attempt(&passwords, name, "wrong").await, Err(60));
    }
    assert_eq!(attempt(&passwords, "ada", PASSWORD).await, Ok(true));
}

#[tokio::test(start_paused = true)]
async fn neither_another_spelling_nor_the_owners_login_buys_more_guesses() {
    let passwords = cheap().throttle(2, 2 * MINUTE);
    assert_eq!(attempt(&passwords, "ada", "wrong").await, Ok(false));
    assert_eq!(attempt(&passwords, "ada", PASSWORD).await, Ok(true));
    assert_eq!(attempt(&passwords, " ADA", "wrong").await, Ok(false));
    assert_eq!(attempt(&passwords, "Ada", "wrong").await, Err(60));
}

#[tokio::test(start_paused = true)]
async fn parallel_guesses_count_as_those_in_a_row_and_parallel_logins_all_pass() {
    let passwords = cheap();
    let guesses = join_all((0..20).map(|_| attempt(&passwords, "ada", "wrong"))).await;
    assert_eq!(guesses.iter().filter(|guess| guess.is_ok()).count(), 5);
    assert_eq!(join_all((0..20).map(|_| attempt(&passwords, "bob", PASSWORD))).await, [Ok(true); 20]);
}

#[tokio::test(start_paused = true)]
async fn a_failure_counts_even_if_the_client_leaves() {
    let passwords = cheap().throttle(1, MINUTE);
    attempt(&passwords, "ada", "wrong").now_or_never();
    attempt(&passwords, "bob", PASSWORD).now_or_never();
    assert_eq!(attempt(&passwords, "ada", PASSWORD).await, Err(60));
    assert_eq!(attempt(&passwords, "bob", PASSWORD).await, Ok(true));
}

#[tokio::test(start_paused = true)]
async fn extreme_settings_do_not_panic() {
    for (failures, period, second) in
        [(0, MINUTE, Err(60)), (1, Duration::ZERO, Ok(false)), (u32::MAX, Duration::MAX, Ok(false))]
    {
        let passwords = cheap().throttle(failures, period).remember_for(Duration::MAX);
        assert_eq!(attempt(&passwords, "ada", "wrong").await, Ok(false));
        assert_eq!(attempt(&passwords, "ada", "wrong").await, second);
    }
}

#[tokio::test(start_paused = true)]
async fn a_remembered_password_needs_no_hash_but_ends_with_its_hash_and_is_throttled() {
    let passwords = cheap().remember_for(MINUTE).throttle(2, 2 * MINUTE);
    assert_eq!(attempt(&passwords, "ada", PASSWORD).await, Ok(true));
    assert_eq!(attempt(&passwords, "ada", PASSWORD).now_or_never(), Some(Ok(true)));
    let changed = ARGON2.replace("t=2", "t=1");
    assert!(!passwords.verify("ada", PASSWORD, Some(&changed)).await.unwrap());
    assert_eq!(attempt(&passwords, "ada", "wrong").await, Ok(false));
    assert_eq!(attempt(&passwords, "ada", PASSWORD).await, Err(60));
}

#[tokio::test]
async fn basic_passes_the_429_on_where_a_principal_is_needed() {
    let passwords = cheap().throttle(1, 60 * MINUTE);
    let basic = Basic::new(move |name, password| {
        let passwords = passwords.clone();
        async move { Ok(passwords.verify(&name, &password, Some(BCRYPT)).await?.then(|| Principal::new(name))) }
    });
    let routes = Pipeline::new().route(Route::get("/me", async |_: Principal| ())).route(Route::get("/", async || ()));
    let server = serve(routes.with(basic)).await;
    let send = async |path, password| {
        let value = format!("Basic {}", STANDARD.encode(format!("ada:{password}")));
        server.get(path).header("authorization", value).send().await
    };
    assert_eq!(send("/me", PASSWORD).await.status, 200);
    assert_eq!(send("/me", "wrong").await.status, 401);
    let throttled = send("/me", "wrong").await;
    assert_eq!(throttled.status, 429);
    assert!((3000..=3600).contains(&throttled.header("retry-after").unwrap().parse::<u32>().unwrap()));
    assert_eq!(send("/", "wrong").await.status, 200);
}
