//! Everything that cuts across the handlers, in one place.

use crate::board::{Board, BoardError};
use crate::{Options, api, pages};
use axum::http::StatusCode;
use std::time::Duration;
use throughline::auth::{Access, LoginPage, Principal};
use throughline::inspect::Inspector;
use throughline::session::{Sessions, Store};
use throughline::view::{ErrorPage, Model};
use throughline::{AccessLog, App, Envelope, Error, Headers, IntoHook, Pipeline, RequestId, Route, Selector, on_error};

const CONTENT_POLICY: &str =
    "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

/// Tags a route that needs no signing in. A route that forgets it is closed, not open.
pub struct Public;

pub fn build(board: &Board, store: impl Store + Clone, secret: &str, options: &Options) -> Result<App, Error> {
    // With one store for both, signing out everywhere also revokes the member's tokens.
    let tokens = api::tokens::issuer(board, store.clone(), secret);
    let sessions = Sessions::new(store).idle_timeout(Duration::from_secs(options.idle_timeout.into()));

    let pipeline = Pipeline::with_state(board.clone())
        .controller(pages::items::controller())
        .controller(pages::account::controller())
        .controller(pages::admin::controller())
        .controller(pages::assets::controller())
        .controller(api::items::controller())
        .controller(api::tokens::controller(&tokens))
        .route(api::document()?.at("/openapi.json").tag(Public))
        // An address that leads nowhere says so, without asking anyone to sign in first.
        .route(Route::fallback(StatusCode::NOT_FOUND).tag(Public))
        // Every response.
        .with(RequestId::new())
        .with(AccessLog::new())
        .with(Headers::security().set_if_absent("content-security-policy", CONTENT_POLICY).named("security headers"))
        .with(on_error(|error: &BoardError, _| error.problem()))
        // Who may enter.
        .with(sessions.except("/static/**").except("/api/**"))
        .with(tokens.jwt().on("/api/**").on("/photos/**"))
        .with(Access::authenticated().except(Selector::tag::<Public>()))
        .with(LoginPage::at("/login").expired("/login?expired").except("/api/**"))
        // Pages.
        .with(pages::views())
        .with(ErrorPage::new("error.html").block("notice").except("/api/**"))
        .with(Model::provide("user", |exchange| exchange.attributes().get::<Principal>()))
        .with(pages::WaitingClaims(board.clone()))
        // The API.
        .with(Envelope::new().on("/api/**"));

    Ok(if options.inspect { pipeline.with(Inspector::new()) } else { pipeline }.build()?)
}
