//! Cookies read and set by a hook and by handlers.
//!
//! Try `curl -i localhost:8080/theme -d dark`, then `curl -i localhost:8080/theme -b 'theme=dark; visits=1'`.

use std::time::Duration;
use throughline::{Cookies, Flow, Pipeline, Reply, Route, SetCookie, pre_handle};

const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    // This cookie is sent with errors too, such as a 404.
    let count_visits = pre_handle(|exchange| {
        let visits: u32 = exchange.cookie("visits").and_then(|visits| visits.parse().ok()).unwrap_or(0);
        exchange.set_cookie(SetCookie::new("visits", visits.saturating_add(1).to_string()))?;
        Ok(Flow::Continue)
    });

    let app = Pipeline::new()
        .route(Route::get("/theme", async |cookies: Cookies| Reply(cookies.get("theme").map(String::from))))
        .route(Route::post("/theme", async |theme: String| SetCookie::new("theme", theme).max_age(YEAR)))
        .route(Route::delete("/theme", async || SetCookie::removal("theme")))
        .with(count_visits)
        .build()?;

    axum::serve(tokio::net::TcpListener::bind("127.0.0.1:8080").await?, app.into_router()).await?;
    Ok(())
}
