use crate::board::{Among, Board, Claim, Item, Member, NewClaim, NewItem, Page, Search};
use crate::extract::{UPLOAD_LIMIT, WithPhoto};
use crate::pipeline::Public;
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Redirect};
use serde::Serialize;
use throughline::view::{ErrorPage, Flash, View};
use throughline::{Controller, Error, Route, Valid};

pub fn controller() -> Controller<Board> {
    let form_again = ErrorPage::new("post.html").for_status([413, 415, 422]);
    Controller::new("items")
        .route(Route::get("/", browse).tag(Public))
        .route(Route::get("/mine", mine))
        .route(Route::get("/items/new", View::new("post.html", ())))
        .route(Route::post("/items/new", post).body_limit(UPLOAD_LIMIT).with(form_again))
        .route(Route::get("/items/{id}", show).tag(Public))
        // Being guarded, this takes a visitor through the login page and back to the item.
        .route(Route::get("/items/{id}/claim", async |Path(id)| to_item(id)))
        .route(Route::post("/items/{id}/claim", claim))
        .route(Route::post("/items/{id}/close", close))
        .route(Route::post("/items/{id}/reopen", reopen))
        .route(Route::post("/items/{id}/delete", delete))
        .route(Route::get("/photos/{id}", photo).tag(Public))
}

#[derive(Serialize)]
struct Details {
    item: Item,
    claims: Vec<Claim>,
    is_poster: bool,
    can_manage: bool,
}

pub fn to_item(id: i64) -> Redirect {
    Redirect::to(&format!("/items/{id}"))
}

async fn browse(State(board): State<Board>, Query(search): Query<Search>) -> Result<View<Page>, Error> {
    Ok(View::new("board.html", board.search(Among::Public, search).await?).block("results"))
}

async fn mine(State(board): State<Board>, member: Member, Query(search): Query<Search>) -> Result<View<Page>, Error> {
    Ok(View::new("board.html", board.search(Among::Concerning(member.id), search).await?).block("results"))
}

async fn show(State(board): State<Board>, viewer: Option<Member>, Path(id): Path<i64>) -> Result<View<Details>, Error> {
    let item = board.item(viewer.clone(), id).await?;
    let is_poster = viewer.as_ref().is_some_and(|viewer| item.is_posted_by(viewer));
    let can_manage = viewer.as_ref().is_some_and(|viewer| item.is_managed_by(viewer));
    let claims = match viewer {
        Some(viewer) => board.claims(viewer, id).await?,
        None => Vec::new(),
    };
    Ok(View::new("item.html", Details { item, claims, is_poster, can_manage }).block("details"))
}

async fn post(
    State(board): State<Board>,
    member: Member,
    WithPhoto(Valid(item), photo): WithPhoto<Valid<NewItem>>,
) -> Result<(Flash, Redirect), Error> {
    let item = board.post(member, item, photo).await?;
    Ok((Flash::success("Your item is on the board."), to_item(item.id)))
}

async fn claim(
    State(board): State<Board>,
    member: Member,
    Path(id): Path<i64>,
    Valid(claim): Valid<NewClaim>,
) -> Result<(Flash, Redirect), Error> {
    board.claim(member, id, claim).await?;
    Ok((Flash::success("Your message has been sent."), to_item(id)))
}

async fn close(State(board): State<Board>, member: Member, Path(id): Path<i64>) -> Result<(Flash, Redirect), Error> {
    board.set_closed(member, id, true).await?;
    Ok((Flash::success("The item is closed."), to_item(id)))
}

async fn reopen(State(board): State<Board>, member: Member, Path(id): Path<i64>) -> Result<(Flash, Redirect), Error> {
    board.set_closed(member, id, false).await?;
    Ok((Flash::success("The item is open again."), to_item(id)))
}

async fn delete(State(board): State<Board>, member: Member, Path(id): Path<i64>) -> Result<(Flash, Redirect), Error> {
    board.delete(member, id).await?;
    Ok((Flash::success("The item has been deleted."), Redirect::to("/")))
}

async fn photo(
    State(board): State<Board>,
    viewer: Option<Member>,
    Path(id): Path<i64>,
) -> Result<impl IntoResponse, Error> {
    let photo = board.photo(viewer, id).await?;
    Ok(([("content-type", photo.media_type)], [("cache-control", "private, max-age=86400")], photo.bytes))
}
