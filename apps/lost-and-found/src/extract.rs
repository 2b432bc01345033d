//! Extractors that turn a request into the board's own types.

use crate::board::{Board, BoardError, MAX_PHOTO_BYTES, Member, Photo};
use axum::body::Bytes;
use axum::extract::multipart::MultipartError;
use axum::extract::{FromRequest, FromRequestParts, Multipart, OptionalFromRequestParts, Request};
use axum::http::{StatusCode, request::Parts};
use axum::response::IntoResponse;
use axum::{Form, RequestExt, RequestPartsExt};
use std::collections::BTreeMap;
use throughline::auth::Principal;
use throughline::view::Model;
use throughline::{Error, Problem};

/// The body limit of a route that takes a photo. It leaves room for the rest of the form.
pub const UPLOAD_LIMIT: usize = MAX_PHOTO_BYTES + 64 * 1024;

/// Whoever is signed in, by a session or a token. Looking them up each time makes a suspension take hold at once.
impl FromRequestParts<Board> for Member {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, board: &Board) -> Result<Self, Error> {
        let principal: Principal = parts.extract().await?;
        let member = board.member(principal.name()).await?.ok_or(BoardError::WrongCredentials)?;
        if member.is_suspended { Err(BoardError::Suspended.into()) } else { Ok(member) }
    }
}

/// To a public route, a suspended member is a visitor like any other.
impl OptionalFromRequestParts<Board> for Member {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, board: &Board) -> Result<Option<Self>, Error> {
        let Some(principal) = parts.extract::<Option<Principal>>().await? else { return Ok(None) };
        Ok(board.member(principal.name()).await?.filter(|member| !member.is_suspended))
    }
}

/// A body that is one image.
impl<S: Sync> FromRequest<S> for Photo {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self, Error> {
        match request.extract::<Bytes, _>().await {
            Ok(bytes) => Ok(Self::new(bytes)?),
            Err(rejection) => Err(unreadable(rejection.status(), rejection.body_text())),
        }
    }
}

/// A multipart form: its text fields as the extractor `E` reads them, and its field `photo`.
pub struct WithPhoto<E>(pub E, pub Option<Photo>);

impl<E: FromRequest<(), Rejection = Error> + 'static, S: Sync> FromRequest<S> for WithPhoto<E> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self, Error> {
        let (mut parts, body) = request.into_parts();
        let model: Model = parts.extract().await?;
        let form = Request::from_parts(parts.clone(), body).extract::<Multipart, _>().await;
        let form = form.map_err(|rejection| unreadable(rejection.status(), rejection.body_text()))?;
        let mut fields = BTreeMap::new();
        let photo = read(form, &mut fields).await;
        // If anything is refused, the page shows what was typed.
        model.insert("form", &fields);
        let photo = photo.map_err(|error| unreadable(error.status(), error.body_text()))?;

        // As a URL-encoded form, the fields are read by the rules of any other form.
        let (encoded, body) = Form(fields).into_response().into_parts();
        parts.headers.extend(encoded.headers);
        let fields = Request::from_parts(parts, body);
        Ok(Self(E::from_request(fields, &()).await?, photo.map(Photo::new).transpose()?))
    }
}

async fn read(mut form: Multipart, fields: &mut BTreeMap<String, String>) -> Result<Option<Bytes>, MultipartError> {
    let mut photo = None;
    while let Some(field) = form.next_field().await? {
        match field.name().unwrap_or_default().to_owned() {
            // A browser sends an empty file when none was chosen.
            name if name == "photo" => photo = Some(field.bytes().await?).filter(|bytes| !bytes.is_empty()),
            name => _ = fields.insert(name, field.text().await?),
        }
    }
    Ok(photo)
}

fn unreadable(status: StatusCode, cause: String) -> Error {
    match status {
        StatusCode::PAYLOAD_TOO_LARGE => BoardError::PhotoTooLarge.into(),
        _ => Problem::new(StatusCode::BAD_REQUEST, cause).into(),
    }
}
