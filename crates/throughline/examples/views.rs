//! A guest book: one route for a page or JSON, a flash message, an error page, and a value that every page gets.
//! Needs the `views` feature. Open http://127.0.0.1:8080, or ask it for `application/json`.

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Redirect;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use throughline::view::{self, ErrorPage, Flash, Model, View};
use throughline::{Input, Pipeline, Problem, Route};
use tokio::sync::Mutex;

type Book = Arc<Mutex<Vec<Guest>>>;

#[derive(Clone, Serialize, Deserialize)]
struct Guest {
    name: String,
}

#[derive(Serialize)]
struct Guests {
    guests: Vec<Guest>,
}

async fn list(State(book): State<Book>) -> View<Guests> {
    View::new("guests.html", Guests { guests: book.lock().await.clone() }).block("guests")
}

async fn sign(State(book): State<Book>, Input(guest): Input<Guest>) -> Result<(Flash, Redirect), Problem> {
    if guest.name.trim().is_empty() {
        return Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "a guest needs a name"));
    }
    let thanks = Flash::success(format!("Thank you, {}.", guest.name));
    book.lock().await.push(guest);
    Ok((thanks, Redirect::to("/")))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app = Pipeline::with_state(Book::default())
        .route(Route::get("/", list).produces(["text/html", "application/json"]))
        .route(Route::post("/", sign))
        .with(view::embed!("examples/templates", ["layout.html", "guests.html", "error.html"]))
        .with(ErrorPage::new("error.html"))
        .with(Model::provide("version", |_| env!("CARGO_PKG_VERSION")))
        .build()?;

    let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
    axum::serve(listener, app.into_router()).await?;
    Ok(())
}
