//! A page behind a login, which the user comes back to after signing in. Any name will do.
//!
//! Open <http://127.0.0.1:8080/account?tab=2>. `LISTEN` changes the address.

use axum::response::{Html, Redirect};
use serde::Deserialize;
use throughline::auth::{Access, LoginPage, Principal};
use throughline::session::{Session, Sessions};
use throughline::{Error, Input, IntoHook, Pipeline, Route};

#[derive(Deserialize)]
struct Login {
    name: String,
}

async fn login_page(session: Session) -> Html<String> {
    let heading = if session.is_expired() { "Your session has expired" } else { "Sign in" };
    Html(format!("<h1>{heading}</h1><form method=post><label>Name <input name=name></label><button>Go</button></form>"))
}

async fn login(session: Session, Input(form): Input<Login>) -> Redirect {
    // A real application verifies a password first.
    session.login(Principal::new(form.name));
    Redirect::to(session.take_saved_request().as_deref().unwrap_or("/account"))
}

async fn account(session: Session) -> Result<Html<String>, Error> {
    let visits = session.get("visits")?.unwrap_or(0) + 1;
    session.insert("visits", visits)?;
    Ok(Html(format!(
        "<h1>Visit {visits}</h1><form method=post action=/logout><button>Sign out everywhere</button></form>"
    )))
}

async fn logout(session: Session) -> Redirect {
    session.logout_everywhere();
    Redirect::to("/login")
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app = Pipeline::new()
        .route(Route::get("/login", login_page))
        .route(Route::post("/login", login))
        .route(Route::get("/account", account))
        .route(Route::post("/logout", logout))
        .with(Sessions::memory())
        .with(Access::authenticated().except("/login"))
        .with(LoginPage::at("/login"))
        .build()?;

    let listener = tokio::net::TcpListener::bind(std::env::var("LISTEN").unwrap_or("127.0.0.1:8080".into())).await?;
    axum::serve(listener, app.into_router()).await?;
    Ok(())
}
