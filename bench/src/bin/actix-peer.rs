//! The workload in actix-web.

use actix_cors::Cors;
use actix_session::config::CookieContentSecurity;
use actix_session::storage::{LoadError, SaveError, SessionKey, SessionStore, UpdateError, generate_session_key};
use actix_session::{Session, SessionMiddleware};
use actix_web::cookie::{Key, time::Duration};
use actix_web::dev::Service;
use actix_web::http::header::{HeaderName, HeaderValue};
use actix_web::middleware::DefaultHeaders;
use actix_web::{App, HttpResponse, HttpServer, web};
use std::collections::HashMap;
use std::sync::{Arc, RwLock};
use throughline_bench::{FIXED_HEADERS, ORIGIN, arguments, items, random_id, wrapped};

type Attributes = HashMap<String, String>;

/// actix-session comes with no store in memory.
#[derive(Clone, Default)]
struct MemoryStore(Arc<RwLock<HashMap<String, Attributes>>>);

impl SessionStore for MemoryStore {
    async fn load(&self, key: &SessionKey) -> Result<Option<Attributes>, LoadError> {
        Ok(self.0.read().unwrap().get(key.as_ref()).cloned())
    }

    async fn save(&self, attributes: Attributes, life: &Duration) -> Result<SessionKey, SaveError> {
        self.update(generate_session_key(), attributes, life).await.map_err(|error| SaveError::Other(error.into()))
    }

    async fn update(&self, key: SessionKey, attributes: Attributes, _: &Duration) -> Result<SessionKey, UpdateError> {
        self.0.write().unwrap().insert(key.as_ref().to_owned(), attributes);
        Ok(key)
    }

    async fn update_ttl(&self, _: &SessionKey, _: &Duration) -> anyhow::Result<()> {
        Ok(())
    }

    async fn delete(&self, key: &SessionKey) -> anyhow::Result<()> {
        self.0.write().unwrap().remove(key.as_ref());
        Ok(())
    }
}

async fn login(session: Session) -> HttpResponse {
    session.insert("user", "ann").unwrap();
    HttpResponse::Ok().finish()
}

async fn list(session: Session, n: web::Path<usize>) -> HttpResponse {
    match session.get::<String>("user") {
        Ok(Some(_)) => HttpResponse::Ok().json(wrapped(items(*n))),
        _ => HttpResponse::Unauthorized().finish(),
    }
}

#[actix_web::main]
async fn main() -> std::io::Result<()> {
    const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

    let (store, key) = (MemoryStore::default(), Key::generate());
    let app = move || {
        // Signing is the cheaper of the two protections that it offers.
        let sessions = SessionMiddleware::builder(store.clone(), key.clone())
            .cookie_content_security(CookieContentSecurity::Signed)
            .build();
        App::new()
            .route("/api/items/{n}", web::get().to(list))
            .route("/api/login", web::post().to(login))
            .wrap(sessions)
            .wrap(FIXED_HEADERS.into_iter().fold(DefaultHeaders::new(), DefaultHeaders::add))
            .wrap(Cors::default().allowed_origin(ORIGIN).supports_credentials())
            .wrap_fn(|request, next| {
                let response = next.call(request);
                async {
                    let mut response = response.await?;
                    response.headers_mut().insert(REQUEST_ID, HeaderValue::from_bytes(&random_id())?);
                    Ok(response)
                }
            })
    };
    HttpServer::new(app).tcp_nodelay(true).bind(arguments().0)?.run().await
}
