//! Basic over stored password hashes. The sixth wrong password in a row gets 429.
//!
//! `PASSWORD=… cargo run --example passwords --features password`, then `curl -u ada localhost:8080/me`

use std::{collections::HashMap, env, sync::Arc, time::Duration};
use throughline::auth::{Access, Basic, Passwords, Principal};
use throughline::{Error, Pipeline, Reply, Route};

struct Users {
    passwords: Passwords,
    hashes: HashMap<String, String>,
}

impl Users {
    async fn check(self: Arc<Self>, name: String, password: String) -> Result<Option<Principal>, Error> {
        // An unknown name goes through `verify` too, so that it takes as long as a wrong password.
        let stored = self.hashes.get(&name).map(String::as_str);
        Ok(self.passwords.verify(&name, &password, stored).await?.then(|| Principal::new(name)))
    }
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let passwords = Passwords::new().remember_for(Duration::from_secs(60));
    let hash = passwords.hash(&env::var("PASSWORD").map_err(|_| "set PASSWORD")?).await?;
    let users = Arc::new(Users { passwords, hashes: HashMap::from([("ada".to_owned(), hash)]) });

    let app = Pipeline::new()
        .route(Route::get("/me", async |me: Principal| Reply(me)))
        .with(Basic::new(move |name, password| users.clone().check(name, password)).realm("staff"))
        .with(Access::authenticated())
        .build()?;

    let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
    axum::serve(listener, app.into_router()).await?;
    Ok(())
}
