//! A small application with sessions, and a client that keeps cookies.

use crate::support::{Answer, Call, Server, serve};
use axum::extract::Path;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;
use throughline::auth::{Access, Principal};
use throughline::session::{Session, Sessions};
use throughline::{Error, IntoHook, Pipeline, Route};

pub const MINUTE: Duration = Duration::from_secs(60);

/// Moves tokio's clock, which the memory store goes by.
pub async fn skip(time: Duration) {
    tokio::time::pause();
    tokio::time::advance(time).await;
    tokio::time::resume();
}

pub fn shop(sessions: Sessions) -> Pipeline {
    let login = async |session: Session, Path(name): Path<String>| {
        session.login(Principal::new(name));
        session.take_saved_request().unwrap_or_default()
    };
    let remember = async |session: Session, Path(key): Path<String>, value: String| session.insert(&key, value);
    let recall = async |session: Session, Path(key): Path<String>| {
        Ok::<_, Error>(session.get::<String>(&key)?.unwrap_or("nothing".into()))
    };
    Pipeline::new()
        .route(Route::get("/open", async || "open"))
        .route(Route::get("/login", async |session: Session| format!("expired: {}", session.is_expired())))
        .route(Route::post("/login/{name}", login))
        .route(Route::post("/logout", async |session: Session| session.logout()))
        .route(Route::post("/logout-everywhere", async |session: Session| session.logout_everywhere()))
        .route(Route::get("/me", async |principal: Principal| principal.name().to_owned()))
        .route(Route::put("/notes/{key}", remember))
        .route(Route::get("/notes/{key}", recall))
        .route(Route::delete("/notes/{key}", async |session: Session, Path(key): Path<String>| session.remove(&key)))
        .route(Route::get("/ticket", ticket))
        .route(Route::any("/user/{id}", async || "guarded"))
        .with(Access::authenticated().on("/user/**"))
        .with(sessions)
}

async fn ticket(session: Session) -> Result<String, Error> {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let make = async || {
        tokio::task::yield_now().await;
        Ok(NEXT.fetch_add(1, Ordering::Relaxed).to_string())
    };
    session.once_per_login("ticket", make).await
}

pub async fn open_shop() -> Server {
    serve(shop(Sessions::memory())).await
}

/// The `Set-Cookie` line for the session.
pub fn session_cookie(answer: &Answer) -> Option<&str> {
    answer.header_lines("set-cookie").into_iter().find(|line| line.starts_with("session="))
}

pub struct Browser<'a> {
    server: &'a Server,
    jar: Mutex<BTreeMap<String, String>>,
}

impl<'a> Browser<'a> {
    pub fn new(server: &'a Server) -> Self {
        Self { server, jar: Mutex::default() }
    }

    pub async fn signed_in(server: &'a Server, name: &str) -> Self {
        let browser = Self::new(server);
        assert_eq!(browser.post(&format!("/login/{name}")).await.status, 200);
        browser
    }

    /// Another client with the cookies that this one has now.
    pub fn copy_to<'b>(&self, server: &'b Server) -> Browser<'b> {
        Browser { server, jar: Mutex::new(self.jar.lock().unwrap().clone()) }
    }

    pub fn id(&self) -> String {
        self.jar.lock().unwrap()["session"].clone()
    }

    pub fn call(&self, method: &str, target: &str) -> Call {
        let pairs: Vec<_> = self.jar.lock().unwrap().iter().map(|(name, value)| format!("{name}={value}")).collect();
        let call = self.server.request(method, target);
        if pairs.is_empty() { call } else { call.header("cookie", pairs.join("; ")) }
    }

    pub async fn send(&self, call: Call) -> Answer {
        let answer = call.send().await;
        for line in answer.header_lines("set-cookie") {
            let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
            let mut jar = self.jar.lock().unwrap();
            if line.contains("Max-Age=0") {
                jar.remove(name)
            } else {
                jar.insert(name.into(), value.into())
            };
        }
        answer
    }

    pub async fn get(&self, target: &str) -> Answer {
        self.send(self.call("GET", target)).await
    }

    pub async fn post(&self, target: &str) -> Answer {
        self.send(self.call("POST", target)).await
    }

    pub async fn remember(&self, key: &str, value: &str) -> Answer {
        self.send(self.call("PUT", &format!("/notes/{key}")).body("text/plain", value.to_owned())).await
    }

    pub async fn recall(&self, key: &str) -> String {
        self.get(&format!("/notes/{key}")).await.text().to_owned()
    }
}
